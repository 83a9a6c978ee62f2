# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm tx` and `dbicm rx`, with files, pipes and streams."""

import json
import os
import re
import shlex
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.transfer import file_pieces
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, command_line, noisy, run_command, wait_until

DATA = np.random.default_rng(0).bytes(30000)
PRESET = ("--preset", "paper-16qam")
TUNING = ("--frequency", "915e6", "--sample-rate", "2e6", "--gain", "7", "--antenna", "A")


@pytest.fixture(autouse=True)
def folder(tmp_path, empty_folder):
    (tmp_path / "sent").write_bytes(DATA)
    return tmp_path


@pytest.mark.parametrize("size", [0, 1, 4096, 30000])
@pytest.mark.parametrize("endpoint", ["file:air", "sigmf:air"])
def test_a_file_crosses(folder, cli, endpoint, size):
    (folder / "sent").write_bytes(DATA[:size])
    cli("tx", "sent", *PRESET, "--sink", endpoint)
    assert "whole" in cli("rx", *PRESET, "--source", endpoint, "--output", "copy")
    assert (folder / "copy").read_bytes() == DATA[:size]


def test_sigmf_is_valid_carries_its_scheme_and_reads_as_ci16(folder, cli):
    from sigmf import sigmffile

    cli("tx", "sent", *PRESET, "--sink", "sigmf:air", "--samples-per-symbol", 3, *TUNING)
    recording = sigmffile.fromfile("air.sigmf-meta")
    recording.validate()
    samples = recording.read_samples()
    (samples.view(np.float32) * 3000).astype("<i2").tofile("air.sigmf-data")
    metadata = folder / "air.sigmf-meta"
    metadata.write_text(metadata.read_text().replace("cf32_le", "ci16_le"))
    cli("rx", "--source", "sigmf:air.sigmf-meta", "--output", "copy")
    assert (folder / "copy").read_bytes() == DATA


def test_a_version_1_recording_still_opens(folder, cli):
    cli("rx", "--source", f"sigmf:{ROOT}/tests/data/link-v1", "--output", "copy")
    assert (folder / "copy").read_bytes() == b"link version 1\n"


def test_the_transmitter_still_sends_version_1(folder, cli):
    (folder / "sent").write_bytes(b"link version 1\n")
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    stored = np.fromfile(ROOT / "tests/data/link-v1.sigmf-data", "<i2") / 32768
    assert np.allclose(np.fromfile("air", np.float32), stored, atol=1e-4)


def test_what_is_missing_is_listed_and_the_rest_is_kept(folder, cli):
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    samples = noisy(np.fromfile("air", np.complex64), 0.01)
    np.delete(samples, range(len(samples) // 2, len(samples) // 2 + 9000)).tofile("air")
    result = run_command("rx", *PRESET, "--source", "file:air", "--output", "copy")
    assert result.returncode == 1
    expected = bytearray(DATA)
    ((first, last),) = re.findall(r"missing bytes (\d+) to (\d+)", result.stderr)
    expected[int(first) : int(last) + 1] = bytes(int(last) + 1 - int(first))
    assert int(last) - int(first) < 3 * 4096
    assert (folder / "copy").read_bytes() == expected


def test_a_repeat_fills_in_a_late_start(folder, cli):
    cli("tx", "sent", *PRESET, "--sink", "file:air", "--repeat", 2)
    np.fromfile("air", np.complex64)[100000:].tofile("air")
    cli("rx", *PRESET, "--source", "file:air", "--output", "copy")
    assert (folder / "copy").read_bytes() == DATA


@pytest.mark.parametrize("endpoint", ["file:air", "sigmf:air"])
def test_a_different_scheme_is_reported(cli, endpoint):
    cli("tx", "sent", *PRESET, "--sink", endpoint)
    error = cli("rx", "--preset", "paper-64qam", "--source", endpoint, "--output", "copy", status=1)
    assert "different scheme" in error


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"core:datatype": "cf16_le"}, "'cf16_le': choose from ci8, cu8, cf32_le"),
        ({"core:dataset": "../air"}, "must name a file beside"),
        ({"core:metadata_only": True}, "no samples"),
        ({"core:num_channels": 0}, "core:num_channels is 0"),
        ({"core:sha512": "abc"}, "core:sha512 is 'abc'"),
        ({"core:extensions": [{"name": "x", "optional": False}]}, "'x' is not optional"),
        ({"core:extensions": {"x": "v1.0.0"}}, "'x' is not optional"),
        ({"dbicm:link_version": 3}, "dbicm:link_version is 3"),
        ({"dbicm:scheme": 3}, "no scheme file"),
    ],
)
def test_bad_metadata(folder, cli, changes, message):
    (folder / "air.sigmf-meta").write_text(
        json.dumps({"global": {"core:datatype": "cf32_le"} | changes})
    )
    error = cli("rx", *PRESET, "--source", "sigmf:air", "--output", "copy", status=1)
    assert re.search(f"air.sigmf-meta: .*{message}", error)


