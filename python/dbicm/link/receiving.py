# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's receiver, as a hierarchical block."""

import math
import time
from importlib import import_module
from typing import Any

from gnuradio import gr

from ..blocks import receiver
from ..checks import real_number
from ..scheme import Scheme, check_scheme
from .waveform import check_samples_per_symbol, link_tables

_blocks = import_module(".._blocks", __package__)

POLL_SECONDS = 0.1  # how long Ctrl-C may have to wait


class link_rx(gr.hier_block2):
    """Samples from a radio in, and the packets that arrived intact out.

    Input: complex samples, at any level.
    Output: PDUs with their `sequence` number on the message port `pdus`. While that is not
        connected, `receive` gives the packets. The port `status` gives a dictionary of `locked`,
        `other_scheme`, `mirrored` (the spectrum, or I and Q swapped), `snr_db` (Es/N0 after the
        equaliser) and `frequency_offset` (a share of the symbol rate).

    The other arguments are those of `receiver`.
    """

    def __init__(
        self,
        scheme: Scheme,
        samples_per_symbol: float = 2,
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
            noise_input=True,
        )
        super().__init__(
            "dbicm_link_rx", gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        )
        self._synchronizer = _blocks.synchronizer(tables)
        self._depacketizer = _blocks.depacketizer(tables)
        self.connect(self, self._synchronizer, decoding, self._depacketizer)
        self.connect((self._synchronizer, 1), (decoding, 1))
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
