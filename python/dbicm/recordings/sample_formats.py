# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as bytes, under SigMF's names. Full scale is 1."""

from dataclasses import dataclass

import numpy as np

from ..arguments import Array, show


@dataclass(frozen=True)
class SampleFormat:
    name: str
    part: str  # NumPy's type for I or for Q

    @property
    def is_real(self) -> bool:
        return self.name.startswith("r")

    @property
    def parts_a_sample(self) -> int:
        return 1 if self.is_real else 2

    @property
    def size(self) -> int:
        return self.parts_a_sample * np.dtype(self.part).itemsize

    @property
    def is_float(self) -> bool:
        return np.dtype(self.part).kind == "f"

    @property
    def step(self) -> float:
        """Between two integers."""
        return 2.0 ** (1 - 8 * np.dtype(self.part).itemsize)

    @property
    def _zero(self) -> float:
        """Unsigned converters are silent between their two middle values."""
        return 1 / self.step - 0.5 if np.dtype(self.part).kind == "u" else 0

    def parts(self, data: bytes) -> Array:
        """I and Q in turn, with all their precision."""
        values = np.frombuffer(data, self.part)
        if self.is_float:
            return values
        exact: Array = values.astype(np.float32 if values.itemsize <= 2 else np.float64)
        return (exact - self._zero) * self.step

    def decode(self, data: bytes) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = self.parts(data).astype(np.float32, copy=False)
        return parts.astype(np.complex64) if self.is_real else parts.view(np.complex64)

    def encode(self, samples: Array) -> bytes:
        parts = samples.real if self.is_real else samples.view(np.float32)
        if not self.is_float:
            limits = np.iinfo(self.part)
            levels = np.rint(parts.astype(np.float64) / self.step + self._zero)
            parts = levels.clip(limits.min, limits.max)
        return parts.astype(self.part, copy=False).tobytes()


class _Packed24(SampleFormat):
    """Only WAV files have it, and NumPy has no such type."""

    def parts(self, data: bytes) -> Array:
        padded = np.pad(np.frombuffer(data, np.uint8).reshape(-1, 3), ((0, 0), (1, 0)))
        return padded.view("<i4").ravel() * 2.0**-31

    @property
    def is_float(self) -> bool:
        return False


def _sigmf_formats() -> dict[str, SampleFormat]:
    parts = {"i8": "i1", "u8": "u1"}
    for kind, bits in (("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)):
        for ending, order in (("le", "<"), ("be", ">")):
            parts[f"{kind}{bits}_{ending}"] = f"{order}{kind}{bits // 8}"
    return {x + name: SampleFormat(x + name, part) for x in "cr" for name, part in parts.items()}


FORMATS = _sigmf_formats()
COMPLEX64 = FORMATS["cf32_le"]
PACKED_24, REAL_PACKED_24 = _Packed24("24-bit", "V3"), _Packed24("real 24-bit", "V3")
WAV_KINDS = {"wav": FORMATS["ci16_le"], "audio": FORMATS["ri16_le"]}  # as they are written
ALIASES = {
    "rtl_sdr": "cu8",
    **dict.fromkeys(["hackrf_transfer", "hackrf", "sc8", "cs8"], "ci8"),
    **dict.fromkeys(["sc16", "cs16", "ci16", "short"], "ci16_le"),
    **dict.fromkeys(["fc32", "cf32", "complex64", "float"], "cf32_le"),
    **dict.fromkeys(["fc64", "cf64", "double"], "cf64_le"),
}


def format_from_flag(name: str) -> SampleFormat:
    key = ALIASES.get(name.lower(), name.lower())
    if key in WAV_KINDS:
        return WAV_KINDS[key]
    if key not in FORMATS:
        names = ", ".join([*FORMATS, *ALIASES, *WAV_KINDS])
        raise ValueError(f"--format is {show(name)}: choose from {names}")
    return FORMATS[key]


def format_from_sigmf(name: object) -> SampleFormat:
    if isinstance(name, str):
        key = name[:3] if name[1:-2] in ("i8_", "u8_") else name  # some give bytes an order
        if key in FORMATS:
            return FORMATS[key]
    raise ValueError(f"unknown core:datatype {show(name)}: choose from {', '.join(FORMATS)}")
