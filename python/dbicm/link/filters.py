# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters that send and receive the link's pulse. Times are in symbols."""

import math

import numpy as np

from ..arguments import Array
from ..numerics.archive import Tables
from ..numerics.pulse import (
    FINEST_PHASES,
    low_pass,
    pulse_phases,
    pulse_scale,
    pulse_spectrum,
    raised_cosine,
)
from . import compression
from .limiter import PHASES, Limiter, shaping_filter

OUTPUT_TAPS = 16  # from the limiter's samples to the radio's
FILTER_SYMBOLS = 8  # the length of the receiver's low-pass filters
KAISER_BETA = 7
# As in lib/link/sync: the bins of the equaliser, and the steps and reach of a path's delay.
EQUALISER_BINS = 2048
DELAY_STEPS = 16
DELAY_SYMBOLS = 32


def transmit_filters(samples_per_symbol: float, limiter: Limiter) -> Tables:
    scale, steps = pulse_scale(samples_per_symbol), FINEST_PHASES // PHASES
    offsets = (
        np.arange(1, OUTPUT_TAPS + 1) - OUTPUT_TAPS // 2 - np.linspace(0, 1, steps + 1)[:, None]
    )
    pulse = pulse_phases(samples_per_symbol) * scale
    floats = {
        "limiter_ceiling": limiter.ceiling,
        "limiter_pulse": shaping_filter() * scale,
        "limiter_weights": [(step.before, step.after) for step in limiter.steps],
        "limiter_filters": [step.taps for step in limiter.steps],
        "limiter_midpoints": [] if limiter.midpoints is None else limiter.midpoints,
    }
    return {
        **filter_bank("pulse", np.pad(pulse, ((0, 0), (-pulse.shape[1] % 8, 0)))),
        **filter_bank("limiter_output", low_pass(offsets, 1 / 2, OUTPUT_TAPS, KAISER_BETA)),
        **{name: np.asarray(values, np.float32) for name, values in floats.items()},
    }


def receive_filters(samples_per_symbol: float) -> Tables:
    reach = DELAY_SYMBOLS * DELAY_STEPS
    shapes = {
        "pulse_spectrum": pulse_spectrum(np.fft.fftfreq(EQUALISER_BINS, 1 / 2)),
        "raised_cosine": raised_cosine(np.arange(-reach, reach + 1) / DELAY_STEPS),
        "half_pulse": compression.half_pulse(),
        "compression_curves": compression.shape_curves(),
        "compression_knee": np.array(compression.KNEE),
    }
    phases = math.ceil(256 / samples_per_symbol)
    return {
        **{name: values.astype(np.float32) for name, values in shapes.items()},
        **filter_bank("search_filter", _phases(0.72, samples_per_symbol, phases)),
        **filter_bank("channel_filter", _phases(1, samples_per_symbol, phases)),
        **filter_bank("interpolator", _phases(1, 2, DELAY_STEPS // 2)),
    }


def _phases(cutoff: float, samples_per_symbol: float, phases: int) -> Array:
    """It falls from 0.3 of the symbol rate below the cutoff to as far above it."""
    taps = whole_vectors(FILTER_SYMBOLS * samples_per_symbol)
    offsets = np.arange(1, taps + 1) - taps // 2 - np.linspace(0, 1, phases + 1)[:, None]
    response = low_pass(offsets / samples_per_symbol, cutoff, FILTER_SYMBOLS, KAISER_BETA)
    return response / samples_per_symbol


def whole_vectors(taps: float) -> int:
    return 8 * math.ceil(taps / 8)


def filter_bank(name: str, rows: Array) -> Tables:
    """As lib/link/filter_bank.h reads it."""
    return {name: rows.repeat(2).astype(np.float32), f"{name}_taps": rows.shape[1]}
