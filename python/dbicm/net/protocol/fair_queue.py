# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets that wait for the air. Flows take turns, so that a light one passes a heavy one.

This is self-clocked fair queueing (Golestani, 1994), on two levels: classes of traffic share the
air, and flows share their class's part. So a port scan, whose every packet is a new flow, crowds
out only its own class. Virtual time counts bytes.
"""

from collections import defaultdict
from collections.abc import Hashable
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

OVERHEAD_BYTES = 27  # that the station and the link add to a packet
# All flows of a class may hold so many times what one may. Twice that is left for new ones.
FULL_FLOWS = 2
SURE_FLOWS = 8  # so many get a first packet in, however large the others' are


class Flow(NamedTuple):
    name: Hashable = None
    traffic_class: str = ""  # one of a few, since `take` looks at each


class _Waiting(NamedTuple):
    finish: int  # in virtual time
    arrival: int  # breaks ties
    packet: bytes
    flow: Hashable
    expiry: float


class _Backlog(NamedTuple):
    finish: int  # of the flow's last packet
    size: int


class _ClassQueue:
    """One heap holds all flows, so a packet costs the same however many they are."""

    def __init__(self) -> None:
        self.heap: list[_Waiting] = []
        self.start = 0  # of its next packet, in the virtual time that the classes share
        self.size = self._virtual_time = 0
        self._backlogs: dict[Hashable, _Backlog] = {}
        self._arrivals = count()

    @property
    def finish(self) -> int:
        return self.start + _size(self.heap[0].packet)

    def has_room(self, flow: Hashable, most_bytes: float) -> bool:
        if not (own := self._backlogs.get(flow)):
            return len(self._backlogs) < SURE_FLOWS or self.size <= 2 * FULL_FLOWS * most_bytes
        return own.size < most_bytes and self.size < FULL_FLOWS * most_bytes

    def add(self, packet: bytes, flow: Hashable, expiry: float) -> None:
        (start, backlog), size = self._backlogs.get(flow, (self._virtual_time, 0)), _size(packet)
        heappush(self.heap, _Waiting(start + size, next(self._arrivals), packet, flow, expiry))
        self._backlogs[flow] = _Backlog(start + size, backlog + size)
        self.size += size

    def pop(self) -> bytes:
        self._virtual_time, _, packet, flow, _ = heappop(self.heap)
        own, size = self._backlogs.pop(flow), _size(packet)
        if own.size > size:
            self._backlogs[flow] = _Backlog(own.finish, own.size - size)
        self.size -= size
        return packet


class FairQueue:
    """`expired` counts the packets that waited too long."""

    def __init__(self) -> None:
        self._classes = defaultdict[str, _ClassQueue](_ClassQueue)
        self._virtual_time = self.expired = 0

    def __len__(self) -> int:
        return sum(len(own.heap) for own in self._classes.values())

    @property
    def size(self) -> int:
        return sum(own.size for own in self._classes.values())

    def has_room(self, flow: Flow, most_bytes: float) -> bool:
        """An empty queue takes a packet of any size."""
        return self._classes[flow.traffic_class].has_room(flow.name, most_bytes)

    def add(self, packet: bytes, flow: Flow, expiry: float) -> None:
        own = self._classes[flow.traffic_class]
        if not own.heap:
            own.start = self._virtual_time
        own.add(packet, flow.name, expiry)

    def take(self, now: float) -> bytes | None:
        self.expire(now)
        if not (waiting := [own for own in self._classes.values() if own.heap]):
            return None
        own = min(waiting, key=lambda own: own.finish)
        own.start = own.finish
        self._virtual_time = max(self._virtual_time, own.start)
        return own.pop()

    def expire(self, now: float) -> None:
        """A stale packet is dropped once it is next in its class, so nothing is searched."""
        for own in self._classes.values():
            while own.heap and own.heap[0].expiry < now:
                own.pop()
                self.expired += 1


def _size(packet: bytes) -> int:
    return len(packet) + OVERHEAD_BYTES
