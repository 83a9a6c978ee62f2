# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's transmitter, as a hierarchical block."""

import math
from importlib import import_module

from gnuradio import gr

from ..blocks import transmitter
from ..checks import flag, real_number
from ..scheme import Scheme, check_scheme
from .waveform import (
    block_slots,
    block_symbols,
    check_samples_per_symbol,
    link_tables,
    signal_power,
)

_blocks = import_module(".._blocks", __package__)


def _idle_pacer(scheme: Scheme, samples_per_symbol: float) -> object:
    slots = block_slots(scheme)
    samples = block_symbols(scheme) * samples_per_symbol / slots
    # What the packetizer, the encoder, the modulator and the framer make of one codeword.
    return _blocks.idle_pacer([scheme.code.k, scheme.code.n, scheme.slot_symbols, samples], slots)


class link_tx(gr.hier_block2):
    """Packets in, and samples for a radio out.

    Input: PDUs of bytes on the message port `pdus`, or `send` from a script.
    Output: complex samples that never exceed 1. A burst has the tags `tx_sob` and `tx_eob`.

    Args:
        burst: Whether to fall silent when the packets run out. Otherwise it sends idle slots.
    """

    def __init__(self, scheme: Scheme, samples_per_symbol: float = 2, *, burst: bool = False):
        samples_per_symbol = check_samples_per_symbol(samples_per_symbol)
        tables = link_tables(check_scheme(scheme), samples_per_symbol)
        pacer = None if flag("burst", burst) else _idle_pacer(scheme, samples_per_symbol)
        packetizer = _blocks.packetizer(tables, bool(burst), pacer)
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
