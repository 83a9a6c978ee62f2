# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded payloads and noise, made from raw random words since those are stable and quick."""

import numpy as np

from ..checks import Array


class RandomSource:
    def __init__(self, *seeds: int):
        self._words = np.random.SFC64(np.random.SeedSequence(seeds))

    def bits(self, count: int) -> Array:
        return np.unpackbits(self._words.random_raw(-(-count // 64)).view(np.uint8), count=count)

    def add_noise(self, symbols: Array, noise_power: float) -> None:
        """Adds complex Gaussian noise to complex64 symbols, in place, by Box and Muller."""
        words = self._words.random_raw(len(symbols)).view(np.int32).reshape(2, -1)
        radius, angle = words.astype(np.float32)
        np.abs(radius, out=radius)
        radius += np.float32(0.5)
        radius *= np.float32(2.0**-31)
        np.log(radius, out=radius)
        radius *= np.float32(-noise_power)
        np.sqrt(radius, out=radius)
        angle *= np.float32(np.pi * 2.0**-31)
        symbols.real += radius * np.cos(angle)
        symbols.imag += radius * np.sin(angle)
