# SPDX-License-Identifier: GPL-3.0-or-later
"""Random channels of each kind that the link is made for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio.dbicm.channels.radio_path import ChannelModel, Imbalance, random_multipath, tdl_paths

Random = np.random.Generator
SYMBOL_RATE = 10e6  # for the delay spreads of 3GPP


def either_sign(random: Random, size: float) -> float:
    return size * random.choice([-1, 1])


def imbalance(random: Random) -> Imbalance:
    return Imbalance(either_sign(random, 1), either_sign(random, 5))


def oscillators(random: Random) -> dict[str, Any]:
    frequency = either_sign(random, 0.25)
    return {
        "frequency": frequency,
        "drift": -1e-8 * np.sign(frequency),  # inward, since a long run would leave the range
        "clock_error": either_sign(random, 200e-6),
    }


def room(random: Random) -> dict[str, Any]:
    return {
        "paths": random_multipath(random),
        "phase_noise_degrees": 0.3,
        "frequency": either_sign(random, 0.1),
        "receiver_imbalance": imbalance(random),
    }


def tone(lowest_db: float, highest_db: float) -> Callable[[Random], dict[str, Any]]:
    return lambda random: {
        "tone_db": random.uniform(lowest_db, highest_db),
        "tone_frequency": random.uniform(-0.5, 0.5),
        "delay": random.uniform(3000, 5000),  # so that it is there before the signal
    }


def carrier(level_db: float, narrowest: float) -> Callable[[Random], dict[str, Any]]:
    return lambda random: {
        "carrier_db": level_db,
        "carrier_frequency": random.uniform(-0.5, 0.5),
        "carrier_width": random.uniform(narrowest, 0.05),
        "delay": random.uniform(3000, 5000),
    }


def satellite(random: Random) -> dict[str, Any]:
    """Low and overhead, at 437 MHz and 9600 baud."""
    return {"drift": -2e-6, "pass_symbols": 5.25e5, "overhead": random.uniform(-2e5, 6e5)}


def tdl(profile: str, nanoseconds: float) -> Callable[[Random], dict[str, Any]]:
    return lambda random: {"paths": tdl_paths(profile, nanoseconds * 1e-9 * SYMBOL_RATE, random)}


CONDITIONS: dict[str, Callable[[Random], dict[str, Any]]] = {
    "clean": lambda random: {},
    "oscillators": oscillators,
    "sample rates": lambda random: {
        "sent_samples_per_symbol": random.choice([2.048, 2.4, 3.125]),
        "samples_per_symbol": random.choice([2.048, 2.4, 3.125]),
    },
    "mirrored": lambda random: {"mirrored": True},
    "receiver's IQ": lambda random: {"receiver_imbalance": imbalance(random)},
    "transmitter's IQ": lambda random: {"transmitter_imbalance": imbalance(random)},
    "phase noise 0.3": lambda random: {"phase_noise_degrees": 0.3},
    "phase noise 0.6": lambda random: {"phase_noise_degrees": 0.6},
    "multipath": lambda random: {"paths": random_multipath(random)},
    "TDL-A 30 ns": tdl("A", 30),
    "TDL-A 100 ns": tdl("A", 100),
    "TDL-D 30 ns": tdl("D", 30),
    "TDL-D 100 ns": tdl("D", 100),
    "Rice": lambda random: {"doppler": 5e-4, "rice_k_db": 10},
    "Rayleigh": lambda random: {"doppler": 1e-3},
    "tone": lambda random: {"tone_db": -10, "tone_frequency": random.uniform(-0.5, 0.5)},
    "strong tone": tone(10, 20),
    "strongest tone": tone(20, 20),
    "carrier -10 dB": carrier(-10, 0.005),
    "carrier 0 dB": carrier(0, 0.005),
    "carrier 10 dB": carrier(10, 0.005),
    "widest carrier 10 dB": carrier(10, 0.05),
    "drift": lambda random: {"drift": either_sign(random, 2e-6)},
    "satellite": satellite,
    "bursts": lambda random: {"burst_db": 10},
    "clicks": lambda random: {"click_db": 13},
    "room": room,
}


def draw(condition: str, seed: int) -> ChannelModel:
    """Every channel also has a random delay and phase, and a small frequency offset."""
    random = np.random.default_rng(seed)
    basics = {"delay": random.uniform(50, 150), "frequency": random.uniform(-0.02, 0.02)}
    return ChannelModel(seed, **basics | CONDITIONS[condition](random))
