# SPDX-License-Identifier: GPL-3.0-or-later
"""The shapes of distortion that are fitted to the pilots, in lib/link/sync/compression.cc."""

import numpy as np

from ..arguments import Array
from ..numerics.pulse import root_raised_cosine

SYMBOL_REACH, HALF_REACH = 5, 4  # to either side of a pilot; the pulse is weak beyond
KNEE = 1.2  # of the rms: about where a limiter sets in at the levels that reach furthest
LARGEST_RADIUS = 2.4  # of a shaped preset's corner
CURVE_DEGREE = 3
NODES = 16  # of Gauss-Hermite quadrature


def half_pulse() -> Array:
    reach = 2 * SYMBOL_REACH + HALF_REACH
    return root_raised_cosine(np.arange(-reach, reach + 1) / 2)


def shape_curves() -> Array:
    """For each shape, the mean gain that it gives a symbol, as a polynomial in its radius.

    The shapes are an amplifier's gentle bend and a limiter's knee. Neighbours count as Gaussian.
    """
    times = np.arange(-HALF_REACH, HALF_REACH + 1)[:, None] / 2
    taps = root_raised_cosine(times - np.arange(-SYMBOL_REACH, SYMBOL_REACH + 1))
    own = taps[:, SYMBOL_REACH]
    spread = np.sqrt((taps**2).sum(axis=1) - own**2)
    nodes, weights = np.polynomial.hermite.hermgauss(NODES)
    neighbours, chances = (nodes[:, None] + 1j * nodes).ravel(), np.outer(weights, weights) / np.pi

    radii = np.linspace(0.1, LARGEST_RADIUS, 24)
    signal = (radii[:, None] * own)[..., None] + spread[:, None] * neighbours
    bends = abs(signal), 2 * (1 - KNEE / np.maximum(abs(signal), KNEE))
    gains = [(bend * signal.real) @ chances.ravel() @ own / 2 / radii for bend in bends]
    return np.asarray(np.polynomial.polynomial.polyfit(radii, np.transpose(gains), CURVE_DEGREE).T)


def radius_moments(points: Array) -> Array:
    """What each term of such a polynomial adds to the mean gain, weighted by power."""
    return np.asarray(np.mean(abs(points)[:, None] ** (2 + np.arange(CURVE_DEGREE + 1)), axis=0))
