# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets. Each says which file and where in it, so any order and any repeats will do."""

import hashlib
import os
import shutil
import stat
import struct
import tempfile
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..storage.files import Draft
from ..storage.paths import naming, open_input
from .collector import FILE_MAGIC, Collector

HEADER = struct.Struct(">4s16sQQ")  # the magic, the file's digest and size, the piece's offset
PIECE_BYTES = 4096
OTHER_FILES = 64  # so many are remembered, so that each is reported once


def _digest(file: BinaryIO) -> bytes:
    file.seek(0)
    return hashlib.file_digest(file, "sha256").digest()[:16]  # type: ignore[call-overload]


@contextmanager
def open_whole(path: str) -> Iterator[BinaryIO]:
    """A pipe is read to its end first, since every piece carries the digest of the whole."""
    with open_input(path) as file:
        status = os.fstat(file.fileno())
        if stat.S_ISCHR(status.st_mode) and file.seekable() and file.read(1):
            raise ValueError(f"{path}: this device may never end, so send it with --stream")
        # The files of /proc and /sys misstate their size, but as a small one.
        in_place = stat.S_ISBLK(status.st_mode) or status.st_size > 2**20
        if in_place and file.seekable() and file.tell() == 0:
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            with naming(path):
                shutil.copyfileobj(file, copy)
                copy.flush()
            yield copy


def pieces(path: str, file: BinaryIO, repeats: int) -> Iterator[bytes]:
    digest = _digest(file)
    size = file.tell()
    for _ in range(repeats):
        file.seek(0)
        for offset in range(0, max(size, 1), PIECE_BYTES):
            length = min(PIECE_BYTES, size - offset)
            if len(data := file.read(length)) < length:
                raise ValueError(f"{path}: it had {size} bytes, and shrank while it was sent")
            yield HEADER.pack(FILE_MAGIC, digest, size, offset) + data


class Assembly(Collector):
    """Collects the first file that it hears. Only a whole one replaces what is at the path."""

    def __init__(self, path: str, notify: Callable[[str], None]):
        super().__init__(notify)
        self._path = path
        self._draft: Draft | None = None
        self._digest = b""
        self._others = deque[tuple[bytes, int]](maxlen=OTHER_FILES)  # digests and sizes
        self._edges: list[int] = []  # where the stretches that have arrived start and end
        self._kept_in: Path | None = None

    @property
    def complete(self) -> bool:
        return self.arrived == self.size

    def add(self, packet: bytes) -> None:
        magic, digest, size, offset = HEADER.unpack_from(packet.ljust(HEADER.size, b"\0"))
        end = offset + len(packet) - HEADER.size
        if magic != FILE_MAGIC or not offset <= end <= size < 2**62:
            self._ignore(packet, FILE_MAGIC)
            return
        if self._draft and (digest, size) != (self._digest, self.size):
            if (digest, size) not in self._others:
                self._others.append((digest, size))
                self._notify(f"Another file, of {size} bytes, is heard too. It is ignored.")
            return
        with naming(self._path):
            if self._draft is None:
                self._draft, self._digest, self.size = Draft(self._path), digest, size
                self._draft.file.truncate(size)
            self._draft.file.seek(offset)
            self._draft.file.write(packet[HEADER.size :])
        self._mark_arrived(offset, end)

    def _mark_arrived(self, start: int, end: int) -> None:
        first, last = bisect_left(self._edges, start), bisect_right(self._edges, end)
        starts_in_gap, ends_in_gap = first % 2 == 0, last % 2 == 0
        filled = [start] * starts_in_gap + self._edges[first:last] + [end] * ends_in_gap
        self.arrived += sum(filled[1::2]) - sum(filled[::2])
        self._edges[first:last] = [start] * starts_in_gap + [end] * ends_in_gap

    def close(self) -> bool:
        if self._draft is None:
            return False
        with self._draft as draft, naming(self._path):
            if self.complete and _digest(draft.file) == self._digest:
                draft.publish()
                return True
            self._kept_in = draft.publish_as_partial() if self.arrived else None
        return False

    def shortfall(self) -> list[str]:
        if self.size is None:
            return []
        place = f"are in {self._kept_in}" if self._kept_in else "arrived"
        unwritten = "" if self._kept_in else ". Nothing was written: give a file to keep a part"
        if self.complete:
            return [
                f"all {self.size} bytes {place}, but lack the sender's digest, "
                f"as if the original changed{unwritten}"
            ]
        edges = [0, *self._edges, self.size]
        gaps = [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
        return [
            f"{self.arrived} of {self.size} bytes {place}{unwritten or ', with zeros between'}",
            *(f"  missing bytes {start} to {end - 1}" for start, end in gaps),
        ]
