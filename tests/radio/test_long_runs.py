# SPDX-License-Identifier: GPL-3.0-or-later
"""What must neither grow nor drift in a run of any length."""

import fcntl
import os
import time
from unittest.mock import Mock

import numpy as np
import pytest
from gnuradio import dbicm, gr
from gnuradio.dbicm.link.waveform import subframe_symbols
from gnuradio.dbicm.recordings import sample_files
from gnuradio.dbicm.recordings.sample_formats import COMPLEX64
from gnuradio.dbicm.transfer import file_pieces, stream_pieces
from gnuradio.dbicm.transfer.collector import FILE_MAGIC, STREAM_MAGIC
from hypothesis import given
from hypothesis import strategies as st
from support import noisy, wait_until

RATE = 48_000


@pytest.fixture
def clock(monkeypatch):
    def sleep(seconds):
        own.now += seconds

    own = Mock(now=100.0, monotonic=lambda: own.now, sleep=sleep)
    monkeypatch.setattr(sample_files, "time", own)
    return own


def test_paced_samples_keep_ahead_of_a_radio_with_a_fast_clock(clock):
    with open(os.devnull, "wb") as file:
        sink, samples = sample_files.FileSink(file, COMPLEX64, RATE), np.zeros(4096, np.complex64)
        sent = []
        while clock.now < 160:
            sent.append((clock.now, sink.work([samples], [])))
    times, counts = np.array(sent[1000:]).T
    assert 500e-6 < counts[1:].sum() / (times[-1] - times[0]) / RATE - 1 < 2000e-6


def test_a_full_pipe_holds_little_of_a_paced_signal():
    reader, writer = os.pipe()
    with open(reader, "rb"), open(writer, "wb") as file:
        sample_files.FileSink(file, COMPLEX64, RATE)
        assert fcntl.fcntl(reader, fcntl.F_GETPIPE_SZ) <= max(
            0.04 * RATE * 8, os.sysconf("SC_PAGESIZE")
        )


class StallingRadio(gr.sync_block):
    """It takes nothing for a while, and then notes how many samples wait as it reads slowly."""

    def __init__(self):
        super().__init__("stalling_radio", [np.complex64], None)
        self.stalled_calls, self.backlogs = 0, []

    def work(self, inputs, _):
        time.sleep(0.002)
        if self.nitems_read(0) > 2e5:  # past the samples that fill the buffer at the start
            self.stalled_calls += 1
            if self.stalled_calls < 750:
                return 0
            self.backlogs.append(len(inputs[0]))
        return min(len(inputs[0]), 400)


def test_a_stall_of_the_radio_leaves_no_long_queue_behind():
    scheme, radio, flowgraph = dbicm.preset("short-2"), StallingRadio(), gr.top_block()
    flowgraph.connect(dbicm.link_tx(scheme), radio)
    flowgraph.start()
    wait_until(lambda: len(radio.backlogs) > 400)
    flowgraph.stop()
    flowgraph.wait()
    subframe = 2 * subframe_symbols(scheme)
    assert max(radio.backlogs) > 8 * subframe and min(radio.backlogs) < 4 * subframe


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 9)), max_size=20))
def test_pieces_of_a_file_count_once_however_they_overlap(tmp_path, pieces):
    assembly, arrived = file_pieces.Assembly(str(tmp_path / "copy"), print), set()
    for offset, size in pieces:
        assembly.add(file_pieces.HEADER.pack(FILE_MAGIC, bytes(16), 99, offset) + bytes(size))
        arrived.update(range(offset, offset + size))
        assert assembly.arrived == len(arrived)
    assembly.close()


def test_a_transmitter_that_restarts_without_end_is_followed_in_bounded_memory(tmp_path):
    playout = stream_pieces.Playout(str(tmp_path / "copy"), lambda note: None)
    for number in range(500):
        playout.add(stream_pieces.HEADER.pack(STREAM_MAGIC, b"%d" % number, 0, False) + b"x")
        playout.tick(10 * number)
    assert len(playout._streams) <= stream_pieces.KNOWN_STREAMS
    playout.close()
    assert (tmp_path / "copy").read_bytes() == b"x" * 500
    assert "they are of 500 streams" in playout.shortfall()[0]


@pytest.mark.parametrize("spike", [1e15, 3e38, np.nan])
def test_one_damaged_sample_does_not_put_the_format_in_doubt(cli, tmp_path, spike):
    samples = noisy(np.zeros(100_000), 1e-3)
    samples[70_000] = spike
    samples.tofile(tmp_path / "air")
    flags = "--source", f"file:{tmp_path}/air", "--preset", "short-2", "--search", "all"
    assert "look like noise at -30 dBFS" in cli("rx", *flags, status=1)
