# SPDX-License-Identifier: GPL-3.0-or-later
"""What the operator asks of a radio or a recording. Each field is the flag of its name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..arguments import real_number, whole_number
from ..link.band import MOST_ANTENNAS
from ..numerics.pulse import (
    LEAST_SAMPLES_PER_SYMBOL,
    MOST_SAMPLES_PER_SYMBOL,
    ROLL_OFF,
    check_samples_per_symbol,
)

Gain = float | Mapping[str, float]  # in dB: of the whole chain, or of its stages by name

AUDIO_RATE, AUDIO_CENTRE = 48000, 1500  # in Hz: any sound card, and the middle of an SSB channel
_LIMITS = {
    "frequency": (1, 1e12),
    "sample_rate": (1, 1e12),
    "symbol_rate": (1, 1e12),
    "gain": (-200, 1e12),
    "lo_offset": (-1e9, 1e9),
    "ppm": (-200, 200),
    "bandwidth": (1, 1e12),
    "backoff": (0, 100),
}


@dataclass(frozen=True)
class Tuning:
    """None stands for a flag that was not given."""

    frequency: float | None = None
    sample_rate: float | None = None
    samples_per_symbol: float | None = None
    gain: Gain | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    ppm: float | None = None
    bandwidth: float | None = None
    clock_source: str | None = None
    backoff: float | None = None
    format: str | None = None
    channel: Sequence[int] | None = None  # a receiver may have several, which are its antennas
    subdev: str | None = None
    symbol_rate: float | None = None

    def __post_init__(self) -> None:
        for name, limits in _LIMITS.items():
            given = getattr(self, name)
            for value in given.values() if isinstance(given, Mapping) else [given]:
                if value is not None:
                    real_number(_flag(name), value, *limits)
        for channel in self.channels:
            whole_number("--channel", channel, 0, 2**16)
        if not len(set(self.channels)) == len(self.channels) <= MOST_ANTENNAS:
            raise ValueError(
                f"--channel is {self.channel_text}, and must name up to {MOST_ANTENNAS} "
                "different channels"
            )
        if self.samples_per_symbol is not None:
            check_samples_per_symbol(self.samples_per_symbol)

    @property
    def channels(self) -> Sequence[int]:
        return self.channel or (0,)

    @property
    def channel_text(self) -> str:
        return ",".join(map(str, self.channels))

    def resolved(self, usual_sample_rate: float | None = None) -> "Tuning":
        """With the symbol rate given as a sample rate and the samples a symbol."""
        sample_rate, symbol_rate = self.sample_rate or usual_sample_rate, self.symbol_rate
        if symbol_rate is None:
            return replace(self, sample_rate=sample_rate)
        if sample_rate is None and self.samples_per_symbol is None:
            raise ValueError(f"--symbol-rate is {symbol_rate:.9g} Hz, which needs --sample-rate")
        sample_rate = sample_rate or symbol_rate * (self.samples_per_symbol or 0)
        ratio = sample_rate / symbol_rate
        says = f"--symbol-rate is {symbol_rate:.9g} Hz, which at {sample_rate:.9g} samples a second"
        if not LEAST_SAMPLES_PER_SYMBOL <= ratio <= MOST_SAMPLES_PER_SYMBOL:
            raise ValueError(
                f"{says} is {ratio:.6g} samples a symbol: the link takes "
                f"{LEAST_SAMPLES_PER_SYMBOL} to {MOST_SAMPLES_PER_SYMBOL}"
            )
        if not math.isclose(self.samples_per_symbol or ratio, ratio, rel_tol=1e-6):
            raise ValueError(f"{says} contradicts --samples-per-symbol {self.samples_per_symbol:g}")
        return replace(self, sample_rate=sample_rate, samples_per_symbol=ratio, symbol_rate=None)

    def audio_centre(self) -> float:
        """Where the signal lies in real samples, in Hz. The tuning must be resolved."""
        if self.sample_rate is None:
            raise ValueError("real samples need --sample-rate")
        half_width = (1 + ROLL_OFF) / 2 * self.sample_rate / (self.samples_per_symbol or 2)
        room = self.sample_rate / 2 - half_width
        if room < half_width:
            raise ValueError(
                f"real samples need at least {2 * (1 + ROLL_OFF):g} samples a symbol, and these "
                f"have {self.samples_per_symbol or 2:g}: give --symbol-rate"
            )
        if self.lo_offset is None:
            return AUDIO_CENTRE if half_width <= AUDIO_CENTRE <= room else self.sample_rate / 4
        if not half_width <= abs(self.lo_offset) <= room:
            raise ValueError(
                f"--lo-offset is {self.lo_offset:.9g} Hz, and in these real samples the signal "
                f"fits only from {-room:.9g} to {-half_width:.9g}, or mirrored at the opposite"
            )
        return -self.lo_offset

    def refuse(self, where: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"{_flag(name)} has no meaning for {where}")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
