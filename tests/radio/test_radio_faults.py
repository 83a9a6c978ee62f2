# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio that fails ends the command with one line, and what had arrived is kept."""

import json
import os
import re
import signal
import subprocess
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio.driver import process
from gnuradio.dbicm.radio.driver.chatter import Chatter
from gnuradio.dbicm.transfer import flowgraphs
from hypothesis import given
from hypothesis import strategies as st
from radio_bench import B200, HACKRF, NO_NETWORK, PLUTO
from sigmf import sigmffile
from support import command_line, wait_until

DATA = np.random.default_rng(0).bytes(40000)
COMMON = ["--preset", "paper-16qam", "--frequency", "915e6", "--sample-rate", "2e6"]
HEARD = 200000  # samples before a fault in mid-stream, which is about half of the file
RADIOS = pytest.mark.parametrize("radio", [PLUTO, B200], ids=["soapy", "uhd"])


@pytest.fixture
def sent(bench):
    Path("sent").write_bytes(DATA)
    assert main(["tx", "sent", *COMMON, "--sink", f"file:{bench.air}"]) == 0


@pytest.fixture
def last_line(bench, sent, capfd):
    def run(*words):
        capfd.readouterr()
        assert main([*words, *COMMON]) == 1
        (line,) = capfd.readouterr().err.splitlines()
        assert (bench.folder / "fault").exists()
        assert not [name for name in os.listdir() if name.startswith(".")]
        return line

    return run


def test_the_waits_after_a_failure_add_up_to_less_than_five_seconds():
    waits = process.STALL_SECONDS + 2 * process.LAST_SECONDS + flowgraphs.FINISH_SECONDS
    assert waits < 5


@RADIOS
@pytest.mark.parametrize(
    ("step", "fault", "said"),
    [
        ("start", "throw", "the cable is out"),
        ("stream", "error", "took no more samples"),
        ("stop", "throw", "the cable is out"),
    ],
)
def test_a_transmitter_that_fails(bench, last_line, radio, step, fault, said):
    bench.alter(radio, fault=fault, fault_in=step, fault_after=HEARD)
    assert re.match(f"dbicm tx: {radio} .*{said}", last_line("tx", "sent", "--sink", radio))


@pytest.mark.parametrize(
    ("radio", "step", "fault", "said"),
    [
        (PLUTO, "start", "throw", "the cable is out"),
        (B200, "start", "throw", "the cable is out"),
        (B200, "activate", "hang", "gave no more samples"),
    ],
)
def test_a_receiver_that_does_not_start(bench, last_line, radio, step, fault, said):
    bench.alter(radio, fault=fault, fault_in=step)
    line = last_line("rx", "--source", radio, "--output", "copy", "--record", "sigmf:x.sigmf")
    assert re.match(f"dbicm rx: {radio} .*{said}", line)
    assert sorted(os.listdir()) == ["bench", "sent"]


@pytest.mark.parametrize(
    ("radio", "fault", "said"),
    [
        (PLUTO, "error", "gave no more samples"),
        (B200, "error", "gave no more samples"),
        (PLUTO, "crash", "crashed its driver"),
    ],
)
def test_what_came_before_a_fault_is_kept(bench, last_line, radio, fault, said):
    bench.alter(radio, fault=fault, fault_in="stream", fault_after=HEARD)
    line = last_line("rx", "--source", radio, "--output", "copy", "--record", "sigmf:x.sigmf")
    assert re.match(f"dbicm rx: {radio} .*{said}", line)
    samples = sigmffile.fromfile("x.sigmf").read_samples()
    assert np.array_equal(samples, bench.aired()[: len(samples)])
    if fault != "crash":  # which takes along what the driver's process holds
        assert len(samples) == HEARD
        assert Path("copy").read_bytes()[:16384] == DATA[:16384]


@pytest.mark.parametrize(
    ("radio", "fault", "said"),
    [
        (PLUTO, "throw", "cable is out"),
        (B200, "throw", "cable is out"),
        (PLUTO, "hang", "not stop"),
    ],
)
def test_a_whole_file_outlives_a_fault_at_the_stop(bench, last_line, radio, fault, said):
    bench.alter(radio, fault=fault, fault_in="stop")
    assert said in last_line("rx", "--source", radio, "--output", "copy", "--record", "sigmf:x")
    assert Path("copy").read_bytes() == DATA
    assert np.array_equal(np.fromfile("x.sigmf-data", np.complex64, HEARD), bench.aired()[:HEARD])


@pytest.mark.parametrize(
    ("words", "number"),
    [
        (["tx", "/dev/zero", "--stream", "--sink", PLUTO], signal.SIGHUP),
        (["tx", "/dev/zero", "--stream", "--sink", B200], signal.SIGKILL),
        (["rx", "--source", B200], signal.SIGTERM),
    ],
)
def test_a_signal_closes_the_radio(bench, words, number):
    """Not even SIGKILL leaves a transmitter on the air."""
    with subprocess.Popen([*NO_NETWORK, *command_line(*words, *COMMON)]) as command:
        try:
            wait_until((bench.folder / "state").exists)
            command.send_signal(number)
            assert command.wait(60) != 0
        finally:
            command.kill()
    wait_until(lambda: "closed" in (bench.folder / "state").read_text())


def test_a_command_that_is_suspended_overflows_and_does_not_blame_the_radio(bench):
    bench.alter(HACKRF, strict=True, queue=2**20)
    words = command_line("rx", "--source", HACKRF, "--log", "log", *COMMON)

    def overflows():
        lines = Path("log").read_text().splitlines() if Path("log").exists() else []
        return [json.loads(line)["overflows"] for line in lines]

    with subprocess.Popen([*NO_NETWORK, *words], stderr=subprocess.PIPE, text=True) as command:
        try:
            wait_until(overflows)
            command.send_signal(signal.SIGSTOP)
            time.sleep(process.STALL_SECONDS + 0.5)
            before = overflows()[-1]
            command.send_signal(signal.SIGCONT)
            wait_until(lambda: overflows()[-1] > before)
            command.terminate()
            assert "no signal was found" in command.communicate(timeout=60)[1]
        finally:
            command.kill()


@given(st.lists(st.integers(0, 200), max_size=6))
def test_what_a_driver_prints_may_come_in_any_pieces(cuts):
    text = (
        b"sUsU\x1b[1m[INFO] Opening\x1b[0m\nsU[WARNING] slow USB\nOUT of range\n"
        b"sink :warning: Soapy sink error: TIMEOUT\nsU"
    )
    chatter, edges = Chatter(), [0, *sorted(cuts), len(text)]
    for start, end in pairwise(edges):
        chatter.add(text[start:end])
    assert chatter.underruns == 4
    assert chatter.take_remarks() == ["slow USB", "OUT of range", "Soapy sink error: TIMEOUT"]
