# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ends of the link, as hierarchical blocks."""

import math
import time
from importlib import import_module
from typing import Any

from gnuradio import gr

from ..blocks import receiver, transmitter
from ..checks import flag, real_number
from ..scheme import Scheme, check_scheme
from .waveform import check_samples_per_symbol, link_tables, signal_power

_blocks = import_module(".._blocks", __package__)

POLL_SECONDS = 0.1  # how long Ctrl-C may have to wait


class link_tx(gr.hier_block2):
    """Packets in, and samples for a radio out.

    Input: PDUs of bytes on the message port `pdus`, or `send` from a script.
    Output: complex samples that never exceed 1. A burst has the tags `tx_sob` and `tx_eob`.

    Args:
        burst: Whether to fall silent when the packets run out. Otherwise it sends idle slots.
    """

    def __init__(self, scheme: Scheme, samples_per_symbol: int = 2, *, burst: bool = False):
        samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        tables = link_tables(check_scheme(scheme), samples_per_symbol)
        packetizer = _blocks.packetizer(tables, flag("burst", burst))
        super().__init__(
            "dbicm_link_tx", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex)
        )
        self._packetizer = packetizer
        self._symbol_energy = signal_power(scheme, samples_per_symbol) * samples_per_symbol
        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", packetizer, "pdus")
        self.connect(packetizer, transmitter(scheme, packed=False), _blocks.framer(tables), self)

    def send(self, packet: bytes) -> None:
        """Queues a packet. While the flowgraph runs, it waits if much is queued already."""
        data = bytes(memoryview(packet))
        while not self._packetizer.offer(data):
            pass

    def close(self) -> None:
        """Ends the output once all packets are sent, so that the flowgraph can finish."""
        self._packetizer.close()

    def noise_voltage(self, esn0_db: float) -> float:
        """Returns the Channel Model's noise voltage that gives this Es/N0."""
        return math.sqrt(
            self._symbol_energy / 10 ** (real_number("esn0_db", esn0_db, -100, 300) / 10)
        )


class link_rx(gr.hier_block2):
    """Samples from a radio in, and the packets that arrived intact out.

    Input: complex samples, at any level.
    Output: PDUs with their `sequence` number on the message port `pdus`. While that is not
        connected, `receive` gives the packets. The port `status` gives a dictionary of `locked`,
        `other_scheme`, `snr_db` (Es/N0) and `frequency_offset` (a share of the symbol rate).

    The other arguments are those of `receiver`.
    """

    def __init__(
        self,
        scheme: Scheme,
        samples_per_symbol: int = 2,
        *,
        decoder: str | None = None,
        window: int | None = None,
        iterations: int | None = None,
        ldpc_iterations: int | None = None,
        budget: int | None = None,
        threads: int = 1,
    ):
        tables = link_tables(check_scheme(scheme), check_samples_per_symbol(samples_per_symbol))
        decoding = receiver(
            scheme,
            decoder=decoder,
            window=window,
            iterations=iterations,
            ldpc_iterations=ldpc_iterations,
            budget=budget,
            threads=threads,
            packed=False,
        )
        super().__init__(
            "dbicm_link_rx", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._synchronizer = _blocks.synchronizer(tables)
        self._depacketizer = _blocks.depacketizer(tables)
        self.connect(self, self._synchronizer, decoding, self._depacketizer)
        for block, port in ((self._synchronizer, "status"), (self._depacketizer, "pdus")):
            self.message_port_register_hier_out(port)
            self.msg_connect(block, port, self, port)

    def receive(self, timeout: float | None = None) -> bytes | None:
        """Returns the next packet, or None after `timeout` seconds or at the end of the stream."""
        seconds = math.inf if timeout is None else real_number("timeout", timeout, 0)
        deadline = time.monotonic() + seconds
        while True:
            left = max(deadline - time.monotonic(), 0)
            packet: bytes | None = self._depacketizer.poll(min(left, POLL_SECONDS))
            if packet is not None or left == 0 or self._depacketizer.ended():
                return packet

    def status(self) -> dict[str, Any]:
        """Returns the last status message, and totals.

        The totals are `codewords`, `failed_codewords`, `packets` and `lost_packets`. `ended` tells
        that the flowgraph has stopped and that `receive` has no packet left.
        """
        totals = self._depacketizer.totals()
        return {**self._synchronizer.state(), **totals, "ended": self._depacketizer.ended()}
