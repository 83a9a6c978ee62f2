# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind estimation of N0 from the mean squared distance to the nearest point.

That distance understates N0 once samples stray to other points, by a factor that depends on the
constellation alone. A table undoes it.
"""

import numpy as np
from scipy.spatial import KDTree

from .checks import Array

# As in lib/kernels/demap.h.
MAX_SAMPLE_POWER = 1024
MAX_SQUARED_DISTANCE = 4
MIN_NOISE_POWER = 1e-6


def usable(samples: Array, noise_powers: Array | float = 0.0) -> Array:
    """Samples that are not finite, or huge even for their own N0, carry no information."""
    with np.errstate(over="ignore", invalid="ignore"):
        limit = MAX_SAMPLE_POWER * np.maximum(noise_powers, 1)
        return np.asarray((np.abs(samples) ** 2 < limit) & np.isfinite(noise_powers))


def _tree(points: Array) -> KDTree:
    distinct = np.unique(np.round(points, 7))
    return KDTree(np.column_stack([distinct.real, distinct.imag]))


def _offsets(levels: Array, values: Array) -> Array:
    """From the nearest of the sorted levels."""
    return np.asarray(values - levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)])


def mean_squared_distance(points: Array, samples: Array) -> float:
    rounded = np.unique(np.round(points, 7))
    across, up = np.unique(rounded.real), np.unique(rounded.imag)
    if len(across) * len(up) == len(rounded):  # on a grid, a tree takes ten times as long
        squares = _offsets(across, samples.real) ** 2 + _offsets(up, samples.imag) ** 2
    else:
        squares = _tree(points).query(np.column_stack([samples.real, samples.imag]))[0] ** 2
    return float(np.minimum(squares, MAX_SQUARED_DISTANCE).mean())


def calibration(points: Array) -> tuple[Array, Array]:
    """Returns the logarithms of mean squared distances, and of the N0 that cause them."""
    index = np.arange(max(8192, 32 * len(points)))
    # A sunflower spiral samples the Gaussian far more evenly than random draws do.
    noise = np.sqrt(-np.log((index + 0.5) / len(index))) * np.exp(1j * np.pi * (5**0.5 - 1) * index)
    tree = _tree(points)
    spacing = tree.query(tree.data, k=2)[0][:, 1].min()
    powers = np.r_[min(1e-9, spacing**2 / 100), np.geomspace(spacing**2 / 30, 30, 28)]
    sent = points[(index + index // len(points)) % len(points)]
    distances = [mean_squared_distance(points, sent + power**0.5 * noise) for power in powers]
    return np.log(distances), np.log(powers)
