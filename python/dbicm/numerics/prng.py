# SPDX-License-Identifier: GPL-3.0-or-later
"""SplitMix64, the generator behind the signal. NumPy's own may change between versions."""

import numpy as np

from ..arguments import Array

INTERLEAVER_SEED = 1
SCRAMBLER_SEED = 2


def splitmix64(seed: int, count: int) -> Array:
    z = np.uint64(seed) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def permutation(seed: int, count: int) -> Array:
    return np.argsort(splitmix64(seed, count), kind="stable")


def interleaver(label_bits: Array, piece: int) -> Array:
    """Shuffles pieces of so many bits, and then sends each bit on its label bit."""
    firsts = piece * permutation(INTERLEAVER_SEED, len(label_bits) // piece)
    order = (firsts[:, None] + np.arange(piece)).ravel()
    return order[np.argsort(label_bits[order], kind="stable")]


def bits(seed: int, count: int) -> Array:
    return (splitmix64(seed, count) >> np.uint64(63)).astype(np.uint8)
