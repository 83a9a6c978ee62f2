# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the two-way link, as a hierarchical block."""

from __future__ import annotations  # so that help() shows the short names of types

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..arguments import flag, real_number
from ..blocks.restarting import remembers_arguments
from ..installation import compiled_module
from ..link.band import Search
from ..link.levels import Level, check_level
from ..link.receiving import link_rx
from ..link.sending import feed_from, link_tx
from ..link.waiting import short_waits
from ..numerics.pulse import check_samples_per_symbol
from ..scheme import Scheme, check_scheme
from .exchange import Exchange
from .protocol.fair_queue import Flow
from .protocol.segments import MOST_PACKET_BYTES

_blocks = compiled_module("_blocks")

PDUS = pmt.intern("pdus")
PDU_QUEUES = 10  # a message cannot be made to wait, so it gets a queue so many times as long


class station(gr.hier_block2):
    """One end of a full-duplex link. It delivers packets once and in order, at the best rate.

    Input: complex samples from the receiving radio. PDUs of bytes on the port `pdus`, or `send`.
    Output: complex samples for the transmitting radio, without a pause. PDUs on the port `pdus`,
        or `receive` while that is not connected. The port `status` is that of `link_rx`.

    Args:
        schemes: The ladder that each direction climbs and descends, or one scheme. Both ends need
            the same.
        resend: False never sends a packet again, and drops one that waits long, for live video.
        level_db: As for `link_tx`.
        search: As for `link_rx`.
        symbol_output: Whether a second stream output has the equalised symbols.
        rx_samples_per_symbol: Of the input, if its radio has another sample rate.
        antennas: As for `link_rx`.
    """

    @remembers_arguments
    def __init__(
        self,
        schemes: Scheme | Sequence[Scheme],
        sample_rate: float = 2e6,
        samples_per_symbol: float = 2,
        *,
        resend: bool = True,
        level_db: Level = None,
        search: Search = None,
        symbol_output: bool = False,
        rx_samples_per_symbol: float | None = None,
        antennas: int = 1,
    ):
        ladder = list(
            map(check_scheme, schemes if isinstance(schemes, list | tuple) else [schemes])
        )
        rate, level_db = check_samples_per_symbol(samples_per_symbol), check_level(level_db)
        self._receiver = link_rx(
            ladder,
            rate if rx_samples_per_symbol is None else rx_samples_per_symbol,
            search=search,
            symbol_output=symbol_output,
            antennas=antennas,
        )
        self._exchange = Exchange(
            ladder,
            self._receiver,
            real_number("sample_rate", sample_rate, 1),
            rate,
            level_db,
            flag("resend", resend),
        )
        self._transmitter = link_tx(self._exchange.schemes[0], rate, level_db=level_db)
        feed_from(self._transmitter, self._exchange.feed)
        self._inlet = _Inlet(self._exchange)
        self._outlet = _Outlet(self._exchange, self._transmitter)

        size, outputs = gr.sizeof_gr_complex, 1 + symbol_output
        inputs = self._receiver.input_signature()
        super().__init__("dbicm_station", inputs, gr.io_signature(outputs, outputs, size))
        for antenna in range(inputs.min_streams()):
            self.connect((self, antenna), (self._receiver, antenna))
        self.connect(self._transmitter, self)
        if symbol_output:
            self.connect(self._receiver, (self, 1))
        self.msg_connect(self._receiver, "pdus", self._outlet, "frames")
        self.message_port_register_hier_in("pdus")
        _blocks.forward_messages(self._impl, self._inlet.to_basic_block(), "pdus", inward=True)
        for port, block in (("pdus", self._outlet), ("status", self._receiver)):
            self.message_port_register_hier_out(port)
            _blocks.forward_messages(self._impl, block.to_basic_block(), port, inward=False)

    def send(self, packet: bytes, timeout: float | None = None, *, flow: Hashable = None) -> None:
        """Queues a packet. While its flow has much waiting, this waits, or raises TimeoutError.

        Flows take turns, and packets keep their order within each.
        """
        data = _checked(bytes(memoryview(packet)))
        if not any(
            self._exchange.put(data, Flow(flow), seconds) for seconds in short_waits(timeout)
        ):
            condition = self._exchange.status()["condition"]
            raise TimeoutError(
                f"the packet found no room in {timeout:g} s: the condition is {condition!r}"
            )

    def receive(self, timeout: float | None = None) -> bytes | None:
        """Returns the next packet, or None after `timeout` seconds or at the end of the stream."""
        for seconds in short_waits(timeout):
            packet = self._exchange.get(seconds)
            if packet is not None or self._exchange.has_ended:
                return packet
        return None

    def status(self) -> dict[str, Any]:
        """Returns how both directions are doing. docs/network.md lists the keys."""
        return self._exchange.status()


def exchange_of(own: station) -> Exchange:
    return own._exchange


def receiver_of(own: station) -> link_rx:
    return own._receiver


def _checked(packet: bytes) -> bytes:
    if len(packet) > MOST_PACKET_BYTES:
        raise ValueError(
            f"the packet has {len(packet)} bytes, and a station takes at most {MOST_PACKET_BYTES}"
        )
    return packet


class _Inlet(gr.basic_block):
    """A block of its own, since GNU Radio ends it along with whatever feeds it."""

    def __init__(self, exchange: Exchange):
        super().__init__("dbicm_station", None, None)
        self._exchange, self._has_warned = exchange, False
        self._log = gr.logger("dbicm_station")
        self.message_port_register_in(PDUS)
        self.set_msg_handler(PDUS, self.take)

    def take(self, message: Any) -> None:
        data = pmt.cdr(message) if pmt.is_pair(message) else message
        if not pmt.is_u8vector(data) or pmt.length(data) > MOST_PACKET_BYTES:
            self._log.error(
                "dropped a message: it must be a PDU of bytes, and at most 16 MiB. Make one with "
                "the block Tagged Stream to PDU, or with "
                "pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))"
            )
            return
        seconds = PDU_QUEUES * self._exchange.queue_seconds
        taken = self._exchange.put_or_drop(bytes(pmt.u8vector_elements(data)), Flow(), seconds)
        if not (taken or self._has_warned):
            self._has_warned = True
            self._log.warn(
                f"PDUs come faster than the station sends them: those beyond {seconds:g} s are lost"
            )


class _Outlet(gr.basic_block):
    """Takes the receiver's packets. It ends when the samples do, and then so does the station."""

    def __init__(self, exchange: Exchange, transmitter: link_tx):
        super().__init__("dbicm_station_outlet", None, None)
        self._exchange, self._transmitter = exchange, transmitter
        self.message_port_register_out(PDUS)
        self.message_port_register_in(pmt.intern("frames"))
        self.set_msg_handler(pmt.intern("frames"), self.hear)

    def start(self) -> bool:
        self._exchange.has_started, self._exchange.has_ended = True, False
        self._publishes = not pmt.is_null(self.message_subscribers(PDUS))
        return True

    def stop(self) -> bool:
        self._exchange.has_ended = True
        self._transmitter.close()
        return True

    def hear(self, message: Any) -> None:
        self._exchange.hear(bytes(pmt.u8vector_elements(pmt.cdr(message))))
        while self._publishes and (packet := self._exchange.get(0)) is not None:
            self.message_port_pub(
                PDUS, pmt.cons(pmt.make_dict(), pmt.to_pmt(np.frombuffer(packet, np.uint8)))
            )
