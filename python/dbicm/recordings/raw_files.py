# SPDX-License-Identifier: GPL-3.0-or-later
"""`file:PATH`: raw samples, or a WAV file: mono audio, or I on the left and Q on the right.

The WAV header is read here, as neither `wave` nor SciPy takes floats, RF64 and pipes all together.
"""

import math
import os
import re
import struct
from typing import BinaryIO

import numpy as np

from ..storage.files import blaming
from ..storage.paths import naming, open_unbuffered, read_ready
from .recording import Recording, bytes_left, torn_end
from .sample_formats import (
    COMPLEX64,
    FORMATS,
    PACKED_24,
    REAL_PACKED_24,
    WAV_KINDS,
    SampleFormat,
    format_from_flag,
)
from .wav_writing import NO_SIZE

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_WAV_FORMATS = {
    (_INTEGER, 8): FORMATS["cu8"],
    (_INTEGER, 16): FORMATS["ci16_le"],
    (_INTEGER, 24): PACKED_24,
    (_INTEGER, 32): FORMATS["ci32_le"],
    (_FLOAT, 32): FORMATS["cf32_le"],
    (_FLOAT, 64): FORMATS["cf64_le"],
}
_MAX_HEADER_CHUNK = 2**26
_LOOKS, _LOOK_FRAMES = 64, 4096  # spread over a file, since it may begin with silence


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_raw(path: str, format_name: str | None) -> Recording:
    """The name never gives the format: `dbicm tx` writes complex64 under any."""
    says_wav = (format_name or "").lower() in WAV_KINDS
    sample_format = format_from_flag(format_name) if format_name and not says_wav else COMPLEX64
    file = open_unbuffered(path)
    size = bytes_left(file)
    with blaming(path), naming(path):
        start = os.pread(file.fileno(), 12, file.tell()) if size < math.inf else b""
        if says_wav or (format_name is None and is_wav(start)):
            return _read_wav(path, file)
        if size < sample_format.size:
            raise ValueError("the recording is empty")
    return Recording([path], file, sample_format, notes=torn_end(path, size, sample_format.size))


def _read_wav(path: str, file: BinaryIO) -> Recording:
    if not is_wav(_take(file, 12)):
        raise ValueError("this is no WAV file")
    chunks = {}
    while True:
        name, size = struct.unpack("<4sI", _take(file, 8))
        if name == b"data":
            break
        if size > _MAX_HEADER_CHUNK:
            raise ValueError(f"the WAV header is damaged: its chunk {name!r} claims {size} bytes")
        chunks[name] = _take(file, size + size % 2)
    sample_format, pairs, rate, notes = _wav_format(path, chunks.get(b"fmt ", b""))
    if bytes_left(file) < pairs * sample_format.size:
        raise ValueError("the recording is empty")
    if size == NO_SIZE:
        size = int.from_bytes(chunks.get(b"ds64", b"")[8:16], "little")
    length = _length_of_samples(file, size)
    if size and length < math.inf and (length < size or (length - size) % 2**32):
        notes.append(
            f"The header of {path} gives {size} bytes of samples, and it holds {length}. "
            "All are read."
        )
    notes += torn_end(path, length, pairs * sample_format.size)
    if pairs == 1 and not sample_format.is_real and _sides_are_alike(file, length, sample_format):
        sample_format, pairs = _one_side(sample_format), 2
        notes.append(f"Both channels of {path} are alike, so it is read as audio.")
    return Recording(
        [path],
        file,
        sample_format,
        [(0, length)],
        sample_rate=rate or None,
        channels=pairs,
        notes=notes,
        format_is_certain=True,
    )


def _sides_are_alike(file: BinaryIO, length: float, paired: SampleFormat) -> bool:
    """As when a sound card has recorded mono audio in stereo. A pipe cannot be looked into."""
    if length == math.inf:
        return False
    frames = int(length) // paired.size
    places = {frames * look // _LOOKS * paired.size for look in range(_LOOKS)}
    size = min(_LOOK_FRAMES, frames // _LOOKS) * paired.size
    data = b"".join(os.pread(file.fileno(), size, file.tell() + place) for place in places)
    left, right = paired.parts(data).reshape(-1, 2).T
    return len(np.unique(left)) > 1 and np.array_equal(left, right)


def _one_side(paired: SampleFormat) -> SampleFormat:
    return FORMATS.get(f"r{paired.name[1:]}", REAL_PACKED_24)


def _length_of_samples(file: BinaryIO, claimed: int) -> float:
    """A recorder that is killed leaves no size or an old one, and one over 4 GiB wraps."""
    left = bytes_left(file)
    if not claimed or not claimed <= left < math.inf:
        return left
    length = claimed + int(left - claimed) // 2**32 * 2**32
    place, end = file.tell() + length + length % 2, file.tell() + left
    while place < end:  # only other chunks may follow
        header = os.pread(file.fileno(), 8, place)
        size = int.from_bytes(header[4:], "little")
        if not re.fullmatch(rb"[ -~]{4}", header[:4]) or place + 8 + size > end:
            return left
        place += 8 + size + size % 2
    return length


def _wav_format(path: str, chunk: bytes) -> tuple[SampleFormat, int, int, list[str]]:
    """With the pairs of I and Q, the sample rate, and notes."""
    if len(chunk) < 16:
        raise ValueError("the WAV header is damaged: it gives no format before the samples")
    coding, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(chunk[24:26], "little")
    if channels != 1 and (not channels or channels % 2):
        raise ValueError(f"the WAV file has {channels} channels: audio has 1, and I and Q have 2")
    notes, room = [], 8 * frame_bytes / channels
    if room != bits:
        is_padded = coding == _INTEGER and room > bits and (coding, room) in _WAV_FORMATS
        stated, bits = bits, int(room) if is_padded else bits
        notes.append(
            f"The header of {path} gives {stated} bits a value, and room for {room:g}. "
            f"They are read as {bits}."
        )
    if (coding, bits) not in _WAV_FORMATS:
        raise ValueError(f"WAV coding {coding} with {bits} bits is neither plain PCM nor floats")
    paired = _WAV_FORMATS[coding, bits]
    if channels > 1:
        return paired, channels // 2, rate, notes
    return _one_side(paired), 1, rate, notes


def _take(file: BinaryIO, size: int) -> bytes:
    data = b""
    while len(data) < size:
        more = read_ready(file, size - len(data))
        if more == b"":
            raise ValueError("the file ends inside its WAV header")
        data += more or b""
    return data
