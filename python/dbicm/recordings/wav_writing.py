# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a WAV header. The module `wave` would have to own the file, and cannot write to a pipe."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..storage.paths import naming, open_output
from .recording import bytes_left
from .sample_formats import SampleFormat

NO_SIZE = 2**32 - 1  # readers then go on to the end


def check_rate(sample_rate: float | None, sample_format: SampleFormat) -> int:
    if sample_rate is None:
        raise ValueError("a WAV file needs --sample-rate")
    if sample_rate % 1 or sample_rate * sample_format.size > NO_SIZE:
        raise ValueError(
            f"--sample-rate is {sample_rate:.12g}, and a WAV file takes a whole number up to "
            f"{NO_SIZE // sample_format.size}"
        )
    return int(sample_rate)


@contextmanager
def writing(path: str, sample_format: SampleFormat, sample_rate: int) -> Iterator[BinaryIO]:
    """Gives the file for the samples, which are integers."""

    def header(size: int) -> bytes:
        channels, frame = sample_format.parts_a_sample, sample_format.size
        return struct.pack(
            "<4sI8sIHHIIHH4sI",
            b"RIFF",
            min(size + 36, NO_SIZE),
            b"WAVEfmt ",
            16,
            1,
            channels,
            sample_rate,
            sample_rate * frame,
            frame,
            8 * frame // channels,
            b"data",
            min(size, NO_SIZE),
        )

    with open_output(path) as file:
        with naming(path):
            start = file.tell() if bytes_left(file) == 0 else None
            length = file.write(header(NO_SIZE))
            file.flush()
        try:
            yield file
        finally:
            if start is not None:
                size = os.fstat(file.fileno()).st_size - start - length
                os.pwrite(file.fileno(), header(size), start)
