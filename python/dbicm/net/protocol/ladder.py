# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the MODCOD to send on, from what the other end reports."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from .frames import Quality

# In dB. Resending mends the odd loss, so little margin is needed. The gap keeps it from dithering.
CLIMBING_MARGIN, STAYING_MARGIN = 0.5, 0.15
# The margin is the median of so many reports, which outvote a short gap in the signal.
REPORTS = 11
# A MODCOD is left once it has done worse than the next would, by the air of so many reports.
PATIENCE = 8
LEAST_LOSS = 0.2  # a share of the codewords. Less may well be gaps, which no MODCOD avoids.
# It is then barred for so many reports' time. The MODCODs above open one by one, each after a
# probation, and a failure in that doubles the next bar.
FIRST_BAR, LONGEST_BAR, PROBATION = 100, 1600, 50


@dataclass(frozen=True)
class Modcod:
    """One scheme of a ladder: a modulation and a code."""

    fingerprint: int  # as in the link's header
    cost_db: float  # the path that it needs, as the Es/N0 of a tone at full scale
    bytes_a_second: float


class Ladder:
    """The MODCODs rise in cost and in rate.

    Attributes:
        modcod: The index of the one to send on.
        margin_db: That MODCOD's, by the last reports.
    """

    def __init__(self, modcods: Sequence[Modcod], report_seconds: float):
        self._modcods, self._report_seconds = modcods, report_seconds
        self._places = {modcod.fingerprint: index for index, modcod in enumerate(modcods)}
        self._paths: deque[float] = deque(maxlen=REPORTS)
        self._last = Quality()
        self._shortfall = 0.0
        self._is_proven = True  # a codeword has passed on this MODCOD
        self._open_modcods, self._next_opens, self._bar = len(modcods), -math.inf, FIRST_BAR
        self._probation_ends = -math.inf
        self.modcod = 0

    @property
    def margin_db(self) -> float | None:
        if not self._paths:
            return None
        return statistics.median(self._paths) - self._modcods[self.modcod].cost_db

    def fall(self, now: float) -> None:
        """For when no reports come. Where both ends have climbed too far, that is the only sign."""
        if self.modcod and not self._is_proven:
            self._bar_modcod(now)
        self._paths.clear()
        self._last = Quality()
        self._move(0)

    def hear(self, quality: Quality, now: float) -> None:
        last, self._last = self._last, quality
        if quality.modcod not in self._places:
            return
        heard = self._places[quality.modcod]
        self._paths.append(quality.margin_db + self._modcods[heard].cost_db)
        if heard == self.modcod > 0 and last.modcod == quality.modcod:
            self._count_losses(last, quality, now)
        if len(self._paths) > REPORTS // 2:
            self._move(self._best(now))

    def _best(self, now: float) -> int:
        path_db = statistics.median(self._paths)
        if self._open_modcods < len(self._modcods) and now >= self._next_opens:
            self._open_modcods += 1
            self._next_opens = self._probation_ends = now + PROBATION * self._report_seconds
        fitting = (
            index
            for index, modcod in enumerate(self._modcods[: self._open_modcods])
            if path_db - modcod.cost_db
            >= (CLIMBING_MARGIN if index > self.modcod else STAYING_MARGIN)
        )
        return max(fitting, default=0)

    def _count_losses(self, last: Quality, quality: Quality, now: float) -> None:
        """They show when the margin lies, as it does where an interferer spares the pilots."""
        if not (codewords := (quality.codewords - last.codewords) % 2**16):
            return
        lost = (quality.failed_codewords - last.failed_codewords) % 2**16 / codewords
        lower, own = (
            modcod.bytes_a_second for modcod in self._modcods[self.modcod - 1 : self.modcod + 1]
        )
        self._shortfall = max(self._shortfall + lost - max(1 - lower / own, LEAST_LOSS), 0)
        self._is_proven |= lost < 1
        if self._shortfall > PATIENCE:
            self._bar_modcod(now)
            self._move(self.modcod - 1)

    def _bar_modcod(self, now: float) -> None:
        self._bar = min(2 * self._bar, LONGEST_BAR) if now < self._probation_ends else FIRST_BAR
        self._open_modcods, self._next_opens = self.modcod, now + self._bar * self._report_seconds

    def _move(self, modcod: int) -> None:
        if modcod != self.modcod:
            self._is_proven, self._shortfall, self.modcod = modcod < self.modcod, 0, modcod
