# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures both ends' IQ images, the carrier leak and the phase noise, with one tone.

A tone that is sent at f, and heard with an offset d, arrives at f + d. The transmitter's image is
at d - f and its carrier at d. The receiver's image is at -(f + d), and its DC at 0. Frequencies are
in symbol rates.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import signal

from ..arguments import Array

TONES = (3 / 16, 4 / 16, 5 / 16, 6 / 16)  # inside the signal's flat band
TONE_SYMBOLS = 2**17
SEGMENTS = 16  # of the spectrum, which then has enough averages for a smooth floor
PERIOD_SYMBOLS = 2**11  # of the samples that are repeated
LINE_BINS, FLOOR_BINS = 4, 24  # to either side: the window's main lobe, and the noise around it
LEAST_LINE_TO_FLOOR = 1.5
# Phases are averaged over so many symbols, and compared at two lags of so many averages.
PHASE_SYMBOLS, PHASE_LAGS = 64, (2, 8)


@dataclass(frozen=True)
class ToneFindings:
    """Levels are in dB against the tone. A line that the noise hides has minus infinity."""

    transmitter_image_db: float
    receiver_image_db: float
    carrier_leak_db: float
    least_db: float  # that a line needs to show
    phase_noise_degrees: float  # rms, from one symbol to the next


def best_tone(offset: float) -> float:
    """The one whose lines lie furthest apart."""

    def least_distance(tone: float) -> float:
        lines = (tone + offset, offset - tone, offset, -tone - offset, 0)
        return min(abs(one - other) for one, other in combinations(lines, 2))

    return max(TONES, key=least_distance)


def tone_samples(tone: float, level_db: float, samples_per_symbol: float) -> Array:
    """A whole number of cycles, so that they can repeat without a jump."""
    count = round(PERIOD_SYMBOLS * samples_per_symbol)
    cycles = round(tone * PERIOD_SYMBOLS) * np.arange(count) / count
    return np.asarray(10 ** (level_db / 20) * np.exp(2j * np.pi * cycles), np.complex64)


def analyse(samples: Array, samples_per_symbol: float, tone: float, offset: float) -> ToneFindings:
    size = len(samples) // SEGMENTS
    _, spectrum = signal.welch(
        samples, window="blackmanharris", nperseg=size, detrend=False, return_onesided=False
    )

    def power_at(frequency: float) -> float:
        centre = round(frequency / samples_per_symbol * size)
        near = spectrum.take(centre + np.arange(-FLOOR_BINS, FLOOR_BINS + 1), mode="wrap")
        line, floor = near[FLOOR_BINS - LINE_BINS : FLOOR_BINS + LINE_BINS + 1], np.median(near)
        return float(np.sum(line - floor)) if line.mean() > LEAST_LINE_TO_FLOOR * floor else 0

    def against_tone_db(frequency: float) -> float:
        power, main = power_at(frequency), power_at(tone + offset)
        return 10 * math.log10(power / main) if power and main else -math.inf

    least = (LEAST_LINE_TO_FLOOR - 1) * (2 * LINE_BINS + 1) * np.median(spectrum)
    return ToneFindings(
        against_tone_db(offset - tone),
        against_tone_db(-tone - offset),
        against_tone_db(offset),
        10 * math.log10(least / (power_at(tone + offset) or least)),
        _phase_noise_degrees(samples, samples_per_symbol, tone + offset),
    )


def _phase_noise_degrees(samples: Array, samples_per_symbol: float, frequency: float) -> float:
    """At a lag of L symbols, a random walk's second difference has the variance 2 L step^2. White
    noise adds the same at every lag, and an error of the frequency adds nothing."""
    length = round(PHASE_SYMBOLS * samples_per_symbol)
    times = np.arange(len(samples) // length * length) / samples_per_symbol
    mixed = samples[: len(times)] * np.exp(-2j * np.pi * frequency * times)
    phases = np.unwrap(np.angle(mixed.reshape(-1, length).mean(axis=1)))
    short, long = (
        np.mean((phases[2 * lag :] - 2 * phases[lag:-lag] + phases[: -2 * lag]) ** 2)
        for lag in PHASE_LAGS
    )
    symbols = (PHASE_LAGS[1] - PHASE_LAGS[0]) * length / samples_per_symbol
    return math.degrees(math.sqrt(max(long - short, 0) / (2 * symbols)))
