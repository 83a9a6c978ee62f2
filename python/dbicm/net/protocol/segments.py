# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets as numbered segments, of which only the lost ones are sent again.

The link keeps its packets in order. So a segment is lost if a report that followed it has arrived
and it has not, and no timer has to guess.
"""

from collections import deque
from collections.abc import Callable

from .frames import COUNTER, MOST_SEGMENT_BYTES, WINDOW, Report, Segment, ahead

MOST_PACKET_BYTES = 2**24
# Beyond either, the reader is slow and the sender must wait.
MOST_UNREAD_BYTES, MOST_UNREAD_PACKETS = 2**21, 2**14


class Outgoing:
    """`lost_packets` counts those that were sent once, and that the peer did not get whole."""

    def __init__(self, once: bool, first_number: int = 0):
        self._once, self._first = once, first_number
        self._next = self._oldest = first_number
        self._rest: memoryview | None = None  # of the packet that is being cut
        self._under_way: dict[int, tuple[Segment, int]] = {}  # with the report that follows each
        self._lost: dict[int, Segment] = {}  # the oldest last
        # The last segment of each packet whose fate is not known, and the report that follows it.
        self._packet_ends: deque[tuple[int, int]] = deque()
        self._settled_packets = self.resends = self.lost_packets = 0

    @property
    def unconfirmed_packets(self) -> int:
        """A packet that has arrived behind a missing segment is not delivered yet, so it counts."""
        return len(self._packet_ends) + (self._rest is not None)

    def next_segment(
        self, next_packet: Callable[[], bytes | None], next_report: int
    ) -> Segment | None:
        segment: Segment | None
        if self._lost:
            _, segment = self._lost.popitem()
            self.resends += 1
        elif (segment := self._cut(next_packet)) and segment.last:
            self._packet_ends.append((segment.number, next_report))
        if segment and not self._once:
            self._under_way[segment.number] = segment, next_report
        return segment

    def _cut(self, next_packet: Callable[[], bytes | None]) -> Segment | None:
        if not self._once and ahead(self._next, self._oldest) >= WINDOW:
            return None
        rest, first = self._rest, self._rest is None
        if rest is None:
            if (packet := next_packet()) is None:
                return None
            rest = memoryview(packet)
        self._rest = rest[MOST_SEGMENT_BYTES:] or None
        number, self._next = self._next, (self._next + 1) % COUNTER
        return Segment(
            number, first, self._rest is None, self._once, bytes(rest[:MOST_SEGMENT_BYTES])
        )

    def hear(self, report: Report) -> None:
        if not 0 <= ahead(report.next_segment, self._oldest) <= ahead(self._next, self._oldest):
            return
        self._oldest = report.next_segment
        self._settle_packets(report)
        if self._once:
            self._count_losses(report)
        else:
            self._find_lost_segments(report)

    def _settle_packets(self, report: Report) -> None:
        while self._packet_ends:
            number, follower = self._packet_ends[0]
            is_past = self._once and ahead(report.last_heard, follower) >= 0
            if ahead(number, self._oldest) >= 0 and not is_past:
                return
            self._packet_ends.popleft()
            self._settled_packets += 1

    def _count_losses(self, report: Report) -> None:
        """A peer that has had segments and gives no count is of an earlier release."""
        if report.receipt or report.next_segment == self._first:
            arrived = max(report.receipt - 1, 0)
            lost = ahead(self._settled_packets - arrived, self.lost_packets)
            self.lost_packets += max(lost, 0)

    def _find_lost_segments(self, report: Report) -> None:
        def has_arrived(number: int) -> bool:
            place = ahead(number, self._oldest)
            return place < 0 or bool(report.receipt >> place & 1)

        for number, (segment, follower) in list(self._under_way.items()):
            if has_arrived(number):
                del self._under_way[number]
            elif ahead(report.last_heard, follower) >= 0:
                del self._under_way[number]
                self._lost[number] = segment
        order = sorted(self._lost, key=lambda number: ahead(self._oldest, number))
        self._lost = {number: self._lost[number] for number in order if not has_arrived(number)}


class Incoming:
    """`unread` holds the whole packets, in order. `overrun` counts those a slow reader lost."""

    def __init__(self, first_number: int = 0):
        self._first = first_number
        self.unread: deque[bytes] = deque()
        self._unread_bytes = self.overrun = 0
        self.restart()

    def restart(self) -> None:
        """For another sender. What is whole stays."""
        self.next_number = self._first
        self._early: dict[int, Segment] = {}
        self._packet: bytearray | None = None
        self._whole_packets, self._is_sent_once = 0, False

    @property
    def receipt(self) -> int:
        """As in `Report`."""
        if self._is_sent_once:
            return self._whole_packets % COUNTER + 1
        return sum(1 << ahead(number, self.next_number) for number in self._early)

    def hear(self, segment: Segment) -> None:
        place = ahead(segment.number, self.next_number)
        if segment.once and place >= 0:
            self._is_sent_once = True
            while self._is_full:  # what is live is better new than whole
                self.read()
                self.overrun += 1
            if place:
                self.next_number, self._packet = segment.number, None
            self._join(segment)
        elif 0 <= place < WINDOW:
            self._early[segment.number] = segment
            self._advance()

    def read(self) -> bytes | None:
        if not self.unread:
            return None
        packet = self.unread.popleft()
        self._unread_bytes -= len(packet)
        self._advance()
        return packet

    @property
    def _is_full(self) -> bool:
        return self._unread_bytes > MOST_UNREAD_BYTES or len(self.unread) > MOST_UNREAD_PACKETS

    def _advance(self) -> None:
        while self.next_number in self._early and not self._is_full:
            self._join(self._early.pop(self.next_number))

    def _join(self, segment: Segment) -> None:
        self.next_number = (segment.number + 1) % COUNTER
        packet = bytearray() if segment.first else self._packet
        self._packet = None
        if packet is None or len(packet) + len(segment.payload) > MOST_PACKET_BYTES:
            return
        packet += segment.payload
        if segment.last:
            self.unread.append(bytes(packet))
            self._unread_bytes += len(packet)
            self._whole_packets += 1
        else:
            self._packet = packet
