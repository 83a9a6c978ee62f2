# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals end every command, keep what it had, and leave no hidden file."""

import csv
import os
import pty
import select
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from gnuradio.dbicm.blocks.running import running
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.cli.interrupts import ENDING_SIGNALS, ending_on_signals
from gnuradio.dbicm.storage import files
from gnuradio.dbicm.transfer import file_pieces
from sigmf import sigmffile
from support import command_line, wait_until

DATA = np.random.default_rng(0).bytes(100000)
PRESET = ("--preset", "paper-16qam")


@pytest.fixture(scope="module")
def airs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("airs")
    (folder / "sent").write_bytes(DATA)
    for name, mode in (("file", []), ("stream", ["--stream"])):
        assert (
            main(["tx", f"{folder}/sent", *PRESET, "--sink", f"file:{folder}/{name}", *mode]) == 0
        )
    return folder


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not hidden_files()


def hidden_files():
    return [name for name in os.listdir() if name.startswith(".")]


@contextmanager
def started(words, ignored=(), **streams):
    def set_signals():  # a shell's job ignores some
        for number in ENDING_SIGNALS:
            signal.signal(number, signal.SIG_IGN if number in ignored else signal.SIG_DFL)

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    line = command_line(*words.split(), *PRESET)
    with subprocess.Popen(line, bufsize=0, preexec_fn=set_signals, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def end(process, *signals):
    """Its input stays open, and nothing reads its output."""
    for number in signals or [signal.SIGTERM]:
        process.send_signal(number)
    assert process.wait(60) in (1, 130)
    errors = process.stderr.read().decode() if process.stderr else ""
    assert "Traceback" not in errors
    return errors


def holds_samples(path):
    return os.path.exists(path) and os.path.getsize(path) > 10**5


def feed_half(process, airs):
    """Returns the bytes that it has surely read."""
    samples = (airs / "file").read_bytes()
    with open(process.stdin.fileno(), "wb", closefd=False) as pipe:
        pipe.write(samples[: len(samples) // 2])
    return samples[: len(samples) // 2 - 2**17]


@pytest.mark.parametrize(
    "signals",
    [[signal.SIGQUIT], [signal.SIGXCPU], [signal.SIGTERM, signal.SIGHUP, signal.SIGINT]],
    ids=["quit", "cpu limit", "three at once"],
)
def test_the_receiver_keeps_its_output_and_its_recording(airs, signals):
    with started("rx --source file:- --output copy --record sigmf:air.sigmf") as process:
        heard = feed_half(process, airs)
        assert "bytes are in copy" in end(process, *signals)
    assert Path("copy").read_bytes()[:30000] == DATA[:30000]
    assert sigmffile.fromfile("air.sigmf").read_samples().tobytes().startswith(heard)


def test_a_terminal_that_is_gone(airs):
    ours, theirs = pty.openpty()
    words = "rx --source file:- --output copy"
    with started(words, stdout=theirs, stderr=theirs) as process:
        feed_half(process, airs)
        os.close(ours)
        os.close(theirs)
        end(process, signal.SIGHUP)
    assert Path("copy").read_bytes()[:30000] == DATA[:30000]


def test_nohup_is_heeded(airs):
    with started("rx --source file:- --output copy", ignored=[signal.SIGHUP]) as process:
        feed_half(process, airs)
        process.send_signal(signal.SIGHUP)
        samples = (airs / "file").read_bytes()
        process.communicate(samples[len(samples) // 2 :], timeout=60)
    assert (process.returncode, Path("copy").read_bytes()) == (0, DATA)


def test_an_unfinished_archive_is_kept_beside_an_older_one():
    Path("air.sigmf").write_bytes(b"precious")
    with started("tx - --stream --sink sigmf:air.sigmf") as process:
        process.stdin.write(DATA[:9000])
        wait_until(lambda: any(map(holds_samples, hidden_files())))
        assert "is in air.sigmf.partial" in end(process)
    assert Path("air.sigmf").read_bytes() == b"precious"
    os.rename("air.sigmf.partial", "air.sigmf")
    assert sigmffile.fromfile("air.sigmf").sample_count > 10**4


def test_a_sweep_keeps_its_results():
    with started("ber --ebn0 9 --max-codewords 1G --workers 1 --output r.csv") as process:
        wait_until(Path("r.csv").exists)
        end(process, signal.SIGHUP)
    assert int(next(csv.DictReader(Path("r.csv").read_text().splitlines()))["codewords"]) > 0


@pytest.fixture
def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while True:
            os.write(writer, bytes(4096))
    os.set_blocking(writer, True)
    assert not select.select([], [writer], [], 0)[1]
    yield writer
    os.close(reader)
    os.close(writer)


@pytest.mark.parametrize(
    ("air", "flags"),
    [
        ("file", "--output -"),
        ("stream", "--stream --output -"),
        ("stream", "--stream --output unread"),
        ("stream", "--log -"),
    ],
)
def test_a_blocked_pipe_holds_nothing_up(airs, full_pipe, air, flags):
    os.mkfifo("unread")
    words = f"rx --source file:{airs}/{air} --record sigmf:air.sigmf {flags}"
    with started(words, stdout=full_pipe, stderr=full_pipe) as process:
        wait_until(lambda: any(map(holds_samples, os.listdir())))
        end(process)
    assert sigmffile.fromfile("air.sigmf").sample_count > 10**4


def test_a_blocked_recording_of_raw_samples(airs, full_pipe):
    with started(f"rx --source file:{airs}/file --log log --record file:-", stdout=full_pipe) as rx:
        wait_until(lambda: os.path.exists("log") and os.path.getsize("log"))
        end(rx)


def test_a_blocked_archive_does_not_cost_the_output(airs, full_pipe):
    words = f"rx --source file:{airs}/stream --stream --output copy --record sigmf:-"
    with started(words, stdout=full_pipe) as process:
        wait_until(lambda: os.path.exists("copy") and os.path.getsize("copy") == len(DATA))
        assert "nothing reads this pipe" in end(process)
    assert Path("copy").read_bytes() == DATA


def test_a_signal_during_the_start_still_stops_the_flowgraph():
    flowgraph = Mock(start=lambda: signal.raise_signal(signal.SIGTERM))
    with ending_on_signals(), pytest.raises(KeyboardInterrupt), running(flowgraph):
        pass
    flowgraph.stop.assert_called_once()


def test_a_signal_does_not_break_a_file_that_is_being_put_in_place(airs, monkeypatch):
    def signalled(function):
        def call(*arguments):
            signal.raise_signal(signal.SIGTERM)
            return function(*arguments)

        return call

    monkeypatch.setattr(file_pieces, "_digest", signalled(file_pieces._digest))
    assert main(["rx", *PRESET, "--source", f"file:{airs}/file", "--output", "copy"]) == 0
    assert Path("copy").read_bytes() == DATA
    monkeypatch.setattr(files, "replace", signalled(files.replace))
    assert main(["info", *PRESET, "--save", "scheme.json"]) == 130
    assert Path("scheme.json").exists()
