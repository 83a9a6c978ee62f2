# SPDX-License-Identifier: GPL-3.0-or-later
"""What an ideal linear equaliser loses against the capacity of the same multipath, at 3 bits."""

import numpy as np
from gnuradio.dbicm.channels.radio_path import ChannelModel, tdl_paths
from gnuradio.dbicm.constellations.capacity import shannon_limit
from gnuradio.dbicm.numerics.pulse import pulse_spectrum
from scipy.optimize import brentq

BITS, SPREAD_SECONDS, CHANNELS = 3, 100e-9, 100


def loss_db(symbol_rate: float, seed: int) -> float:
    paths = tdl_paths("A", SPREAD_SECONDS * symbol_rate, np.random.default_rng(seed))
    delays, gains = map(np.array, zip(*paths, strict=True))
    frequencies = np.linspace(-1, 1, 2048, endpoint=False)
    response = np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ gains
    folded = (abs(response * pulse_spectrum(frequencies)) ** 2).reshape(2, -1).sum(axis=0)
    folded /= folded.mean()
    capacity_db = brentq(lambda x: np.log2(1 + 10 ** (x / 10) * folded).mean() - BITS, 0, 60)
    return ChannelModel(seed, paths=paths).esn0_for(shannon_limit(BITS)) - capacity_db


if __name__ == "__main__":
    for rate in (1e6, 5e6, 14e6):
        losses = [loss_db(rate, seed) for seed in range(CHANNELS)]
        median, worst = np.percentile(losses, [50, 90])
        print(f"TDL-A, {rate / 1e6:g} Msymbol/s: median {median:.1f} dB, one in ten {worst:.1f}")
