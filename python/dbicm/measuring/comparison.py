# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulator's curves in white noise, to draw beside measured ones."""

from ..link.margin import needed_esn0_db
from ..simulation import ErrorRates, simulate
from ..simulation.sweep import StoppingRule
from .curves import MeasuredCurves
from .planning import STEP_DB, Point, next_esn0_db, point_of

HIGHEST_ESN0_DB = 60


def simulated_beside(curves: MeasuredCurves, rule: StoppingRule) -> list[ErrorRates]:
    """Its points are chosen as a measurement's are, since the radios may have shifted those."""
    first_db, everything = needed_esn0_db(curves.scheme) - 2 * STEP_DB, []
    for decoder, settings in curves.receivers.items():
        points: list[Point] = []
        while (esn0_db := next_esn0_db(sorted(points), first_db, HIGHEST_ESN0_DB)) is not None:
            (point,) = simulate(
                curves.scheme,
                esn0_db=esn0_db,
                decoder=decoder,
                window=settings.window,
                iterations=settings.iterations,
                ldpc_iterations=settings.ldpc_iterations,
                min_errors=rule.min_errors,
                max_codewords=rule.max_codewords,
            )
            points.append(point_of(esn0_db, point))
            everything.append(point)
    return everything
