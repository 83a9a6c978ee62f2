# SPDX-License-Identifier: GPL-3.0-or-later
"""Names in users' files never act on the terminal."""

import os
import pty
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.cli import main
from support import command_line, random_matrix

NAME, SHOWN = "a\x1b]0;title\x07\x9b2J\r\nb", r"a\x1b]0;title\x07\x9b2J\r\nb"
pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.fixture
def scheme():
    code = dbicm.Code(random_matrix(np.random.default_rng(1), 1200), name=NAME)
    dbicm.Scheme(code, "16qam", [0, 1]).save("scheme.json")
    Path(NAME).write_bytes(b"text")
    return "--scheme", "scheme.json"


def test_each_command_spells_out_control_characters(capsys, scheme):
    for words in (
        ["info", *scheme],
        ["tx", NAME, *scheme, "--sink", f"sigmf:{NAME}"],
        ["rx", "--source", f"sigmf:{NAME}", "--output", f"{NAME}.copy"],
        ["rx", "--source", f"file:{NAME}.absent"],
        ["info", "--code", NAME],
        ["info", "x", NAME],
    ):
        with suppress(SystemExit):
            main(words)
        said = "".join(capsys.readouterr())
        assert SHOWN in said and said.replace("\n", "").isprintable(), words


def test_so_does_the_live_status(scheme):
    screen, terminal = pty.openpty()
    words = command_line("tx", NAME, *scheme, "--sink", "file:air")
    with subprocess.Popen(words, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while data := os.read(screen, 4096):
                shown += data
    os.close(screen)
    assert f"sending {SHOWN}".encode() in shown and b"\x1b]0;" not in shown
