# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's pulse, and the filters that send and receive it. Times are in symbols."""

import math
from collections.abc import Callable

import numpy as np

from ..arguments import Array
from ..fast.tables import Tables

ROLL_OFF = 0.25
PULSE_SYMBOLS = 16
PEAK = 0.99  # of full scale, for the worst possible run of symbols
FILTER_SYMBOLS = 8  # the length of the receiver's low-pass filters
KAISER_BETA = 7
# As in lib/link/sync: the bins of the equaliser, and the steps and reach of a path's delay.
EQUALISER_BINS = 2048
DELAY_STEPS = 16
DELAY_SYMBOLS = 32


def root_raised_cosine(symbols: Array) -> Array:
    """With unit energy, and cut off at half of PULSE_SYMBOLS."""
    t = np.asarray(symbols, np.float64)
    sides = [np.cos(np.pi * (t + s / 4)) * np.sinc(ROLL_OFF * t + s / 4) for s in (1, -1)]
    pulse = (1 - ROLL_OFF) * np.sinc((1 - ROLL_OFF) * t) + ROLL_OFF * (sides[0] + sides[1])
    return np.where(abs(t) <= PULSE_SYMBOLS / 2, pulse, 0)


def raised_cosine(symbols: Array) -> Array:
    sides = [np.sinc(ROLL_OFF * symbols + side) for side in (0.5, -0.5)]
    return np.asarray(np.sinc(symbols) * (sides[0] + sides[1]) * np.pi / 4)


def pulse_spectrum(frequencies: Array) -> Array:
    """Of the root raised cosine, at these shares of the symbol rate."""
    slope = np.clip((abs(frequencies) - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    return np.asarray(np.sin(np.pi / 2 * (1 - slope)))


def pulse_phases(samples_per_symbol: float) -> Array:
    """Rows of the pulse, from one symbol to the next, and columns from the oldest symbol on.

    It is scaled so that no run of symbols of magnitude 1 can leave the DAC's range.
    """
    phases = int(samples_per_symbol) if samples_per_symbol % 1 == 0 else 1024
    ages = np.arange(_whole_vectors(PULSE_SYMBOLS + 1))[::-1]
    rows = root_raised_cosine(ages + np.arange(phases + 1)[:, None] / phases - PULSE_SYMBOLS / 2)
    return rows * PEAK / abs(rows).sum(axis=1).max()


def transmit_filters(samples_per_symbol: float) -> Tables:
    return _bank("pulse", pulse_phases(samples_per_symbol))


def receive_filters(samples_per_symbol: float) -> Tables:
    reach = DELAY_SYMBOLS * DELAY_STEPS
    shapes = {
        "pulse_spectrum": pulse_spectrum(np.fft.fftfreq(EQUALISER_BINS, 1 / 2)),
        "raised_cosine": raised_cosine(np.arange(-reach, reach + 1) / DELAY_STEPS),
    }
    phases = math.ceil(256 / samples_per_symbol)
    return {
        **{name: values.astype(np.float32) for name, values in shapes.items()},
        **_bank("search_filter", _phases(_low_pass(0.72), samples_per_symbol, phases)),
        **_bank("channel_filter", _phases(_low_pass(1), samples_per_symbol, phases)),
        **_bank("interpolator", _phases(_low_pass(1), 2, DELAY_STEPS // 2)),
    }


def _low_pass(cutoff: float) -> Callable[[Array], Array]:
    """It falls from 0.3 of the symbol rate below the cutoff to as far above it."""

    def response(symbols: Array) -> Array:
        inside = 1 - (2 * symbols / FILTER_SYMBOLS) ** 2
        window = np.i0(KAISER_BETA * np.sqrt(np.maximum(inside, 0))) / np.i0(KAISER_BETA)
        return np.asarray(2 * cutoff * np.sinc(2 * cutoff * symbols) * window * (inside > 0))

    return response


def _phases(response: Callable[[Array], Array], samples_per_symbol: float, phases: int) -> Array:
    taps = _whole_vectors(FILTER_SYMBOLS * samples_per_symbol)
    offsets = np.arange(1, taps + 1) - taps // 2 - np.linspace(0, 1, phases + 1)[:, None]
    return response(offsets / samples_per_symbol) / samples_per_symbol


def _whole_vectors(taps: float) -> int:
    return 8 * math.ceil(taps / 8)


def _bank(name: str, rows: Array) -> Tables:
    """As lib/link/filter_bank.h reads it."""
    return {name: rows.repeat(2).astype(np.float32), f"{name}_taps": rows.shape[1]}
