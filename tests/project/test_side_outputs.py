# SPDX-License-Identifier: GPL-3.0-or-later
"""A log or a recording that fails is reported once, and the command goes on."""

import json
import os
import resource
import subprocess
from pathlib import Path
from unittest.mock import Mock

import pytest
from gnuradio import blocks, gr
from gnuradio.dbicm.cli import status_log
from gnuradio.dbicm.cli.status_log import StatusLog
from gnuradio.dbicm.recordings.sample_files import FileSink
from gnuradio.dbicm.recordings.sample_formats import COMPLEX64
from support import command_line, run_command

PRESET = "--preset", "short-2"
DATA = bytes(range(256)) * 200
pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.fixture
def air(cli):
    Path("sent").write_bytes(DATA)
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    return "rx", *PRESET, "--source", "file:air", "--output", "copy"


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--log", "/dev/full"), ("--record", "file:/dev/full"), ("--diagnostics", "/dev/full")],
)
def test_the_file_arrives_all_the_same(cli, air, flag, value):
    said = cli(*air, flag, value, status=1)
    assert said == f"dbicm rx: {flag} is incomplete: /dev/full: No space left on device\n"
    assert Path("copy").read_bytes() == DATA


@pytest.mark.parametrize("name", ["kept", "kept.sigmf"])
def test_a_recording_that_is_cut_short_can_be_read(air, name):
    result = run_command(
        *air,
        *("--record", f"sigmf:{name}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**20,) * 2),
    )
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert Path("copy").read_bytes() == DATA and "The samples are in" not in result.stdout
    assert "codewords" in run_command("rx", "--source", f"sigmf:{name}").stdout


@pytest.mark.parametrize("channels", [1, 3])
def test_a_side_output_fills_its_room_however_the_samples_come(channels, monkeypatch):
    def small_disk(_):
        return Mock(f_blocks=1, f_frsize=1, f_bavail=1100 - os.path.getsize("kept"))

    monkeypatch.setattr(os, "statvfs", small_disk)
    with open("kept", "wb") as file:
        sink = FileSink(file, COMPLEX64, room_to_leave=lambda: 100)
        sink.set_output_multiple(channels)
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.vector_source_c([1] * 3000), sink)
        flowgraph.run()
    assert "nearly full" in str(sink.error)
    assert os.path.getsize("kept") == 1000 - 1000 % (8 * channels)


def test_a_recording_leaves_the_output_its_room(cli, air, monkeypatch):
    def small_disk(_):
        used = os.path.getsize("kept") if os.path.exists("kept") else 0
        return Mock(f_blocks=1, f_frsize=1, f_bavail=2**21 - used)

    monkeypatch.setattr(os, "statvfs", small_disk)
    assert "left for --output" in cli(*air, "--record", "file:kept", status=1)
    assert Path("copy").read_bytes() == DATA
    assert 2**19 < os.path.getsize("kept") < 2**21 - len(DATA) < os.path.getsize("air")


def test_a_recording_that_is_the_whole_job_ends_it(cli):
    flags = "--source", "file:/dev/zero", "--record", "file:/dev/full"
    assert "No space left" in cli("rx", *PRESET, *flags, status=1)


def test_the_transmitter_goes_on(cli, air):
    cli("tx", "sent", *PRESET, "--sink", "file:again", "--log", "/dev/full", status=1)
    assert Path("again").read_bytes() == Path("air").read_bytes()


def test_a_station_outlives_its_log_and_its_standard_error():
    words = command_line("net", "--simulate", 14, "--seconds", 0.3, "--log", "/dev/full")
    with open("/dev/full", "wb") as full:
        result = subprocess.run(words, stdout=subprocess.PIPE, stderr=full, text=True)
    assert result.returncode != 0 and "rung" in result.stdout


@pytest.fixture
def clock(monkeypatch):
    own = Mock(now=0.0, time=lambda: 0, monotonic=lambda: own.now)
    monkeypatch.setattr(status_log, "time", own)
    return own


def logged(path="log"):
    return [json.loads(line)["n"] for line in Path(path).read_text().splitlines()]


def test_the_log_has_a_line_for_each_interval_each_change_and_the_end(clock):
    log = StatusLog("log", 10, pytest.fail)
    for n in range(100):
        clock.now = n / 4
        log.offer({"n": n, "condition": "connected" if n < 50 else "no peer"})
    log.close()
    assert logged() == [0, 40, 50, 80, 99]


def test_a_flapping_link_at_most_doubles_the_log(clock):
    log = StatusLog("log", 10, pytest.fail)
    for n in range(4000):
        clock.now = n / 4
        log.offer({"n": n, "overflows": n})
    assert 100 < len(logged()) <= 2 * 100 + status_log.NEWS_LINES


@pytest.mark.parametrize("makes_another", [False, True])
def test_a_moved_log_starts_anew(clock, makes_another):
    log = StatusLog("log", 10, pytest.fail)
    log.offer({"n": 0})
    os.rename("log", "log.1")
    if makes_another:
        Path("log").touch()
    log.offer({"n": 1})
    assert (logged("log.1"), logged()) == ([0], [1])


def test_the_log_goes_on_in_whole_lines_once_there_is_room(clock):
    errors = []
    log, usual = StatusLog("log", 0, errors.append), resource.getrlimit(resource.RLIMIT_FSIZE)
    log.offer({"n": 0})
    resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize("log") + 9, usual[1]))
    try:
        log.offer({"n": 1})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    log.offer({"n": 2})
    assert logged() == [0, 2] and [error.filename for error in errors] == ["log"]


def test_a_pipe_that_is_not_read_holds_nothing_up(clock):
    os.mkfifo("pipe")
    reader, errors = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), []
    log = StatusLog("pipe", 0, errors.append)
    for n in range(10_000):
        log.offer({"n": n})
    assert "not read in time" in str(errors[0]) and os.read(reader, 2**20).endswith(b"}\n")
    log.close()
    os.close(reader)
