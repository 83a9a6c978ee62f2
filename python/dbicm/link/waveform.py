# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables for the signal on the air. docs/link-format.md defines it."""

from functools import lru_cache

import numpy as np

from .. import prng
from ..checks import Array, whole_number
from ..fast.tables import pack
from ..scheme import Scheme
from .outer_code import outer_code_tables

LINK_VERSION = 1
ROLL_OFF = 0.25
PULSE_SYMBOLS = 16
LEAD_SYMBOLS = 128  # the sync word and the header
MIN_BLOCK_DATA = 4000
MAX_BLOCK_SLOTS = 255
MAX_FRAME_SLOTS = 2**20
SYNC_SEED, HEADER_SEED, PILOT_SEED = 3, 4, 5
PEAK = 0.99  # of full scale, for the worst possible run of symbols
FILTER_PHASES = 64


def block_slots(scheme: Scheme) -> int:
    return min(-(-MIN_BLOCK_DATA // scheme.slot_symbols), MAX_BLOCK_SLOTS)


def pilot_spacing(scheme: Scheme) -> int:
    """Longer blocks spend less on their lead, so they can afford more pilots."""
    return 50 if block_slots(scheme) * scheme.slot_symbols < 2 * MIN_BLOCK_DATA else 32


def block_symbols(scheme: Scheme) -> int:
    data = block_slots(scheme) * scheme.slot_symbols
    return LEAD_SYMBOLS + data + -(-data // pilot_spacing(scheme))


def root_raised_cosine(symbols: Array) -> Array:
    """With unit energy, and cut off at half of PULSE_SYMBOLS."""
    t = np.asarray(symbols, np.float64)
    sides = [np.cos(np.pi * (t + s / 4)) * np.sinc(ROLL_OFF * t + s / 4) for s in (1, -1)]
    pulse = (1 - ROLL_OFF) * np.sinc((1 - ROLL_OFF) * t) + ROLL_OFF * (sides[0] + sides[1])
    return np.where(abs(t) <= PULSE_SYMBOLS / 2, pulse, 0)


def transmit_pulse(scheme: Scheme, samples_per_symbol: int) -> Array:
    """Scaled so that no run of symbols can leave the DAC's range."""
    times = np.arange((PULSE_SYMBOLS + 1) * samples_per_symbol) / samples_per_symbol
    pulse = root_raised_cosine(times - PULSE_SYMBOLS / 2)
    worst_sum = abs(pulse).reshape(-1, samples_per_symbol).sum(axis=0).max()
    return pulse * PEAK / (worst_sum * max(abs(scheme.constellation).max(), 1))


def signal_power(scheme: Scheme, samples_per_symbol: int) -> float:
    return float(np.sum(transmit_pulse(scheme, samples_per_symbol) ** 2) / samples_per_symbol)


@lru_cache(maxsize=4)
def link_tables(scheme: Scheme, samples_per_symbol: int) -> bytes:
    whole_number("frame_slots", scheme.frame_slots, 1, MAX_FRAME_SLOTS)
    pilot_count = max(block_slots(scheme) * scheme.slot_symbols // pilot_spacing(scheme) + 1, 509)
    pilots = (1 - 2.0 * prng.bits(PILOT_SEED, 2 * pilot_count)) / np.sqrt(2)
    taps = PULSE_SYMBOLS * samples_per_symbol
    offsets = np.arange(1, taps + 1) - taps // 2 - np.linspace(0, 1, FILTER_PHASES + 1)[:, None]
    waveform = {
        "sync": 1 - 2.0 * prng.bits(SYNC_SEED, LEAD_SYMBOLS // 2),
        "pilots": pilots,
        "pulse": transmit_pulse(scheme, samples_per_symbol),
        "filter_bank": root_raised_cosine(offsets.repeat(2) / samples_per_symbol)
        / samples_per_symbol,
        # Gardner's detector at unit signal power, for a raised-cosine pulse.
        "detector_slope": np.array(8 * np.sin(np.pi * ROLL_OFF / 2) / (4 - ROLL_OFF**2)),
    }
    layout = {
        "k": scheme.code.k,
        "slot_symbols": scheme.slot_symbols,
        "frame_slots": scheme.frame_slots,
        "block_slots": block_slots(scheme),
        "pilot_spacing": pilot_spacing(scheme),
        "samples_per_symbol": samples_per_symbol,
        "fingerprint": int(scheme.fingerprint[:3], 16),
    }
    return pack(
        {
            **layout,
            **{name: values.astype(np.float32) for name, values in waveform.items()},
            "header_mask": prng.bits(HEADER_SEED, LEAD_SYMBOLS),
            **outer_code_tables(scheme.code),
        }
    )


def check_samples_per_symbol(value: object) -> int:
    return whole_number("samples_per_symbol", value, 2, 64)
