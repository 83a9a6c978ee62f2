# SPDX-License-Identifier: GPL-3.0-or-later
"""The limiter's filters, and what it does, in NumPy. lib/link/limiter.cc does it at line rate.

It looks for the samples within the ceiling whose symbols are nearest to those that were meant, and
that spill little into the next channel. A few steps of Douglas-Rachford splitting come close: each
clips, and filters the error. The error then gathers in the pulse's roll-off, in the part that a
matched filter does not see, which is worth 0.1 to 0.6 dB over clipping and a plain low-pass.

A signal has a row for each of the PHASES of a symbol. A filter has the shape (phases out,
phases in, taps), with the oldest symbol first.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from ..arguments import Array
from ..numerics.pulse import PULSE_SYMBOLS, low_pass, pulse_phases, root_raised_cosine

PHASES = 4
REACH = 6  # of a filter, in symbols to either side
# Rounding must not take a sample beyond 1, nor may a peak between the places that are watched.
CEILING, BETWEEN_CEILING = 0.999, 0.975

# The best of a numerical search over PSK, APSK and shaped QAM. A fourth step gains 0.01 dB.
RELAXATIONS = (1.8, 1.8, 1.4)
ERROR_BAND = {"cutoff": 0.73, "kaiser_beta": 1.7}
SPILL = 0.05  # of the error beyond that band, which stays
EVEN_SNR = 1.9  # where a symbol's error is half worth removing, for the power that this costs
MOST_REMOVED = 0.85
# Below PHASES samples a symbol, nothing may lie beyond the symbol rate, or it would alias.
NARROW_BAND = {"cutoff": 0.76, "kaiser_beta": 4}
NARROW_OVERDRIVES = (1, 2)  # the filter halves a lone peak's error, so the second is doubled

# From the oldest tap's sample to the output's, in symbols.
_AGES = np.arange(REACH, -REACH - 1, -1) + (
    np.subtract.outer(np.arange(PHASES), np.arange(PHASES))[..., None] / PHASES
)
_IDENTITY = _AGES == 0


@dataclass(frozen=True)
class Step:
    """With what clipping would add: error = taps * (error + before * added) + after * added."""

    taps: Array
    before: float
    after: float


def shaping_filter() -> Array:
    return pulse_phases(PHASES)[:-1, None]


def _band(cutoff: float, kaiser_beta: float, later: float = 0) -> Array:
    return low_pass(_AGES + later, cutoff, 2 * (REACH + 1 / PHASES), kaiser_beta) / PHASES


def _seen_part() -> Array:
    """The matched filter and then the pulse: what a receiver sees of a signal."""
    symbols = np.arange(-PULSE_SYMBOLS, PULSE_SYMBOLS + 1)
    times = np.arange(PHASES)[:, None, None, None] / PHASES - symbols
    pairs = root_raised_cosine(times) * root_raised_cosine(times - _AGES[..., None])
    return np.asarray(pairs.sum(axis=-1) / PHASES)


@dataclass(frozen=True)
class Limiter:
    esn0_db: float  # that the scheme needs: the more, the more a symbol's error matters
    narrow: bool  # whether the radio has too few samples to show the peaks between them

    @property
    def ceiling(self) -> float:
        return BETWEEN_CEILING if self.narrow else CEILING

    @cached_property
    def steps(self) -> list[Step]:
        removed = min(1 / (1 + EVEN_SNR * 10 ** (-self.esn0_db / 10)), MOST_REMOVED)
        kept = (1 - SPILL) * _band(**ERROR_BAND) + SPILL * _IDENTITY - removed * _seen_part()
        steps = [Step(x * kept + (1 - x) * _IDENTITY, 2, x - 2) for x in RELAXATIONS]
        return steps + [Step(_band(**NARROW_BAND), x, 0) for x in NARROW_OVERDRIVES] * self.narrow

    @cached_property
    def midpoints(self) -> Array | None:
        """The filter that gives the signal halfway to each next sample."""
        return _band(PHASES / 2, 7, 0.5 / PHASES) if self.narrow else None

    def apply(self, symbols: Array) -> Array:
        """The signal of symbols that repeat for ever. Those of power 1 would give a power of 1."""
        clean = _filtered(shaping_filter(), symbols[None].astype(np.complex64))
        error = np.zeros_like(clean)
        for step in self.steps:
            added = _clipped(clean + error, self.ceiling) - clean - error
            error = _filtered(step.taps, error + step.before * added) + step.after * added
        if self.midpoints is None:
            return _clipped(clean + error, self.ceiling)
        return self._dipped(clean + error, self.midpoints)

    def _dipped(self, signal: Array, midpoints: Array) -> Array:
        """Lowers the gain smoothly around the peaks that are left, which spills next to nothing."""
        peaks = np.maximum(abs(signal), abs(_filtered(midpoints, signal))).max(axis=0)
        gains = self.ceiling / np.maximum(_neighbours(peaks).max(axis=0), self.ceiling)
        late = (np.arange(PHASES) + 0.5) / PHASES
        spline = np.column_stack([(1 - late) ** 2 / 2, 0.5 + late * (1 - late), late**2 / 2])
        return np.asarray(signal * (spline @ _neighbours(gains)), np.complex64)


def matched(signal: Array) -> Array:
    """The symbols that a receiver finds in a signal that repeats for ever."""
    return np.asarray(_filtered(shaping_filter().swapaxes(0, 1)[..., ::-1] / PHASES, signal)[0])


def _neighbours(values: Array) -> Array:
    return np.array([np.roll(values, shift) for shift in (1, 0, -1)])


def _clipped(signal: Array, ceiling: float) -> Array:
    return np.asarray(signal / np.maximum(abs(signal) / np.float32(ceiling), 1))


def _filtered(taps: Array, signal: Array) -> Array:
    responses = _responses(taps.astype(np.float32).tobytes(), taps.shape, signal.shape[1])
    return np.asarray(fft.ifft((responses * fft.fft(signal)).sum(axis=1)))


@lru_cache(maxsize=8)
def _responses(taps: bytes, shape: tuple[int, ...], count: int) -> Array:
    kernel = np.zeros((*shape[:2], count), np.complex64)
    kernel[..., shape[2] // 2 - np.arange(shape[2])] = np.frombuffer(taps, np.float32).reshape(
        shape
    )
    return np.asarray(fft.fft(kernel))


def leakage_db(signal: Array, spacing: float = 1.25) -> float:
    """The power in a channel so many symbol rates away, and one wide, against its own."""
    powers = abs(fft.fft(signal.T.ravel())) ** 2
    distance = abs(fft.fftfreq(len(powers), 1 / PHASES))
    beside = powers[abs(distance - spacing) < 0.5].sum() / 2
    return float(10 * np.log10(beside / powers[distance < 0.5].sum()))
