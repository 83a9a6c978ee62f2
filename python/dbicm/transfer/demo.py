# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bytes through a flowgraph: the link's transmitter, noise, and its receiver."""

import math
import time
from dataclasses import dataclass

from gnuradio import analog, blocks, gr

from ..blocks.running import running
from ..link.receiving import link_rx
from ..link.sending import link_tx
from ..scheme import Scheme
from .file_pieces import PIECE_BYTES

HOPELESS_CODEWORDS = 200  # after so many failures, more would only take time


@dataclass(frozen=True)
class Crossing:
    codewords: int
    wrong_codewords: int
    bytes_arrived: int
    bits_per_second: float
    intact: bool


def sample_file(size: int = 1_000_000) -> bytes:
    lines = (
        b"Line %d of the file that crosses the link.\n" % number for number in range(size // 40)
    )
    return b"".join(lines)[:size]


def cross_link(data: bytes, scheme: Scheme, decoder: str, ebn0_db: float, seed: int) -> Crossing:
    sender, listener = link_tx(scheme, burst=True), link_rx(scheme, decoder=decoder)
    voltage = sender.noise_voltage(0) * math.sqrt(scheme.noise_power(ebn0_db))
    channel, flowgraph = blocks.add_cc(), gr.top_block()
    flowgraph.connect(sender, channel, listener)
    # GNU Radio takes the seed 0 from the clock.
    flowgraph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, voltage, seed + 1), (channel, 1))
    for start in range(0, len(data), PIECE_BYTES):
        sender.send(data[start : start + PIECE_BYTES])
    sender.close()

    arrived, began = bytearray(), time.perf_counter()
    with running(flowgraph):
        status = listener.status()
        while not status["ended"] and status["failed_codewords"] < HOPELESS_CODEWORDS:
            arrived += listener.receive(0.1) or b""
            status = listener.status()
    rate = status["codewords"] * scheme.code.k / (time.perf_counter() - began)
    return Crossing(
        status["codewords"], status["failed_codewords"], len(arrived), rate, arrived == data
    )
