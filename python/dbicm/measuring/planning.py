# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the Es/N0 of a curve's next point. It needs only the points so far, so runs resume."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..simulation import ErrorRates
from ..simulation.statistics import Counts

STEP_DB = 0.2
TOP_FER = 0.8  # a curve starts at a point above this
FEWEST_ERRORS = 3  # it ends at a point with fewer, which is too uncertain to draw a line to
WIDEST_RATIO = 4  # of the error rates of two neighbours, for a crossing to be read between them
# A closer pair is not split. It allows for a quarter of a step, and for the scatter of each
# measured Es/N0.
FINEST_GAP_DB = 0.085
MOST_POINTS = 40  # a loop that drifts would be chased for ever


class Point(NamedTuple):
    """Its errors leave out the undetected ones, which are a code's floor and not its waterfall."""

    esn0_db: float
    errors: int
    codewords: int

    @property
    def fer(self) -> float:
        """No errors count as half of one."""
        return max(self.errors, 0.5) / self.codewords

    @property
    def is_top(self) -> bool:
        return self.errors >= TOP_FER * self.codewords

    @property
    def is_bottom(self) -> bool:
        return self.errors < FEWEST_ERRORS and not self.is_top


def point_of(esn0_db: float, counts: Counts | ErrorRates) -> Point:
    return Point(esn0_db, counts.codeword_errors - counts.undetected_errors, counts.codewords)


def next_esn0_db(points: Sequence[Point], first_db: float, highest_db: float) -> float | None:
    """None once the waterfall is covered, or as much of it as lies below `highest_db`."""
    if not points:
        return min(first_db, highest_db)
    if len(points) >= MOST_POINTS:
        return None
    if not any(point.is_top for point in points):
        return points[0].esn0_db - _step(sum(point.is_bottom for point in points))
    for left, right in pairwise(points):
        is_steep = left.fer > WIDEST_RATIO * right.fer and not left.is_bottom
        if is_steep and right.esn0_db - left.esn0_db > FINEST_GAP_DB:
            return (left.esn0_db + right.esn0_db) / 2
    last = points[-1]
    if any(point.is_bottom for point in points) or last.esn0_db > highest_db - FINEST_GAP_DB:
        return None
    alike = sum(point.fer < 2 * last.fer for point in points)  # on the top, or on a floor
    return min(last.esn0_db + _step(alike), highest_db)


def _step(points_with_no_news: int) -> float:
    return STEP_DB * 2 ** min(max(points_with_no_news - 3, 0), 3)


def is_of_use(points: Sequence[Point], esn0_db: float) -> bool:
    """Whether a point here, which another decoder has asked for, would add to this curve."""
    lowest = max((point.esn0_db for point in points if point.is_top), default=-math.inf)
    highest = min((point.esn0_db for point in points if point.is_bottom), default=math.inf)
    is_new = all(abs(point.esn0_db - esn0_db) > FINEST_GAP_DB / 2 for point in points)
    return lowest < esn0_db < highest and is_new
