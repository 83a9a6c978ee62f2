# SPDX-License-Identifier: GPL-3.0-or-later
"""How hard to drive the limiter for a level, and what a scheme needs there.

A drive is the mean power before the limiter, and a level the mean power after it, both in dB
against full scale. They are related by running the limiter on a fixed stretch of symbols.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..arguments import Array, real_number, show, unwrapped
from ..numerics import prng
from ..numerics.pulse import pulse_scale
from ..scheme import Scheme
from .limiter import PHASES, Limiter, leakage_db, matched
from .margin import needed_esn0_db

Level = float | str | None

MOST_LEAKAGE_DB = -30
PULSE_LEAKAGE_DB = -59  # since the pulse is cut off
PROBE_DOUBT_DB = 0.4  # by which a long transmission may leak more than the probe
# With less room under what the scheme bears, the limiter's distortion alone could make it fail.
LEAST_ROOM_DB = 6
LOWEST_LEVEL_DB = -100
PROBE_SYMBOLS = 2**14
PROBE_SEED = 6
KNOWN_SHARE = 1 / 25  # of the symbols are preambles and pilots
DRIVES_DB = (-13, -10, -8, -6.5, -5, -4, -3, -2, -1, 0, 1, 2.5, 4, 6)
FINE_DB = 0.01


@dataclass(frozen=True)
class Outcome:
    """What the limiter makes of a drive."""

    drive_db: float
    level_db: float
    leakage_db: float
    useful_db: float  # the power of the symbols that were meant, at a matched filter
    distortion_db: float  # and that of their error, against them

    def full_scale_db(self, esn0_db: float) -> float:
        """The Es/N0 of a tone at full scale, where noise and distortion leave the symbols this."""
        room = 10 ** (-esn0_db / 10) - 10 ** (self.distortion_db / 10)
        return -10 * math.log10(room) - self.useful_db if room > 0 else math.inf


def probe(points: Array, count: int = PROBE_SYMBOLS) -> Array:
    """Each point equally often, with as many known symbols as the link sends, in a fixed order."""
    data = round(count * (1 - KNOWN_SHARE) / len(points)) * len(points)
    known = 1j ** (np.arange(max(count - data, 0)) + 0.5)
    symbols = np.r_[np.resize(points, data), known]
    return np.asarray(symbols[prng.permutation(PROBE_SEED, len(symbols))])


def try_drive(limiter: Limiter, symbols: Array, drive_db: float) -> Outcome:
    signal = limiter.apply(symbols * 10 ** (drive_db / 20))
    heard = matched(signal)
    meant = symbols * np.vdot(symbols, heard).real / np.vdot(symbols, symbols).real
    # A code leans most on the outer points, so their errors count more. This weight fits the link.
    errors = (heard - meant) * abs(symbols)
    level, useful, error = (
        10 * math.log10(np.mean(np.abs(x) ** 2, dtype=np.float64)) for x in (signal, meant, errors)
    )
    return Outcome(drive_db, level, leakage_db(signal), useful, error - useful)


class Levels:
    """Those that one scheme may have, at one kind of sample rate."""

    def __init__(self, scheme: Scheme, narrow: bool):
        self._scheme, self.needed_db = scheme, needed_esn0_db(scheme)
        self.limiter = Limiter(self.needed_db, narrow)

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        """In fine steps, as far as the leakage and the distortion allow."""
        symbols = probe(self._scheme.constellation)
        tried = [list(vars(try_drive(self.limiter, symbols, x)).values()) for x in DRIVES_DB]
        fine = PchipInterpolator(DRIVES_DB, tried)(np.arange(DRIVES_DB[0], DRIVES_DB[-1], FINE_DB))
        outcomes = [Outcome(*row) for row in fine.tolist()]
        return outcomes[: next((i for i, x in enumerate(outcomes) if i and self._fault(x)), None)]

    def _fault(self, outcome: Outcome) -> str | None:
        if outcome.leakage_db > MOST_LEAKAGE_DB - PROBE_DOUBT_DB:
            return f"the next channel would be less than {-MOST_LEAKAGE_DB} dB down"
        if outcome.distortion_db > -self.needed_db - LEAST_ROOM_DB:
            return "the limiter would distort more than the scheme bears"
        return None

    @property
    def highest_db(self) -> float:
        return math.floor(10 * self._outcomes[-1].level_db) / 10

    @cached_property
    def best_db(self) -> float:
        """The level that reaches furthest, to a tenth of a dB."""
        best = min(self._outcomes, key=lambda outcome: outcome.full_scale_db(self.needed_db))
        return min(round(best.level_db, 1), self.highest_db)

    def at(self, level_db: float) -> Outcome:
        if level_db <= DRIVES_DB[0]:  # where the limiter has next to nothing to do
            return _untouched(level_db)
        if level_db > self.highest_db:
            beyond = try_drive(self.limiter, probe(self._scheme.constellation), self._past_highest)
            raise ValueError(
                f"level_db is {level_db:g}, and this scheme takes at most {self.highest_db:g}"
                f"{f' below {PHASES} samples a symbol' * self.limiter.narrow}: above that, "
                f"{self._fault(beyond) or 'samples would exceed full scale'}. "
                f'"max" gives {self.best_db:g}, which reaches furthest'
            )
        return min(self._outcomes, key=lambda outcome: abs(outcome.level_db - level_db))

    @property
    def _past_highest(self) -> float:
        return self._outcomes[-1].drive_db + 10 * FINE_DB


def levels_of(scheme: Scheme, samples_per_symbol: float) -> Levels:
    return _levels(scheme, samples_per_symbol < PHASES)


_levels = lru_cache(maxsize=64)(Levels)


def sent_at(scheme: Scheme, samples_per_symbol: float, level_db: Level) -> Outcome:
    """With no level, the scheme's recommended one, or else the highest that needs no limiter."""
    if level_db is None and (level_db := scheme.recommended.get("level_db")) is None:
        strongest = max(abs(scheme.constellation).max(), 1)
        return _untouched(20 * math.log10(pulse_scale(samples_per_symbol) / strongest))
    levels = levels_of(scheme, samples_per_symbol)
    return levels.at(levels.best_db if isinstance(level_db, str) else level_db)


def leakage_at(scheme: Scheme, samples_per_symbol: float, level_db: Level, spacing: float) -> float:
    """Into a channel so many symbol rates away, in dB. Beyond the band that the limiter works in,
    only the radio's own leakage is left, and this gives minus infinity."""
    if spacing >= PHASES / 2 + 0.5:
        return -math.inf
    drive = 10 ** (sent_at(scheme, samples_per_symbol, level_db).drive_db / 20)
    limiter = levels_of(scheme, samples_per_symbol).limiter
    return leakage_db(limiter.apply(drive * probe(scheme.constellation)), spacing)


def _untouched(level_db: float) -> Outcome:
    return Outcome(level_db, level_db, PULSE_LEAKAGE_DB, level_db, -math.inf)


def check_level(level_db: object) -> Level:
    level_db = unwrapped(level_db)
    if isinstance(level_db, str):
        if level_db.lower() != "max":
            raise ValueError(f'level_db is {show(level_db)}, and must be a number of dB, or "max"')
        return "max"
    return None if level_db is None else real_number("level_db", level_db, LOWEST_LEVEL_DB, 0)