def test_bad_endpoints_destroy_nothing(folder, cli):
    assert "both read and written" in cli("tx", "sent", *PRESET, "--sink", "file:sent", status=1)
    assert "none of uhd:ARGS" in cli("tx", "sent", *PRESET, "--sink", "air", status=1)
    assert "No such file" in cli(
        "rx", *PRESET, "--source", "file:air", "--output", "sent", status=1
    )
    assert (folder / "sent").read_bytes() == DATA


def test_a_full_disk_is_reported(folder, cli):
    (folder / "sent").write_bytes(DATA * 200)
    assert "/dev/full: No space" in cli("tx", "sent", *PRESET, "--sink", "file:/dev/full", status=1)


def test_a_sink_that_fails_while_a_packet_waits_for_room_is_reported(folder, cli, monkeypatch):
    (folder / "sent").write_bytes(DATA * 200)
    os.mkfifo("pipe")
    readers, send = [os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)], dbicm.link_tx.send

    def send_or_lose_the_reader(*arguments):
        try:
            send(*arguments)
        except TimeoutError:
            while readers:
                os.close(readers.pop())
            raise

    monkeypatch.setattr(dbicm.link_tx, "send", send_or_lose_the_reader)
    assert "pipe: Broken pipe" in cli("tx", "sent", *PRESET, "--sink", "file:pipe", status=1)


def test_a_reader_that_leaves_is_reported(folder, cli):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: (folder / "pipe").open("rb").close())
        assert "pipe: Broken pipe" in cli("tx", "sent", *PRESET, "--sink", "file:pipe", status=1)


def test_a_pipe_gets_the_samples_of_a_file(folder, cli):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        piped = pool.submit((folder / "pipe").read_bytes)
        cli("tx", "sent", *PRESET, "--sink", "file:pipe")
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    assert piped.result() == (folder / "air").read_bytes()


def test_a_pipe_may_split_samples_and_stay_open(folder, cli):
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    samples = (folder / "air").read_bytes() + bytes(400000)
    os.mkfifo("pipe")

    def write(pipe):
        for start in range(0, len(samples), 1001):
            pipe.write(samples[start : start + 1001])

    # Open both ways, it neither ends nor breaks.
    with (folder / "pipe").open("r+b", buffering=0) as pipe, ThreadPoolExecutor() as pool:
        writing = pool.submit(write, pipe)
        cli("rx", *PRESET, "--source", "file:pipe", "--output", "copy")
        os.set_blocking(pipe.fileno(), False)
        while not writing.done():
            pipe.read(65536)
    assert (folder / "copy").read_bytes() == DATA


def test_a_pipe_with_no_writer_times_out(cli):
    os.mkfifo("pipe")
    arguments = "--source", "file:pipe", "--output", "copy", "--timeout", 0.3
    assert "no signal" in cli("rx", *PRESET, *arguments, status=1)


def shell(script):
    """Runs bash, in which `dbicm` is this checkout's command with the preset."""
    function = f'dbicm() {{ {shlex.join(command_line())} "$@" {shlex.join(PRESET)}; }}'
    result = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", f"{function}\n{script}"],
        capture_output=True,
        timeout=200,
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    ("sink", "source", "output"),
    [("file:-", "file:-", "-"), ("sigmf:/dev/stdout", "sigmf:-", "/dev/stdout")],
)
def test_a_pipeline_carries_only_data(sink, source, output):
    result = shell(
        f"cat sent | dbicm tx - --sink {sink} | dbicm rx --source {source} --output {output}"
    )
    assert result.stdout == DATA
    assert b"Sent 30000 bytes" in result.stderr
    assert b"whole" in result.stderr


def test_standard_output_may_be_a_file_that_is_added_to(folder):
    shell(
        "dbicm tx sent --sink file:/dev/stdout > air; echo first > copy\n"
        "dbicm rx --source file:air --output /dev/stdout >> copy"
    )
    assert b"Sent" not in (folder / "air").read_bytes()
    assert (folder / "copy").read_bytes() == b"first\n" + DATA


