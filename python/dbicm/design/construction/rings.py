# SPDX-License-Identifier: GPL-3.0-or-later
"""Moves the points of a constellation to where they carry the most through the link's limiter."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from ...arguments import Array
from ...constellations.capacity import Capacities
from ...link.levels import MOST_LEAKAGE_DB, PROBE_DOUBT_DB, Outcome, probe, try_drive
from ...link.limiter import Limiter
from ..analysis.densities import likelihoods
from .degree_search import Progress
from .levels import weighed_equivocation

CODE_GAP_DB = 0.4  # from capacity to where a designed code works
PROBE_SYMBOLS = 4096
ROUNDS, STEPS = 3, 20  # after each round, the noise and the delays follow the points
LEAKAGE_COST = 0.1  # in bits, for the square of each dB too much
NUDGE = 2e-3  # far above the rounding of floats


def best_rings(
    start: Array, rate: float, delays: Sequence[int] | None, progress: Progress
) -> tuple[Array, tuple[int, ...]]:
    """The points, with a mean power of 1, and the delays of 0 or 1 unless they are given.

    Points that mirror each other in I or in Q go on doing so.
    """
    parts = np.column_stack([start.real, start.imag]).round(6)
    corners, corner_of = np.unique(abs(parts), axis=0, return_inverse=True)
    free = corners > 0

    def placed(values: Array) -> Array:
        corners[free] = values
        return np.asarray((corners[corner_of.ravel()] * np.sign(parts)) @ [1, 1j])

    values = corners[free] / np.sqrt(2 * abs(start).max())  # their scale is the drive
    for done in range(ROUNDS):
        progress("moving the rings", done / ROUNDS)
        points = _unit(placed(values))
        capacities = Capacities(points)
        pattern = tuple(delays or capacities.best_delays(rate, max_delay=1)[0])
        limiter = Limiter(capacities.limit(rate, pattern) + CODE_GAP_DB, narrow=False)
        noise_db = -_through(limiter, placed(values)).full_scale_db(limiter.esn0_db - CODE_GAP_DB)
        values = minimize(
            lambda own, *rest: _loss(placed(own), *rest),
            values,
            (pattern, limiter, noise_db),
            "SLSQP",
            tol=1e-6,
            options={"maxiter": STEPS, "eps": NUDGE},
        ).x
    return _unit(_unit(placed(values)).round(4)), pattern


def _unit(points: Array) -> Array:
    return np.asarray(points / np.sqrt(np.mean(abs(points) ** 2)))


def _through(limiter: Limiter, points: Array) -> Outcome:
    drive_db = 10 * np.log10(np.mean(abs(points) ** 2))
    return try_drive(limiter, probe(_unit(points), PROBE_SYMBOLS), drive_db)


def _loss(points: Array, delays: Sequence[int], limiter: Limiter, noise_db: float) -> float:
    outcome = _through(limiter, points)
    noise = 10 ** ((noise_db - outcome.useful_db) / 10) + 10 ** (outcome.distortion_db / 10)
    excess_db = max(outcome.leakage_db - MOST_LEAKAGE_DB + PROBE_DOUBT_DB, 0)
    table = likelihoods(_unit(points), noise)
    return weighed_equivocation(table, delays) + LEAKAGE_COST * excess_db**2
