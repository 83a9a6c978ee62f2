# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's blocks in a user's flowgraph, with the real gr-uhd and gr-soapy on the test driver."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from radio_bench import B200, NO_NETWORK, PLUTO
from support import ROOT, noisy, wait_until

USRP = B200.removeprefix("uhd:")
RATE = 2e6
CLOCK_AT_START = 100  # as in the driver
BEFORE_BLOCK = 2 * (32 + 8)  # samples of a burst: its filler, and half of the pulse
START = f"""
import json, sys, time
import pmt
from gnuradio import blocks, dbicm, gr, soapy, uhd

scheme, flowgraph = dbicm.preset("paper-16qam"), gr.top_block()

def radio(address, role):
    kind, _, address = address.partition(":")
    if kind == "uhd":
        block = getattr(uhd, "usrp_" + role)(address, uhd.stream_args(cpu_format="fc32"))
        block.set_samp_rate({RATE})
    else:
        block = getattr(soapy, role)(address, "fc32", 1, "", "", [""], [""])
        block.set_sample_rate(0, {RATE})
    return block
"""
SEND_AT_TIMES = """
class Timetable(gr.basic_block):
    def __init__(self):
        super().__init__("timetable", None, None)
        self.message_port_register_out(pmt.intern("out"))

times, timetable, link = json.loads(sys.argv[2]), Timetable(), dbicm.link_tx(scheme, burst=True)
sent = blocks.tag_debug(gr.sizeof_gr_complex, "", "tx_eob")
sent.set_display(False)
sent.set_save_all(True)
flowgraph.msg_connect(timetable, "out", link, "pdus")
flowgraph.connect(link, radio(sys.argv[1], "sink"))
flowgraph.connect(link, sent)
flowgraph.start()
for number, seconds in enumerate(times):
    message = pmt.cons(pmt.to_pmt({"tx_time": seconds}), pmt.init_u8vector(1, [number]))
    timetable.message_port_pub(pmt.intern("out"), message)
while sent.num_tags() < len(times):
    time.sleep(0.01)
time.sleep(1)  # the radio plays its queue by the clock, and tells no one when it is through
flowgraph.stop()
flowgraph.wait()
"""
RECEIVE = """
link, store = dbicm.link_rx(scheme), blocks.message_debug()
flowgraph.connect(radio(sys.argv[1], "source"), link)
flowgraph.msg_connect(link, "pdus", store, "store")
flowgraph.start()
while store.num_messages() < int(sys.argv[2]):
    time.sleep(0.01)
flowgraph.stop()
flowgraph.wait()
pdus = map(store.get_message, range(store.num_messages()))
open("pdus", "w").write(json.dumps([pmt.to_python(pmt.car(own)) for own in pdus]))
"""


def run_script(script, *arguments):
    command = [*NO_NETWORK, sys.executable, "-c", START + script, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stderr


@contextmanager
def example(name, *flags):
    """Runs it as a user would, but off screen. What it prints goes to the file of its name."""
    subprocess.run(["grcc", "-o", ".", ROOT / f"examples/{name}.grc"], check=True, timeout=120)
    command = [*NO_NETWORK, sys.executable, f"{name}.py", "--device", USRP, *flags]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": os.getcwd()}
    with (
        open(name, "w") as output,
        subprocess.Popen(command, env=environment, stdout=output, stderr=output) as program,
    ):
        try:
            yield
            assert program.poll() is None
        finally:
            program.kill()
    assert "Traceback" not in Path(name).read_text()


TEXT = b"Hello over DBICM"


def arrived():
    return Path("received.bin").read_bytes() if Path("received.bin").exists() else b""


def test_text_crosses_from_one_usrp_example_to_the_other(bench):
    with example("usrp_transmitter", "--frequency", "915M"):
        wait_until(lambda: bench.air.exists() and bench.air.stat().st_size > 3 * 8 * RATE)
    assert bench.state("RF", "rate", "antenna") == (915e6, RATE, "TX/RX")
    with example("usrp_receiver"):
        wait_until(lambda: arrived().startswith(2 * TEXT))
    assert bench.state("RF", "rate", "antenna") == (915e6, RATE, "RX2")
    assert TEXT.decode() not in Path("usrp_receiver").read_text()


def test_text_crosses_through_one_usrp(bench):
    bench.join_by_cable(B200, cable_db=1)
    with example("usrp_loopback", "--frequency", "915M"):
        wait_until(lambda: arrived().startswith(TEXT))


def test_bursts_leave_and_arrive_at_their_times(bench):
    starts, levels_db = [0.05, 0.1, 0.2], [0, -10, 0]
    run_script(SEND_AT_TIMES, B200, [CLOCK_AT_START + start for start in starts])
    aired = bench.aired()
    first = [round(start * RATE) for start in starts]
    for index, level_db in zip(first, levels_db, strict=True):
        assert not aired[index - 9999 : index].any() and aired[index : index + 2].any()
        aired[index : index + 90000] *= 10 ** (level_db / 20)
    burst = np.trim_zeros(aired[first[0] : first[1]])
    power = np.mean(abs(burst[: len(burst) // 2]) ** 2)
    noisy(aired, 2 * power / 100).tofile(bench.air)  # an Es/N0 of 20 dB at 2 samples a symbol

    for source in (B200, PLUTO):
        bench.alter(source, gaps=(first[1] - 20000,))  # an overflow, which shifts no time
        run_script(RECEIVE, source, 3)
        pdus = json.loads(Path("pdus").read_text())
        assert [own["snr_db"] for own in pdus] == pytest.approx([20, 10, 20], abs=1)
        if source == B200:
            heard = [(sum(own["rx_time"]) - CLOCK_AT_START) * RATE for own in pdus]
            assert heard == pytest.approx([index + BEFORE_BLOCK for index in first], abs=0.5)
        else:
            assert not any("rx_time" in own for own in pdus)
