# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded payloads, noise and fades, from raw random words since those are stable and quick."""

import numpy as np

from ..arguments import Array
from ..installation import compiled_module
from .fading import Fading

_engine = compiled_module("_engine")


class RandomSource:
    def __init__(self, *seeds: int):
        self._words = np.random.SFC64(np.random.SeedSequence(seeds))

    def words(self, count: int) -> Array:
        return np.asarray(self._words.random_raw(count))

    def bits(self, count: int) -> Array:
        return np.unpackbits(self.words(-(-count // 64)).view(np.uint8), count=count)

    def add_noise(self, symbols: Array, noise_power: float, only_real: bool = False) -> None:
        """Adds complex Gaussian noise to complex64 symbols, in place.

        Its real part alone costs half as much, and needs a multiple of 32 symbols.
        """
        words = self.words(len(symbols) // 2 if only_real else len(symbols))
        _engine.add_noise(symbols, words.view(np.int32), noise_power)


class Propagation:
    """One stream's way through a channel and a perfect equaliser, a piece at a time."""

    def __init__(
        self,
        fading: Fading | None,
        coherence: int,
        noise_power: float,
        source: RandomSource,
        only_real: bool = False,
    ):
        self._only_real = only_real
        self._fading, self._coherence = fading, coherence
        self._noise_power = noise_power
        self._source = source
        self._gain = np.float32(1)
        self._gain_left = 0  # symbols

    def apply(self, symbols: Array) -> Array | None:
        """Turns x into y/h, in place. Returns N0/|h|^2 for each symbol, if there is fading."""
        if self._fading is None:
            self._source.add_noise(symbols, self._noise_power, self._only_real)
            return None
        gains = self._gains(self._fading, len(symbols))
        symbols *= gains
        self._source.add_noise(symbols, self._noise_power, self._only_real)
        with np.errstate(all="ignore"):  # a gain of 0 erases its symbol
            symbols *= 1 / gains
            return np.asarray(np.float32(self._noise_power) / gains**2)

    def _gains(self, fading: Fading, count: int) -> Array:
        """|h| alone: the noise is circular, so the phase of h changes nothing."""
        coherence, left = self._coherence, self._gain_left
        drawn = np.full(max(0, -((left - count) // coherence)), fading.line_of_sight, np.complex64)
        self._source.add_noise(drawn, fading.scattered_power)
        gains = np.r_[self._gain, np.abs(drawn)]
        self._gain, self._gain_left = gains[-1], left + len(drawn) * coherence - count
        return np.asarray(gains[(np.arange(count) - left) // coherence + 1])
