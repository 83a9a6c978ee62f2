# SPDX-License-Identifier: GPL-3.0-or-later
"""A pipe as packets, sent as it comes. Each says where it belongs, so that gaps are known."""

import secrets
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..storage.files import replace, vacant_place
from ..storage.paths import expand, is_stream, naming, open_output, real_place
from .collector import STREAM_MAGIC, Collector
from .transport_stream import cut_into_pieces

HEADER = struct.Struct(">4s8sQ?")  # the magic, the stream's name, the offset, whether it ends there
END_COPIES = 4
# A stream that is silent for so long, or for so many pieces of another, has been replaced by it.
RETURN_SECONDS = 2
RETURN_PIECES = 8192
KNOWN_STREAMS = 64  # beyond so many, the one that has been silent longest is forgotten


class StreamPieces:
    """The packets of a file from `open_unbuffered`, with None while it is silent."""

    def __init__(self, file: BinaryIO, codeword_bytes: int):
        self._file, self._codeword_bytes = file, codeword_bytes
        self.size = 0

    def __iter__(self) -> Iterator[bytes | None]:
        name = secrets.token_bytes(8)
        for data in cut_into_pieces(self._file):
            yield data and HEADER.pack(STREAM_MAGIC, name, self.size, False) + data
            self.size += len(data or b"")
        # A receiver that misses the end would wait for ever. Filler keeps the copies apart.
        end = HEADER.pack(STREAM_MAGIC, name, self.size, True)
        yield end
        for _ in range(END_COPIES - 1):
            yield end + bytes(2 * self._codeword_bytes)


@dataclass
class _Stream:
    rank: int  # in the order of hearing
    offset: int = 0  # how far it is written
    size: int | None = None  # once its end is heard
    held: list[tuple[int, bytes]] = field(default_factory=list)  # offsets and bytes, not written
    was_followed: bool = False
    was_reported: bool = False


class Playout(Collector):
    """Writes a stream as it comes, and leaves out what is lost.

    A later stream may be a transmitter that has started again, or another one that interrupts. So
    it is held back until it is clear that the earlier one does not go on.

    If the path holds a file, the stream goes beside it, and replaces it only when it is whole.
    """

    def __init__(self, path: str, notify: Callable[[str], None]):
        super().__init__(notify)
        self._path = path
        self._place: str | Path = path
        self._file: BinaryIO | None = None
        self._streams: dict[bytes, _Stream] = {}  # the one that was last heard comes last
        self._followed: _Stream | None = None
        self._rival: _Stream | None = None
        self._now = self._doubted_since = 0.0
        self._gaps = self._missing = self._heard_streams = self._followed_streams = 0

    @property
    def complete(self) -> bool:
        return self.size is not None

    def add(self, packet: bytes) -> None:
        if not packet.startswith(STREAM_MAGIC) or len(packet) < HEADER.size:
            self._ignore(packet, STREAM_MAGIC)
            return
        _, name, offset, ends = HEADER.unpack_from(packet)
        if ends and offset and name not in self._streams:
            return  # the last word of a stream of which nothing else was heard
        stream = self._stream_named(name)
        if stream.size is not None:
            return
        stream.held.append((offset, b"" if ends else packet[HEADER.size :]))
        stream.size = offset if ends else None
        if self._followed is None or (stream.was_followed and stream.rank <= self._followed.rank):
            self._follow(stream)
            return
        if ends and offset and len(stream.held) == 1:
            stream.held = []  # the end of one that was ignored is no reason to follow it
            return
        if self._rival is None:
            self._doubted_since = self._now
        self._rival = stream
        if len(stream.held) > RETURN_PIECES:
            self._follow(stream)

    def _stream_named(self, name: bytes) -> _Stream:
        if not (stream := self._streams.pop(name, None)):
            stream = _Stream(self._heard_streams)
            self._heard_streams += 1
        self._streams[name] = stream
        if len(self._streams) > KNOWN_STREAMS:
            others = (key for key, own in self._streams.items() if own is not self._followed)
            del self._streams[next(others)]
        return stream

    def tick(self, seconds: float) -> None:
        self._now = seconds
        if seconds > self._doubted_since + RETURN_SECONDS:
            self._stop_waiting()

    def _stop_waiting(self) -> None:
        if self._rival:
            self._follow(self._rival)
        elif self._followed:
            self.size = self._followed.size

    def _follow(self, stream: _Stream) -> None:
        if self._rival:
            self._leave_out_all_but(stream)
        if self._followed and stream is not self._followed:
            which = "An earlier stream goes on" if stream.was_followed else "Another stream begins"
            self._notify(f"{which}, after {self.arrived} bytes. It is followed.")
        self._followed_streams += not stream.was_followed
        self._followed, self._rival, stream.was_followed = stream, None, True
        held, stream.held = stream.held, []
        for offset, data in held:
            self._write(stream, offset, data)
        self._doubted_since = self._now
        if not stream.rank:  # after the end of a later one, an earlier one may yet go on
            self.size = stream.size

    def _leave_out_all_but(self, stream: _Stream) -> None:
        for other in self._streams.values():
            if other.held and other is not stream:
                if not other.was_reported:
                    self._notify("Another stream is heard too. It is ignored.")
                other.held, other.was_reported = [], True

    def _write(self, stream: _Stream, offset: int, data: bytes) -> None:
        if offset < stream.offset:
            return
        if offset > stream.offset:
            self._notify(f"Gap: missing bytes {stream.offset} to {offset - 1}.")
            self._gaps += 1
            self._missing += offset - stream.offset
        if self._file is None:
            self._place = self._path if is_stream(self._path) else vacant_place(self._path)
            self._file = open_output(self._place)
        self._file.write(data)
        self._file.flush()
        self.arrived += len(data)
        stream.offset = offset + len(data)

    def close(self) -> bool:
        if self._file is None or self._followed is None:
            return False
        try:
            self._stop_waiting()
        finally:
            with suppress(OSError):  # every write was flushed, so its failure is known
                self._file.close()
        self.size = self._followed.size
        whole = not self._faults()
        if whole and isinstance(self._place, Path) and self._place != expand(self._path):
            with naming(self._path):
                replace(self._place, real_place(self._path))
        return whole

    def _faults(self) -> list[str]:
        streams = self._followed_streams
        faults = {
            f"{self._missing} are missing, in {self._gaps} gap(s)": self._gaps,
            f"they are of {streams} streams": streams > 1,
            "the end of the stream was not heard": not self.complete,
        }
        return [text for text, holds in faults.items() if holds]

    def shortfall(self) -> list[str]:
        if self._file is None:
            return []
        return [f"{self.arrived} bytes went to {self._place}, but {', and '.join(self._faults())}"]
