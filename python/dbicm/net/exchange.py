# SPDX-License-Identifier: GPL-3.0-or-later
"""Gives the protocol a clock, a lock, and the link's two ends."""

import math
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from ..engines.fast.tables import transmitter_tables
from ..link.levels import Level, sent_at
from ..link.margin import needed_esn0_db
from ..link.receiving import link_rx
from ..link.waveform import (
    header_fingerprint,
    payload_bytes_a_symbol,
    sender_tables,
    subframe_symbols,
)
from ..presets import name_of
from ..scheme import Scheme
from .protocol import Protocol
from .protocol.fair_queue import Flow
from .protocol.frames import Quality
from .protocol.ladder import Modcod

# Reports take 2% of the lowest MODCOD at 1 Msymbol/s. A slower link has fewer, for the same share.
REPORT_SECONDS, REPORT_SYMBOLS = 0.02, 20_000
QUEUE_REPORTS = 10  # a flow may hold so many reports' time of air, which TCP needs after a gap
RATE_SECONDS = 1  # that a rate is measured over


def climbable(
    schemes: Sequence[Scheme], samples_per_symbol: float, level_db: Level
) -> dict[Scheme, float]:
    """With their costs, in rising order. One is left out if a cheaper one carries as much."""
    costs = {
        own: sent_at(own, samples_per_symbol, level_db).full_scale_db(needed_esn0_db(own))
        for own in schemes
    }
    kept: dict[Scheme, float] = {}
    for scheme in sorted(costs, key=costs.__getitem__):
        if all(payload_bytes_a_symbol(scheme) > payload_bytes_a_symbol(own) for own in kept):
            kept[scheme] = costs[scheme]
    return kept


class Exchange:
    """The link's sender calls `feed` from its own thread. So this must not hold that sender.

    Attributes:
        schemes: The ladder.
        queue_seconds: How much air a flow may have waiting.
        clock: Gives seconds. A simulation may count samples in its place.
    """

    def __init__(
        self,
        schemes: Sequence[Scheme],
        receiver: link_rx,
        sample_rate: float,
        samples_per_symbol: float,
        level_db: Level,
        resend: bool,
    ):
        costs = climbable(schemes, samples_per_symbol, level_db)
        symbol_rate = sample_rate / samples_per_symbol
        self.schemes, self._receiver = list(costs), receiver
        self._fingerprints = list(map(header_fingerprint, schemes))
        self._tables = [
            (transmitter_tables(own), sender_tables(own, samples_per_symbol, level_db))
            for own in costs
        ]
        modcods = [
            Modcod(header_fingerprint(own), cost, payload_bytes_a_symbol(own) * symbol_rate)
            for own, cost in costs.items()
        ]
        report_symbols = max(REPORT_SYMBOLS, *map(subframe_symbols, schemes))
        report_seconds = max(REPORT_SECONDS, report_symbols / symbol_rate)
        self.queue_seconds = QUEUE_REPORTS * report_seconds
        self._lifetime = math.inf if resend else self.queue_seconds
        self._protocol = Protocol(modcods, report_seconds, random.SystemRandom(), resend)
        self._change = threading.Condition()
        self._modcod = self._received_bytes = self._dropped = 0
        self._totals: deque[tuple[float, int, int]] = deque()
        self.clock: Callable[[], float] = time.monotonic
        self.has_started = self.has_ended = False

    def feed(self, size: int) -> tuple[list[bytes], tuple[bytes, bytes] | None]:
        """Returns frames for so many bytes, and the tables of a new MODCOD."""
        now, protocol = self.clock(), self._protocol
        quality = self._quality() if protocol.is_report_due(now) else Quality()
        with self._change:
            frames = protocol.frames(now, size, quality)
            self._note_totals(now)
            if frames:
                self._change.notify_all()
            old, self._modcod = self._modcod, protocol.ladder.modcod
        return frames, self._tables[self._modcod] if self._modcod != old else None

    def hear(self, packet: bytes) -> None:
        with self._change:
            self._protocol.hear(packet, self.clock())
            if self._protocol.incoming.unread:
                self._change.notify_all()

    def put(self, packet: bytes, flow: Flow, seconds: float) -> bool:
        """Waits so long for room. Until the flowgraph first runs, there always is."""
        with self._change:
            return self._change.wait_for(
                lambda: self._offer(
                    packet, flow, self.queue_seconds if self.has_started else math.inf
                ),
                seconds,
            )

    def put_or_drop(
        self, packet: bytes, flow: Flow, air_seconds: float, lifetime: float = math.inf
    ) -> bool:
        with self._change:
            taken = self._offer(packet, flow, air_seconds, lifetime)
            self._dropped += not taken
        return taken

    def pending_packets(self) -> int:
        with self._change:
            return self._protocol.pending

    def count_dropped(self) -> None:
        """For a packet that was received, and could not be passed on."""
        with self._change:
            self._dropped += 1

    def get(self, seconds: float) -> bytes | None:
        incoming = self._protocol.incoming
        with self._change:
            self._change.wait_for(lambda: incoming.unread or self.has_ended, seconds)
            packet = incoming.read()
            self._received_bytes += len(packet or b"")
        return packet

    def status(self) -> dict[str, Any]:
        link, now, protocol = self._receiver.status(), self.clock(), self._protocol
        with self._change:
            self._note_totals(now)
            then, sent, received = self._totals[0]
            scale, condition = 8 / max(now - then, RATE_SECONDS / 2), protocol.condition(now)
            hears = link["locked"] and condition in ("connected", "one way")
            return {
                "condition": condition,
                "tx_scheme": name_of(self.schemes[self._modcod]),
                "tx_margin_db": protocol.ladder.margin_db,
                "tx_rate": (protocol.sent_bytes - sent) * scale,
                "rx_scheme": link["scheme_name"] if hears else None,
                "rx_margin_db": link["margin_db"] if hears else None,
                "rx_rate": (self._received_bytes - received) * scale,
                "resends": protocol.resends,
                "peer_resends": protocol.peer_resends,
                "dropped_packets": self._dropped + protocol.dropped,
                "foreign_packets": protocol.foreign,
                "queued_bytes": protocol.queue.size,
                "link": link,
            }

    def _offer(
        self, packet: bytes, flow: Flow, air_seconds: float, lifetime: float = math.inf
    ) -> bool:
        lifetime = min(lifetime, self._lifetime) if self.has_started else math.inf
        return self._protocol.offer(packet, self.clock(), air_seconds, flow, lifetime)

    def _quality(self) -> Quality:
        link = self._receiver.status()
        modcod = self._fingerprints[link["scheme"]] if link["locked"] else None
        return Quality(modcod, link["margin_db"], link["codewords"], link["failed_codewords"])

    def _note_totals(self, now: float) -> None:
        if not self._totals or now > self._totals[-1][0] + RATE_SECONDS / 10:
            self._totals.append((now, self._protocol.sent_bytes, self._received_bytes))
        while self._totals[0][0] < now - RATE_SECONDS:
            self._totals.popleft()