def test_files_that_misstate_their_size(folder, cli):
    cli("tx", "/proc/version", *PRESET, "--sink", "file:air")
    cli("rx", *PRESET, "--source", "file:air", "--output", "copy")
    assert (folder / "copy").read_bytes() == Path("/proc/version").read_bytes()
    assert "--stream" in cli("tx", "/dev/zero", *PRESET, "--sink", "file:air", status=1)


def test_one_stream_carries_one_file(cli):
    assert "2 paths name standard input" in cli(
        "tx", "-", "--scheme", "-", "--sink", "file:a", status=1
    )
    assert "standard output" in cli("info", *PRESET, "--save", "-", "--tables", "-", status=1)


def test_home_null_and_a_file_named_dash(folder, cli, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    cli("info", *PRESET, "--save=~/scheme.json", "--tables", os.devnull)
    cli("tx", "~/sent", "--scheme", "~/scheme.json", "--sink", "sigmf:~/air")
    cli("tx", "sent", *PRESET, "--sink", f"file:{os.devnull}")
    for output in ("~/copy", "./-", os.devnull):
        assert "whole" in cli("rx", "--source", "sigmf:~/air", "--output", output)
    assert (folder / "copy").read_bytes() == (folder / "-").read_bytes() == DATA
    assert not os.path.isfile(os.devnull)


@pytest.mark.parametrize("sink", ["file:{}.iq", "sigmf:{}", "sigmf:{}.sigmf"])
def test_names_need_not_be_utf_8(folder, cli, sink):
    name = os.fsdecode("caf\xe9 [b] $x".encode("latin-1"))
    (folder / name).write_bytes(DATA[:99])
    cli("tx", name, *PRESET, "--sink", sink.format(name))
    cli("rx", *PRESET, "--source", sink.format(name), "--output", name.ljust(255, "y"))
    assert (folder / name.ljust(255, "y")).read_bytes() == DATA[:99]


def damage_air():
    samples = np.fromfile("air", np.complex64)
    np.delete(samples, range(len(samples) // 3, len(samples) // 3 + 9000)).tofile("air")


def failed_reception(capsys, *arguments):
    capsys.readouterr()
    assert main(["rx", *PRESET, "--source", "file:air", *arguments]) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize("mode", [(), ("--stream",)])
def test_only_a_whole_reception_replaces_a_file(folder, cli, capsys, mode):
    copy = folder / "copy"
    copy.write_bytes(b"precious")
    copy.chmod(0o600)
    (folder / "copy.partial").write_bytes(b"also precious")
    cli("tx", "sent", *PRESET, "--sink", "file:air", *mode)
    damage_air()
    assert "copy.partial-2" in failed_reception(capsys, "--output", "copy", *mode)
    assert copy.read_bytes() == b"precious"
    assert (folder / "copy.partial").read_bytes() == b"also precious"
    assert (folder / "copy.partial-2").read_bytes()[:4096] == DATA[:4096]

    cli("tx", "sent", *PRESET, "--sink", "file:air", *mode)
    cli("rx", *PRESET, "--source", "file:air", "--output", "copy", *mode)
    assert (copy.read_bytes(), copy.stat().st_mode & 0o777) == (DATA, 0o600)
    assert len(list(folder.iterdir())) == 5


def test_a_pipe_gets_nothing_of_a_broken_file(cli):
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    damage_air()
    result = run_command("rx", *PRESET, "--source", "file:air", "--output", "-")
    assert (result.returncode, result.stdout) == (1, "")
    assert "Nothing was written" in result.stderr


def test_another_file_is_reported(folder, cli, capsys):
    (folder / "other").write_bytes(DATA[:5000])
    cli("tx", "other", *PRESET, "--sink", "file:later")
    cli("tx", "sent", *PRESET, "--sink", "file:air")
    damage_air()
    with open("air", "ab") as air:
        air.write((folder / "later").read_bytes())
    assert failed_reception(capsys, "--output", "copy").count("Another file, of 5000 bytes") == 1


@given(st.lists(st.tuples(st.integers(0, 39), st.integers(1, 12)), min_size=1))
def test_pieces_in_any_order_are_counted_once(spans):
    assembly, covered = file_pieces.Assembly(os.devnull, print), set()
    for start, length in spans:
        data = bytes(min(length, 40 - start))
        assembly.add(file_pieces.HEADER.pack(b"DBF1", bytes(16), 40, start) + data)
        covered |= set(range(start, start + len(data)))
    assert not assembly.close()  # the digest is wrong
    gaps = re.findall(r"bytes (\d+) to (\d+)", "".join(assembly.shortfall()))
    assert {i for a, b in gaps for i in range(int(a), int(b) + 1)} == set(range(40)) - covered
    assert assembly.arrived == len(covered)


def test_a_stream_comes_out_before_its_input_ends(folder):
    pipe = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    sending = command_line("tx", "-", "--stream", *PRESET, "--sink", "file:-")
    receiving = command_line("rx", "--stream", *PRESET, "--source", "file:-", "--output", "log")
    log, lines = folder / "log", b""
    with (
        subprocess.Popen(sending, **pipe) as tx,
        subprocess.Popen(receiving, stdin=tx.stdout) as rx,
    ):
        for line in (b"one\n", b"two\n", DATA):
            lines += line
            tx.stdin.write(line)
            tx.stdin.flush()
            wait_until(lambda: log.exists() and log.read_bytes() == lines)  # noqa: B023
        tx.stdin.close()
        assert rx.wait(60) == 0
    assert log.read_bytes() == lines


def test_a_stream_reports_its_gaps_exactly(folder, cli, capsys):
    cli("tx", "sent", "--stream", *PRESET, "--sink", "file:air")
    np.fromfile("air", np.complex64)[20000:].tofile("air")
    damage_air()
    report = failed_reception(capsys, "--stream", "--output", "copy")
    gaps = [range(int(a), int(b) + 1) for a, b in re.findall(r"bytes (\d+) to (\d+)", report)]
    assert len(gaps) == 2
    kept = np.delete(np.frombuffer(DATA, np.uint8), [*gaps[0], *gaps[1]])
    assert (folder / "copy").read_bytes() == kept.tobytes()
    assert len(kept) > len(DATA) * 2 // 3


def test_a_stream_follows_a_transmitter_that_starts_again(folder, cli, capsys):
    cli("tx", "sent", "--stream", *PRESET, "--sink", "file:first")
    cli("tx", "sent", "--stream", *PRESET, "--sink", "file:second")
    first, second = ((folder / name).read_bytes() for name in ("first", "second"))
    (folder / "air").write_bytes(first[: len(first) // 16 * 8] + second)
    assert "Another stream begins" in failed_reception(capsys, "--stream", "--output", "copy")
    assert (folder / "copy").read_bytes().endswith(DATA)


def test_an_empty_stream_is_whole(folder, cli):
    cli("tx", os.devnull, "--stream", *PRESET, "--sink", "file:air")
    cli("rx", "--stream", *PRESET, "--source", "file:air", "--output", "copy")
    assert (folder / "copy").read_bytes() == b""


@pytest.mark.parametrize(
    ("sent", "heard", "advice"),
    [(["--stream"], [], "needs `dbicm rx --stream`"), ([], ["--stream"], "without --stream")],
)
def test_the_other_mode_is_named(cli, capsys, sent, heard, advice):
    cli("tx", "sent", *PRESET, "--sink", "file:air", *sent)
    assert advice in failed_reception(capsys, "--output", "copy", *heard)


def test_a_file_that_shrinks_is_not_called_sent(folder):
    with open("sent", "rb", buffering=0) as file:
        packets = file_pieces.pieces("sent", file, 1)
        next(packets)
        os.truncate("sent", 5000)
        with pytest.raises(ValueError, match="sent: it had 30000 bytes, and shrank"):
            list(packets)


def closing_report(cli, samples):
    samples.astype(np.complex64).tofile("heard")
    report = cli("rx", "--source", "file:heard", "--preset", "paper-16qam")
    return report, *map(float, re.search(r"Es/N0 (\S+) dB.* input (\S+) dBFS", report).groups())


def test_the_closing_report_is_of_the_whole_signal(cli):
    cli("tx", "--test-pattern", 300, "--preset", "paper-16qam", "--sink", "file:pattern")
    sent = np.fromfile("pattern", np.complex64)
    power, (first, last) = np.mean(abs(sent) ** 2), np.array_split(sent, 2)
    report, esn0_db, level_db = closing_report(cli, noisy(np.r_[first, last / 2], 2 * power / 20))
    assert esn0_db == pytest.approx(10 * np.log10((20 + 5) / 2), abs=0.15)
    assert level_db == pytest.approx(10 * np.log10(power * (1.25 / 2 + 0.1)), abs=0.6)
    assert "clip" not in report

    loud = noisy(np.r_[4 * first, last, np.zeros(10**6)], 1e-7).astype(np.complex64)
    report, _, level_db = closing_report(cli, loud.view(np.float32).clip(-1, 1).view(np.complex64))
    assert level_db > -6 and 45 <= int(re.search(r"clipped for (\d+)%", report)[1]) <= 55
