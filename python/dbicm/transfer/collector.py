# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiving ends of a file and of a stream share."""

from collections.abc import Callable

FILE_MAGIC, STREAM_MAGIC = b"DBF1", b"DBS1"
_ADVICE = {
    FILE_MAGIC: "a file is heard, which needs `dbicm rx` without --stream",
    STREAM_MAGIC: "a stream is heard, which needs `dbicm rx --stream`",
}


class Collector:
    """Takes the link's packets.

    Attributes:
        arrived: Bytes, with repeats not counted.
        size: Of the whole, once that is known.
        foreign_packets: Those that `dbicm tx` did not send, or not in this mode.
        other_mode: Advice, if the transmitter is in the other mode.
    """

    keeps_packets = True

    def __init__(self, notify: Callable[[str], None]):
        self._notify = notify
        self.arrived = 0
        self.size: int | None = None
        self.foreign_packets = 0
        self.other_mode: str | None = None

    @property
    def complete(self) -> bool:
        """Whether there is nothing more to wait for."""
        raise NotImplementedError

    @property
    def bytes_to_come(self) -> int:
        """As far as that is known."""
        return max((self.size or 0) - self.arrived, 0)

    def add(self, packet: bytes) -> None:
        raise NotImplementedError

    def tick(self, seconds: float) -> None:
        """Tells the time, where the packets come as they are sent."""

    def close(self) -> bool:
        """Puts what arrived in its place. Returns whether it is whole."""
        raise NotImplementedError

    def shortfall(self) -> list[str]:
        """After `close`: what is missing and where the rest is. Empty if nothing arrived."""
        raise NotImplementedError

    def _ignore(self, packet: bytes, own_magic: bytes) -> None:
        self.foreign_packets += 1
        if packet[:4] != own_magic:
            self.other_mode = _ADVICE.get(packet[:4], self.other_mode)


class Discard(Collector):
    """Only counts, where there is no file to write."""

    complete = keeps_packets = False

    def add(self, packet: bytes) -> None:
        self.arrived += len(packet)

    def close(self) -> bool:
        return False

    def shortfall(self) -> list[str]:
        return []
