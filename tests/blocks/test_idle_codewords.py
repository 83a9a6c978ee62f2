# SPDX-License-Identifier: GPL-3.0-or-later
"""link_tx holds idle codewords back. ./run benchmark link/latency measures what that gains."""

import time

import numpy as np
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm.blocks.running import running
from gnuradio.dbicm.link.waveform import subframe_symbols
from support import run_to_end, wait_until

SCHEME = dbicm.preset("paper-16qam")


class Gulper(gr.basic_block):
    """It waits for more samples than it lets the scheduler know."""

    def __init__(self, gulp):
        super().__init__("gulper", [np.complex64], None)
        self.gulp, self.left = gulp, 5

    def forecast(self, _, inputs):
        return [self.gulp] * inputs

    def general_work(self, inputs, _):
        self.left -= 1
        return 0 if self.left else int(gr.WORK_DONE)


def test_a_reader_of_large_gulps_is_fed():
    flowgraph, reader = gr.top_block(), Gulper(25000)
    flowgraph.connect(dbicm.link_tx(SCHEME), reader)
    run_to_end(flowgraph, seconds=60)
    assert reader.left == 0


class Tap(gr.sync_block):
    """A radio that takes only as many samples as it is told to."""

    def __init__(self):
        super().__init__("tap", [np.complex64], None)
        self.allowed, self.waiting = 0, 0

    def work(self, inputs, _):
        self.waiting = len(inputs[0])
        count = min(self.waiting, self.allowed - self.nitems_read(0))
        time.sleep(0.001 * (count == 0))
        return count


def test_idle_codewords_do_not_fill_the_buffer():
    """The buffer has room for 15 subframes, all of which a packet would have to wait behind."""
    flowgraph, tap, subframe = gr.top_block(), Tap(), 2 * subframe_symbols(SCHEME)
    flowgraph.connect(dbicm.link_tx(SCHEME), tap)
    ahead = []
    with running(flowgraph):
        # Until the pacer has measured a rate it sends freely, so those samples are taken first.
        for _ in range(300):
            tap.allowed += subframe // 10
            wait_until(lambda: tap.nitems_read(0) == tap.allowed)
            ahead.append(tap.waiting / subframe)
    assert min(ahead[150:]) < 5


@pytest.mark.parametrize("size", [1, 3000])
def test_packets_among_idle_codewords_all_arrive(size):
    tx, rx, flowgraph = dbicm.link_tx(SCHEME), dbicm.link_rx(SCHEME), gr.top_block()
    flowgraph.connect(tx, blocks.throttle(gr.sizeof_gr_complex, 2e6), rx)
    flowgraph.start()
    try:
        for turn in range(8):
            packets = [bytes([turn, i]) * size for i in range(turn + 1)]
            for packet in packets:
                tx.send(packet)
            assert [rx.receive(60) for _ in packets] == packets
    finally:
        flowgraph.stop()
        flowgraph.wait()
