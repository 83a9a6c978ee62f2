# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm tx` and `dbicm rx`, on recordings and on stand-ins for radios."""

import json
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, gr
from support import ROOT, noisy, run_command

DATA = np.random.default_rng(0).bytes(30000)
PRESET = ("--preset", "paper-16qam")
TUNING = ("--frequency", "915e6", "--sample-rate", "2e6", "--gain", "7", "--antenna", "A")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sent").write_bytes(DATA)
    return tmp_path


class Radio:
    """Records the calls that it gets. Its getters return what the setters were given."""

    def __init__(self, block, calls):
        self.to_basic_block, self.calls = block.to_basic_block, calls

    def __getattr__(self, name):
        if name.startswith("get_"):
            return lambda *_: max(self.calls[name.replace("get", "set")])
        return lambda *arguments: self.calls.update({name: arguments})


@pytest.fixture(autouse=True)
def radios(monkeypatch):
    """No test may reach a real driver, which would search the network."""
    calls = {}

    def stand_in(make_block):
        def open_device(*arguments):
            calls["open"] = arguments
            return Radio(make_block(), calls)

        return open_device

    def file_sink():
        block = blocks.file_sink(gr.sizeof_gr_complex, "air")
        block.set_unbuffered(True)
        return block

    sink = stand_in(file_sink)
    source = stand_in(lambda: blocks.file_source(gr.sizeof_gr_complex, "air", True))
    uhd = SimpleNamespace(usrp_sink=sink, usrp_source=source, stream_args=dict)
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", uhd)
    monkeypatch.setitem(sys.modules, "gnuradio.soapy", SimpleNamespace(sink=sink, source=source))
    return calls


@pytest.mark.parametrize("size", [0, 1, 4096, 30000])
@pytest.mark.parametrize("endpoint", ["file:air", "sigmf:air"])
def test_a_file_crosses(folder, cli, endpoint, size):
    (folder / "sent").write_bytes(DATA[:size])
    cli("tx", "sent", *PRESET, "--sink", endpoint)
    assert "whole" in cli("rx", *PRESET, "--source", endpoint, "--output", "copy")
    assert (folder / "copy").read_bytes() == DATA[:size]


@pytest.mark.parametrize(
    ("driver", "expected"),
    [
        (
            "uhd",
            {
                "open": ("x=1", {"cpu_format": "fc32", "channels": [0]}),
                "set_samp_rate": (2e6,),
                "set_center_freq": (915e6, 0),
                "set_gain": (7, 0),
                "set_antenna": ("A", 0),
            },
        ),
        (
            "soapy",
            {
                "open": ("x=1", "fc32", 1, "", "", [""], [""]),
                "set_sample_rate": (0, 2e6),
                "set_frequency": (0, 915e6),
                "set_gain": (0, 7),
                "set_antenna": (0, "A"),
            },
        ),
    ],
)
def test_radios_get_their_settings(folder, cli, radios, driver, expected):
    cli("tx", "sent", *PRESET, "--sink", f"{driver}:x=1", *TUNING)
    assert radios == expected
    radios.clear()
    cli("rx", *PRESET, "--source", f"{driver}:x=1", "--output", "copy", *TUNING)
    assert radios == expected
    assert (folder / "copy").read_bytes() == DATA


@pytest.mark.parametrize("driver", ["uhd", "soapy"])
def test_there_is_no_default_frequency(cli, radios, driver):
    error = cli("tx", "sent", *PRESET, "--sink", f"{driver}:", "--sample-rate", 1e6, status=1)
    assert "--frequency" in error
    assert not radios


def test_a_silent_radio_times_out(folder, cli):
    (folder / "air").write_bytes(bytes(80000))
    error = cli(
        "rx", *PRESET, "--source", "uhd:", "--output", "copy", "--timeout", 0.3, *TUNING, status=1
    )
    assert "no signal" in error
    assert not (folder / "copy").exists()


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
        ({"core:datatype": "ru8"}, "'ru8': choose from cf32_le, ci16_le"),
        ({"core:num_channels": 2}, "core:num_channels is 2"),
        ({"dbicm:link_version": 2}, "dbicm:link_version is 2"),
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
