# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings a signal to the centre of a recording, whose captures may each be tuned elsewhere."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arguments import Array
from .recording import CHUNK_SAMPLES


class Mixer:
    """`shifts` are pairs of a first sample, from 0 up, and the cycles a sample from there on.

    The samples of several channels take turns, so each channel gets a fixed phase of its own.
    """

    def __init__(self, shifts: Sequence[tuple[int, float]], channels: int = 1):
        self._starts = [start * channels for start, _ in shifts]
        self._shifts, self._channels = [shift / channels for _, shift in shifts], channels
        self._position, self._is_needed = 0, any(self._shifts)

    def apply(self, samples: Array) -> Array:
        if not self._is_needed:
            return samples
        mixed, done = np.zeros_like(samples), 0
        while done < len(samples):
            index = bisect_right(self._starts, self._position)
            ends = [start - self._position for start in self._starts[index : index + 1]]
            count, shift = min(len(samples) - done, CHUNK_SAMPLES, *ends), self._shifts[index - 1]
            if abs(shift) * self._channels <= 0.5:  # or else this capture does not hold the signal
                phase = np.complex64(np.exp(2j * np.pi * (shift * self._position % 1)))
                with np.errstate(all="ignore"):  # a wrong format gives any values
                    mixed[done:][:count] = samples[done:][:count] * _wave(shift)[:count] * phase
            done += count
            self._position += count
        return mixed


@lru_cache(maxsize=8)
def _wave(shift: float) -> Array:
    return np.exp(2j * np.pi * shift * np.arange(CHUNK_SAMPLES)).astype(np.complex64)
