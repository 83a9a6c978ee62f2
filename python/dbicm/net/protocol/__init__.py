# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the two-way link, as a state machine. It has no threads, and is told the time.

Each start has a random name, and segments count only between two names. A station that leaves a
peer takes a new name. So no pair of names ever begins twice, and nothing arrives twice.
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from functools import partial

from .fair_queue import OVERHEAD_BYTES, FairQueue, Flow
from .frames import COUNTER, NOBODY, Frame, Quality, Report, ahead, unpack
from .ladder import Ladder, Modcod
from .segments import Incoming, Outgoing

SILENT_REPORTS = 20  # so many may be missed before the peer counts as gone
# Another station that is heard, as the peer is after a restart, takes its place after this much
# silence: a report and the next are missing, and it is longer than a usual fade.
HANDOVER_REPORTS, HANDOVER_SECONDS = 2.5, 0.4
OLD_NAMES = 16  # whose echoes it still knows


class Protocol:
    """Frames from the link go to `hear`, and `frames` gives those for it.

    Args:
        report_seconds: From one report to the next, which is the unit of all its times.
        resend: Whether it sends lost segments again. The peer may choose otherwise.
        first_number: Of the counters. Both ends must agree, so only a test changes it.

    Attributes:
        foreign: Packets of the link that were no frames of this version.
    """

    def __init__(
        self,
        modcods: Sequence[Modcod],
        report_seconds: float,
        names: random.Random,
        resend: bool = True,
        first_number: int = 0,
    ):
        self.ladder, self.queue = Ladder(modcods, report_seconds), FairQueue()
        self.incoming, self._outgoing = Incoming(first_number), Outgoing(not resend, first_number)
        self._modcods, self._report_seconds, self._resend = modcods, report_seconds, resend
        self._random, self._first_number = names, first_number
        self._names = deque([names.randrange(1, COUNTER)], OLD_NAMES)
        self._peer = NOBODY
        self._is_paired = False  # the peer has used our name
        self._peer_is_deaf = True
        self._heard = self._echoed = self._next_report = -math.inf
        self._report_number, self._last_heard = first_number, (first_number - 1) % COUNTER
        self._old_resends = self._old_losses = 0
        self.foreign = self.sent_bytes = self.peer_resends = 0

    @property
    def resends(self) -> int:
        return self._old_resends + self._outgoing.resends

    @property
    def dropped(self) -> int:
        """Packets that waited too long, were lost and not resent, or were not read in time.

        Those that were under way when the peer restarted count too, though some may have arrived.
        """
        lost = self._old_losses + self._outgoing.lost_packets
        return self.queue.expired + lost + self.incoming.overrun

    @property
    def pending(self) -> int:
        """Packets that it has taken, and that are neither confirmed nor dropped yet."""
        return len(self.queue) + self._outgoing.unconfirmed_packets

    def condition(self, now: float) -> str:
        if not self._is_recent(self._heard, now):
            return "echo" if self._is_recent(self._echoed, now) else "no peer"
        return "one way" if self._peer_is_deaf else "connected"

    def offer(
        self, packet: bytes, now: float, seconds: float, flow: Flow, lifetime: float = math.inf
    ) -> bool:
        """Queues it, unless its flow has so many seconds of air waiting already."""
        self.queue.expire(now)
        if not self.queue.has_room(
            flow, seconds * self._modcods[self.ladder.modcod].bytes_a_second
        ):
            return False
        self.queue.add(packet, flow, now + lifetime)
        return True

    def is_report_due(self, now: float) -> bool:
        return now >= self._next_report

    def frames(self, now: float, size: int, quality: Quality) -> list[bytes]:
        """For the link, which has room for so many bytes now. `quality` is what a report tells."""
        condition, frames = self.condition(now), []
        if condition != "connected":
            self.ladder.fall(now)
        if self.is_report_due(now):
            hears = condition in ("connected", "one way")
            frames.append(self._report(self._peer if hears else NOBODY, quality))
            self._next_report = max(
                self._next_report + self._report_seconds, now + self._report_seconds / 2
            )
        self.queue.expire(now)
        take = partial(self.queue.take, now)
        while condition == "connected" and size > 0:
            if not (segment := self._outgoing.next_segment(take, self._report_number)):
                break
            frames.append(Frame(self._names[-1], self._peer, segment).pack())
            self.sent_bytes += len(segment.payload)
            size -= len(segment.payload) + OVERHEAD_BYTES
        return frames

    def hear(self, packet: bytes, now: float) -> None:
        if not (frame := unpack(packet)):
            self.foreign += 1
        elif frame.sender in self._names:
            self._echoed = now
        elif frame.addressee in (NOBODY, self._names[-1]) and self._accepts(frame, now):
            self._heard = now
            self._take(frame, now)

    def _accepts(self, frame: Frame, now: float) -> bool:
        """Whether it is the peer's, or that of a station which now becomes the peer."""
        if frame.sender == self._peer or not isinstance(frame.body, Report):
            return frame.sender == self._peer
        is_better_offer = frame.addressee != NOBODY and not self._is_paired
        silence = max(HANDOVER_REPORTS * self._report_seconds, HANDOVER_SECONDS)
        if now < self._heard + silence and not is_better_offer:
            return False
        if self._is_paired:
            self._start_anew()
        self._peer, self._peer_is_deaf = frame.sender, True
        self._last_heard = (frame.body.number - 1) % COUNTER
        self._next_report = now  # it waits to hear its name
        return True

    def _take(self, frame: Frame, now: float) -> None:
        body, is_for_us = frame.body, frame.addressee == self._names[-1]
        self._is_paired |= is_for_us
        if not isinstance(body, Report):
            if is_for_us:
                self.incoming.hear(body)
        elif ahead(body.number, self._last_heard) > 0:
            if is_for_us and self._peer_is_deaf:
                self._next_report = now  # it may still wait to hear its name
            self._last_heard, self._peer_is_deaf = body.number, not is_for_us
            if is_for_us:
                self.peer_resends = body.resends
                self._outgoing.hear(body)
                self.ladder.hear(body.quality, now)

    def _start_anew(self) -> None:
        """What is under way may have reached the old peer, so it must not go to the new one."""
        self._old_losses += self._outgoing.lost_packets + self._outgoing.unconfirmed_packets
        self._old_resends = self.resends
        self._outgoing = Outgoing(not self._resend, self._first_number)
        self.incoming.restart()
        self._names.append(self._random.randrange(1, COUNTER))
        self._is_paired = False

    def _report(self, addressee: int, quality: Quality) -> bytes:
        number, self._report_number = self._report_number, (self._report_number + 1) % COUNTER
        arrived = self.incoming.next_number, self.incoming.receipt
        report = Report(number, self._last_heard, *arrived, quality, self.resends)
        return Frame(self._names[-1], addressee, report).pack()

    def _is_recent(self, time: float, now: float) -> bool:
        return now < time + SILENT_REPORTS * self._report_seconds
