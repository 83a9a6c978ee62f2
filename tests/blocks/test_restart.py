# SPDX-License-Identifier: GPL-3.0-or-later
"""Every block goes on after a stop, a wait and a start, and the link's after a change of scheme."""

import os
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from support import payload, wait_until

SCHEME = dbicm.preset("short-2")
SIZE = gr.sizeof_gr_complex
RUNS = 4


def runs(flowgraph):
    for run in range(RUNS):
        flowgraph.start()
        try:
            yield run
        finally:
            flowgraph.stop()
            flowgraph.wait()


def codewords_pass_in_each_run(flowgraph, receiver):
    statuses = blocks.message_debug()
    flowgraph.msg_connect(receiver, "status", statuses, "store")

    def passed():
        last = range(max(statuses.num_messages() - 5, seen), statuses.num_messages())
        return [pmt.to_python(statuses.get_message(i))["passed"] for i in last] == [True] * 5

    for _ in runs(flowgraph):
        seen = statuses.num_messages() + 20
        wait_until(passed)


def endless_bytes():
    return blocks.vector_source_b(payload(SCHEME, 1).tolist(), True)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_coding_blocks(threads):
    flowgraph, receiver = gr.top_block(), dbicm.receiver(SCHEME, threads=threads)
    counter, probe = dbicm.error_counter(SCHEME), blocks.probe_signal_f()
    flowgraph.connect(endless_bytes(), dbicm.transmitter(SCHEME), receiver, counter, probe)
    flowgraph.connect(endless_bytes(), (counter, 1))
    codewords_pass_in_each_run(flowgraph, receiver)


def test_the_ofdm_blocks():
    flowgraph, demodulator = gr.top_block(), dbicm.ofdm_demodulator(SCHEME)
    receiver = dbicm.receiver(SCHEME, noise_input=True, slot_tag="packet_num")
    sender = dbicm.transmitter(SCHEME, length_tag="packet_len"), dbicm.ofdm_modulator(SCHEME)
    flowgraph.connect(endless_bytes(), *sender, demodulator, receiver, blocks.null_sink(1))
    flowgraph.connect((demodulator, 1), (receiver, 1))
    codewords_pass_in_each_run(flowgraph, receiver)


@pytest.mark.parametrize("burst", [False, True])
def test_the_link(burst):
    flowgraph, sender = gr.top_block(), dbicm.link_tx(SCHEME, 20, burst=burst)
    receiver = dbicm.link_rx(SCHEME, 20)
    flowgraph.connect(sender, receiver)
    for run in runs(flowgraph):
        for _ in range(9):  # each pushes the last one through the filters
            sender.send(b"%d" % run + bytes(3000))
        wait_until(lambda run=run: (receiver.receive(0.1) or b"").startswith(b"%d" % run))


def test_the_links_bytes():
    flowgraph, sink = gr.top_block(), blocks.null_sink(1)
    ends = dbicm.link_tx(SCHEME, byte_input=True), dbicm.link_rx(SCHEME, byte_output=True)
    flowgraph.connect(endless_bytes(), *ends, sink)
    for _ in runs(flowgraph):
        before = ends[1].status()["packets"]
        wait_until(lambda before=before: ends[1].status()["packets"] > before + 1500)


def test_two_stations():
    flowgraph, (near, far) = gr.top_block(), (dbicm.station(SCHEME, 1e6) for _ in range(2))
    flowgraph.connect(near, blocks.throttle(SIZE, 1e6), far, blocks.throttle(SIZE, 1e6), near)
    for run in runs(flowgraph):
        near.send(b"there %d" % run)
        far.send(b"back %d" % run)
        assert (far.receive(30), near.receive(30)) == (b"there %d" % run, b"back %d" % run)


WIDGETS = """
from gnuradio import blocks, dbicm, gr
from PyQt5 import Qt
from support import wait_until
application, scheme, flowgraph = Qt.QApplication([]), dbicm.preset("short-2"), gr.top_block()
errors, chart, monitor = dbicm.error_monitor(scheme), dbicm.error_chart(["a"]), dbicm.link_monitor()
level, link = blocks.vector_source_f([0], True), dbicm.link_rx(scheme)
for port in range(2):
    flowgraph.connect(blocks.null_source(1), (errors, port))
flowgraph.connect(level, chart)
flowgraph.connect(dbicm.link_tx(scheme), link)
flowgraph.msg_connect(link, "status", monitor, "status")
for run in (1, 2):
    errors._tally.reset()
    monitor._message = None
    level.set_data([10.0**-run])
    flowgraph.start()
    wait_until(lambda: errors._tally.totals()[1][1] and monitor._latest()[0])
    shown = chart.widget.texts[0].toPlainText
    wait_until(lambda: application.processEvents() or f"e-0{run}" in shown())
    flowgraph.stop()
    flowgraph.wait()
"""


def test_the_widgets():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    folder = os.path.dirname(os.path.dirname(__file__))
    subprocess.run(
        [sys.executable, "-c", WIDGETS], env=environment, cwd=folder, check=True, timeout=120
    )


def test_the_receiver_takes_another_scheme_while_it_runs():
    flowgraph, sender, receiver = gr.top_block(), dbicm.link_tx(SCHEME), dbicm.link_rx(SCHEME)
    flowgraph.connect(sender, blocks.throttle(SIZE, 2e6), receiver)
    flowgraph.start()
    for name in ("short-3", "peak-2", "short-2"):
        scheme = dbicm.preset(name)
        receiver.set_scheme([dbicm.preset("short-5"), scheme])
        sender.set_scheme(scheme)
        wait_until(lambda name=name: receiver.status()["scheme_name"] == name)
        sender.send(name.encode())
        assert receiver.receive(30) == name.encode()
    flowgraph.stop()
    flowgraph.wait()


@pytest.mark.parametrize("block", ["transmitter", "link_tx"])
def test_a_restart_keeps_the_buffers_large(block):
    class Watcher(gr.sync_block):
        def __init__(self):
            super().__init__("watcher", [np.complex64], None)
            self.most = 0

        def work(self, inputs, _):
            self.most = max(self.most, len(inputs[0]))
            return len(inputs[0])

    scheme, watcher, flowgraph = dbicm.preset("paper-32apsk"), Watcher(), gr.top_block()
    source = [blocks.null_source(1)] if block == "transmitter" else []
    flowgraph.connect(*source, getattr(dbicm, block)(scheme), watcher)
    for _ in range(2):
        watcher.most = 0
        flowgraph.start()
        try:
            wait_until(lambda: watcher.most >= scheme.slot_symbols)
        finally:
            flowgraph.stop()
            flowgraph.wait()
