# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets. Each says which file and where in it, so any order and any repeats will do."""

import hashlib
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

MAGIC = b"DBF1"
HEADER = struct.Struct(">4s16sQQ")  # the magic, the file's digest and size, the piece's offset
PIECE_BYTES = 4096


def _digest(file: BinaryIO) -> bytes:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").digest()[:16]  # type: ignore[call-overload]


def pieces(file: BinaryIO, repeats: int) -> Iterator[bytes]:
    digest = _digest(file)
    size = file.seek(0, 2)
    for _ in range(repeats):
        file.seek(0)
        for offset in range(0, max(size, 1), PIECE_BYTES):
            yield HEADER.pack(MAGIC, digest, size, offset) + file.read(PIECE_BYTES)


class Assembly:
    """Collects the first file that it sees. The output is not touched until a piece arrives."""

    def __init__(self, path: Path):
        self._path = path
        self._file: BinaryIO | None = None
        self._identity: tuple[bytes, int] | None = None
        self._ranges: list[tuple[int, int]] = []  # that have arrived: sorted, and apart
        self.foreign_packets = 0

    @property
    def size(self) -> int | None:
        return self._identity[1] if self._identity else None

    @property
    def arrived(self) -> int:
        return sum(end - start for start, end in self._ranges)

    @property
    def complete(self) -> bool:
        return self._ranges == [(0, self.size)]

    def add(self, packet: bytes) -> None:
        magic, digest, size, offset = HEADER.unpack_from(packet.ljust(HEADER.size, b"\0"))
        end = offset + len(packet) - HEADER.size
        is_piece = magic == MAGIC and offset <= end <= size < 2**62
        if not is_piece or self._identity not in (None, (digest, size)):
            self.foreign_packets += 1
            return
        if self._file is None:
            self._file, self._identity = self._path.open("w+b"), (digest, size)
            self._file.truncate(size)
        self._file.seek(offset)
        self._file.write(packet[HEADER.size :])
        touching = [(a, b) for a, b in self._ranges if a <= end and offset <= b] + [(offset, end)]
        merged = min(a for a, _ in touching), max(b for _, b in touching)
        self._ranges = sorted({*self._ranges} - {*touching} | {merged})

    def missing(self) -> list[tuple[int, int]]:
        edges = [0, *(edge for pair in self._ranges for edge in pair), self.size or 0]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    def close(self) -> bool:
        """Returns whether the file is whole, and is the one that was sent."""
        if self._file is None or self._identity is None:
            return False
        with self._file:
            return self.complete and _digest(self._file) == self._identity[0]
