# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in a file or a pipe, and what is known about them."""

import hashlib
import math
import os
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ..scheme import Scheme
from ..storage.paths import naming, read_ready
from .captures import Capture
from .sample_formats import SampleFormat

CHUNK_SAMPLES = 65536


@dataclass(frozen=True)
class Recording:
    """It can be read once, since it may be a pipe.

    Attributes:
        paths: The files that it is made of, with the samples last.
        spans: From where `file` stands: pairs of bytes to skip, and bytes of samples.
        chosen: Those that are read, of the `channels` whose samples take turns.
        notes: Where its header and its data disagree.
        format_is_certain: Whether it comes from a WAV header, which nobody writes by hand.
    """

    paths: Sequence[str]
    file: BinaryIO
    format: SampleFormat
    spans: Sequence[tuple[int, float]] = ((0, math.inf),)
    scheme: Scheme | None = None
    samples_per_symbol: float | None = None
    sample_rate: float | None = None
    captures: Sequence[Capture] = ()
    channels: int = 1
    chosen: Sequence[int] = (0,)
    sha512: str | None = None
    notes: Sequence[str] = ()
    format_is_certain: bool = False

    @property
    def is_pipe(self) -> bool:
        return not self.file.seekable()

    def verify(self) -> None:
        """Call it before `chunks`. A pipe is checked by that, at its end."""
        if self.sha512 and not self.is_pipe:
            digest = hashlib.sha512()
            with naming(self.paths[-1]):
                while data := self.file.read(2**20):
                    digest.update(data)
                self.file.seek(0)
            self._compare(digest.hexdigest())

    def _compare(self, digest: str) -> None:
        if self.sha512 and digest != self.sha512.lower():
            raise ValueError(
                f"{self.paths[-1]}: the samples do not match core:sha512, so they are damaged, cut "
                "short or changed. To read them all the same, take that key out of the metadata"
            )

    def chunks(self) -> Iterator[bytes]:
        """Whole samples of the chosen channels in turn, for `format.decode`. A chunk is empty while
        a pipe is silent."""
        frame = self.channels * self.format.size
        digest = hashlib.sha512() if self.sha512 and self.is_pipe else None
        with naming(self.paths[-1]):
            for skipped, length in self.spans:
                if skipped:
                    self.file.seek(skipped, os.SEEK_CUR)
                left, data = length, b""
                while left > 0:
                    more = read_ready(self.file, int(min(left, CHUNK_SAMPLES * self.format.size)))
                    if more == b"":
                        break
                    if digest and more:
                        digest.update(more)
                    left -= len(more or b"")
                    data += more or b""
                    whole = len(data) - len(data) % frame
                    yield self._chosen_channels(data[:whole])
                    data = data[whole:]
        if digest:
            self._compare(digest.hexdigest())

    def _chosen_channels(self, data: bytes) -> bytes:
        if list(self.chosen) == list(range(self.channels)):
            return data
        frames = np.frombuffer(data, f"V{self.format.size}").reshape(-1, self.channels)
        return frames[:, list(self.chosen)].tobytes()


def bytes_left(file: BinaryIO) -> float:
    """Infinity for a pipe or a device."""
    status = os.fstat(file.fileno())
    return status.st_size - file.tell() if stat.S_ISREG(status.st_mode) else math.inf


def torn_end(path: str, size: float, frame_bytes: int) -> list[str]:
    """A note, if so many bytes are no whole number of samples."""
    if size == math.inf or not size % frame_bytes:
        return []
    return [
        f"{path} ends {size % frame_bytes} byte(s) into a sample of {frame_bytes}: "
        "it is cut short, or has another format."
    ]
