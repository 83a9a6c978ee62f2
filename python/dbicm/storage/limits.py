# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a file so that one which is too large is refused before it takes time or memory."""

import io
import mmap
import os
import stat
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

from ..arguments import Array

MAX_FILE_BYTES = 256 * 2**20  # also of what a compressed one unpacks to
PIECE_BYTES = 2**20  # a read reserves all that it asks for, which 32 bits cannot often spare
MOST_HELD_BYTES = 16 * 2**20  # a larger content stays on disk until it is needed
_PADDING = ' \t\n,;"'  # a spreadsheet may write a million empty rows


class TooLargeError(ValueError):
    pass


@dataclass(frozen=True)
class Limit:
    """For a kind of text file that is short by nature, and slow to parse."""

    size: int
    lines: int
    kind: str

    def checked_lines(self, text: str) -> str:
        """Returns it without the empty rows at its end."""
        end = text.find("\n", len(text.rstrip(_PADDING)))
        text = text[: end + 1] if end > 0 else text
        if (count := text.count("\n")) > self.lines:
            raise TooLargeError(
                f"the file has {count} lines, and {self.lines} is the limit for {self.kind}"
            )
        return text


def check_file_size(size: int, limit: Limit | None = None) -> None:
    most, kind = (limit.size, f" for {limit.kind}") if limit else (MAX_FILE_BYTES, "")
    if size > most:
        raise TooLargeError(f"the file is larger than the limit of {most >> 20} MiB{kind}")


@contextmanager
def limited(file: BinaryIO, limit: Limit | None = None) -> Iterator[BinaryIO]:
    """Gives what is left of any file or pipe, as a file that can be read again and again."""
    size = 0
    with suppress(io.UnsupportedOperation, AttributeError):  # as in an archive
        status = os.fstat(file.fileno())
        size = status.st_size if stat.S_ISREG(status.st_mode) and file.tell() == 0 else 0
    check_file_size(size, limit)
    if size > MOST_HELD_BYTES:
        yield file
    else:
        with spooled(iter(partial(file.read, PIECE_BYTES), b""), limit) as content:
            yield content


@contextmanager
def spooled(pieces: Iterable[bytes], limit: Limit | None = None) -> Iterator[BinaryIO]:
    file: Any
    with tempfile.SpooledTemporaryFile(MOST_HELD_BYTES) as file:
        for piece in pieces:
            check_file_size(file.tell() + len(piece), limit)
            file.write(piece)
        file.seek(0)
        yield file


def pieces_of(file: BinaryIO) -> Iterator[bytes]:
    """From its start. Several of these may read one file by turns."""
    position = 0
    while file.seek(position) == position and (piece := file.read(PIECE_BYTES)):
        position += len(piece)
        yield piece


def mapped(file: BinaryIO) -> memoryview:
    """A large file takes memory only where it is looked at. The view outlives the file."""
    if file.seek(0, os.SEEK_END) > MOST_HELD_BYTES:
        return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    file.seek(0)
    return memoryview(file.read())


def slices_of(values: Array) -> Iterator[Array]:
    """Of a flat array. If that lies in a `mapped` file, each slice's memory is given back."""
    owner: Any = values
    while isinstance(owner, memoryview) or getattr(owner, "base", None) is not None:
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    step = PIECE_BYTES // max(values.itemsize, 1)
    for start in range(0, len(values), step):
        yield values[start : start + step]
        if isinstance(owner, mmap.mmap):
            owner.madvise(mmap.MADV_DONTNEED)
