# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's transmitter, as a hierarchical block."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .. import presets
from ..arguments import flag, printable, real_number, tag_key
from ..blocks.restarting import remembers_arguments
from ..engines.fast.tables import transmitter_tables
from ..installation import compiled_module
from ..numerics.pulse import check_samples_per_symbol, stretch_factor
from ..scheme import Scheme, check_scheme
from .levels import Level, check_level, sent_at
from .waiting import short_waits
from .waveform import amplitude, sender_tables

_blocks = compiled_module("_blocks")


@dataclass
class _Signal:
    """What is being sent. The C++ block holds on to it, so it must not hold the block."""

    scheme: Scheme
    samples_per_symbol: float
    level_db: Level

    def change(self, scheme: Scheme) -> tuple[bytes, bytes]:
        link = sender_tables(scheme, self.samples_per_symbol, self.level_db)
        self.scheme = scheme
        return transmitter_tables(scheme), link

    def change_by_name(self, name: str) -> tuple[bytes, bytes] | None:
        try:
            scheme = presets.preset_or_file(name)
            return None if scheme == self.scheme else self.change(scheme)
        except (ValueError, OSError) as error:
            gr.logger("dbicm_link_tx").error(printable(f"ignored the scheme message: {error}"))
            return None


def stretcher(samples_per_symbol: float) -> list[Any]:
    """The blocks that bring a shaped signal up to this rate."""
    factor = stretch_factor(samples_per_symbol)
    return [_blocks.stretcher(factor)] if factor > 1 else []


class link_tx(gr.hier_block2):
    """Packets in, and samples for a radio out.

    Input: PDUs of bytes on the message port `pdus`, or `send` from a script. The name of a
        preset or a scheme file on the port `scheme` acts as `set_scheme`.
    Output: complex samples that never exceed 1. A burst has the tags `tx_sob` and `tx_eob`.

    Args:
        burst: Whether to fall silent when the packets run out. Otherwise it sends idle slots.
            In a burst, a PDU's `tx_time` becomes a tag on the first sample.
        level_db: The mean power against full scale, or "max" for the level at which the scheme
            reaches furthest. A limiter holds the peaks. None is "max" for a scheme that was
            designed for a peak limit, and for any other the highest level that needs no limiter.
        byte_input: Whether it has a stream input of bytes. Unlike PDUs, those wait for the link,
            and their end ends it.
        length_tag: On that input, a tag with this key keeps so many bytes in one packet.
    """

    @remembers_arguments
    def __init__(
        self,
        scheme: Scheme,
        samples_per_symbol: float = 2,
        *,
        burst: bool = False,
        level_db: Level = None,
        byte_input: bool = False,
        length_tag: str = "packet_len",
    ):
        inputs, key = int(flag("byte_input", byte_input)), tag_key("length_tag", length_tag)
        self._signal = _Signal(
            check_scheme(scheme),
            check_samples_per_symbol(samples_per_symbol),
            check_level(level_db),
        )
        self._sender = _blocks.link_sender(
            self._signal.change(scheme), flag("burst", burst), self._signal.change_by_name
        )
        super().__init__(
            "dbicm_link_tx",
            gr.io_signature(inputs, inputs, inputs),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self._inlet = _blocks.pdu_inlet(self._sender)
        for port, block in (("pdus", self._inlet), ("scheme", self._sender)):
            self.message_port_register_hier_in(port)
            _blocks.forward_messages(self._impl, block, port, inward=True)
        self.connect(self._sender, *stretcher(self._signal.samples_per_symbol), self)
        if inputs:
            self.connect(self, _blocks.byte_inlet(self._sender, key))

    def send(self, packet: bytes, timeout: float | None = None) -> None:
        """Queues a packet. While 2 MiB are queued already, this waits, or raises TimeoutError.

        Before the flowgraph's first start, it never waits.
        """
        data = bytes(memoryview(packet))
        if not any(self._sender.offer(data, seconds) for seconds in short_waits(timeout)):
            raise TimeoutError(f"the packet found no room in {timeout:g} s")

    def dropped_packets(self) -> int:
        """Returns how many PDUs were dropped, since 256 MiB were waiting already."""
        return int(self._sender.dropped_packets())

    def close(self) -> None:
        """Ends the output once all packets are sent, so that the flowgraph can finish."""
        self._sender.close()

    def set_scheme(self, scheme: Scheme) -> None:
        """Every packet that has not begun goes in this scheme. None is lost or reordered."""
        if check_scheme(scheme) != self._signal.scheme:
            self._sender.set_scheme(self._signal.change(scheme))

    def set_level_db(self, level_db: Level) -> None:
        """Within a burst, the level glides there at 1 dB in 4096 symbols."""
        signal, level_db = self._signal, check_level(level_db)
        self._sender.set_amplitude(amplitude(signal.scheme, signal.samples_per_symbol, level_db))
        signal.level_db = level_db

    def level_db(self) -> float:
        """Returns the mean power against full scale, in the present scheme."""
        signal = self._signal
        return sent_at(signal.scheme, signal.samples_per_symbol, signal.level_db).level_db

    def noise_voltage(self, esn0_db: float) -> float:
        """Returns the Channel Model's noise voltage for this Es/N0, at the present level."""
        noise_db = self.level_db() - real_number("esn0_db", esn0_db, -100, 300)
        return math.sqrt(10 ** (noise_db / 10) * self._signal.samples_per_symbol)


def feed_from(
    link: link_tx, feed: Callable[[int], tuple[list[bytes], tuple[bytes, bytes] | None]]
) -> None:
    """The link then asks for packets just before each codeword, so that none waits inside it.

    `feed` takes the bytes that there is room for. It gives packets, and any new scheme's tables.
    """
    link._sender.set_feeder(feed)
