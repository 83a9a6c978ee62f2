# SPDX-License-Identifier: GPL-3.0-or-later
"""Every `dbicm` command of the manual that needs no radio, with less work to do."""

import re
import shlex
import subprocess

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm import cli as command_line
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RADIO = re.compile("uhd:|soapy:")
# The last of two flags counts.
SHORTER = {
    "ber": ["--max-codewords", "2", "--ber-floor", "0.5"],
    "design": ["--generations", "1"],
    "measure": ["--max-codewords", "4", "--decoder", "bicm"],
    "net": ["--seconds", "2"],
}


def commands(page):
    blocks = re.findall(r"^ *```sh\n(.*?)^ *```", page.read_text(), re.DOTALL | re.MULTILINE)
    lines = re.sub(r"(?<=\|)\n|\\\n", " ", "".join(blocks)).replace("./run dbicm", "dbicm")
    return [
        line.strip()
        for line in lines.splitlines()
        if re.search(r"(^|\|)\s*dbicm ", line) and not RADIO.search(line)
    ]


def make_users_files(folder, cli):
    (folder / "notes").mkdir()
    for name in ("photo.jpg", "notes.txt", "notes/one.txt"):
        (folder / name).write_bytes(np.random.default_rng(0).bytes(1000))
    (folder / "points.csv").write_text("1,0\n0,1\n0,-1\n-1,0\n")
    for name in ("my.alist", "my.qc"):
        dbicm.load_code("wifi-648-1/2").save(folder / name)
    capture = "--format", "rtl_sdr", "--samples-per-symbol", 2.4, "--sink", "file:capture.bin"
    cli("tx", "photo.jpg", "--preset", "paper-16qam", *capture)
    cli("tx", "--test-pattern", 2, "--preset", "paper-32apsk", "--sink", "sigmf:air")


@pytest.mark.parametrize("page", [*filter(commands, PAGES)], ids=lambda page: page.name)
def test_the_commands_of_a_page_run_in_order(page, tmp_path, empty_folder, cli, monkeypatch):
    make_users_files(tmp_path, cli)
    # A whole reproduction has a test of its own, so here its flags are only parsed.
    monkeypatch.setattr(command_line.reproduce, "run", lambda arguments: None)
    for line in commands(page):
        if "|" in line:
            subprocess.run(["bash", "-o", "pipefail", "-c", line], check=True, timeout=120)
            continue
        _, *words = shlex.split(line, comments=True)
        if words == ["--help"]:
            with pytest.raises(SystemExit, match="0"):
                cli(*words)
        else:
            cli(*words, *SHORTER.get(words[0], []))
