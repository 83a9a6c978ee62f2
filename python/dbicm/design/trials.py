# SPDX-License-Identifier: GPL-3.0-or-later
"""Short simulations, for what no threshold shows: a code's slope and its floor."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..constellations.capacity import Capacities
from ..scheme import Scheme, settings_for, signal_for
from ..simulation import ErrorRates, simulate
from .construction.degree_search import Progress

SHORT_BITS = 20_000  # a longer code's waterfall is too steep for chance to matter
LONG_ITERATIONS, LONG_BITS = 200, 64800
CODEWORDS_A_GENERATION = 60
GENERATIONS_A_CANDIDATE = 40
SHOULDER = 0.03  # the codeword error rate at which a waterfall is taken to begin
SHOULDER_ERRORS = 20
# The floor is looked at so much above the waterfall's foot, where an error weighs so much more.
FLOOR_DB, FLOOR_WEIGHT = 0.25, 10
SEARCH_DB = 12
# A window fails in long and rare bursts, so an undecided comparison is repeated for longer.
TRIAL_LENGTHS = 1, 5


def exit_iterations_for(n: int) -> int:
    """Chance closes a short code's narrow tunnel, so it is designed to converge sooner.

    By simulation, 60 iterations suit 8640 bits, and 200 suit 64800.
    """
    return min(max(round(LONG_ITERATIONS * (n / LONG_BITS) ** 0.6), 30), LONG_ITERATIONS)


@dataclass(frozen=True)
class Trial:
    foot: ErrorRates  # of the waterfall
    floor: ErrorRates

    @property
    def cost(self) -> float:
        return self.foot.fer + FLOOR_WEIGHT * self.floor.fer


def best_candidate(
    make: Callable[[int], Scheme], generations: int, seed: int, progress: Progress
) -> tuple[Scheme, Trial | None]:
    """`make` takes a seed. A longer search has more candidates, and simulates each for longer.

    The trial that is returned had noise that played no part in the choice.
    """
    first, codewords = make(seed), CODEWORDS_A_GENERATION * generations
    if first.code.n > SHORT_BITS or (shoulder_db := _shoulder_db(first, seed, progress)) is None:
        return first, None
    foot_db = shoulder_db + _step_db(first)

    def tried(scheme: Scheme, noise: int) -> Trial:
        progress(f"simulating at Es/N0 {foot_db:.2f} dB", 0)
        levels = foot_db, foot_db + FLOOR_DB
        return Trial(*(_rates(scheme, level, codewords, noise) for level in levels))

    count = -(-generations // GENERATIONS_A_CANDIDATE)
    seeds = ((seed + (index << 32)) % 2**48 for index in range(1, count))
    candidates = [first, *map(make, seeds)]
    best = min(candidates, key=lambda own: tried(own, seed).cost) if count > 1 else first
    return best, tried(best, seed ^ 1)


def surely_better(
    new: Scheme, old: Scheme, generations: int, seed: int, progress: Progress
) -> bool:
    """Whether it has fewer wrong codewords than chance explains, where `old` begins to work."""
    if (shoulder_db := _shoulder_db(old, seed, progress)) is None:
        return True
    codewords = max(CODEWORDS_A_GENERATION * generations * min(SHORT_BITS / 2 / old.code.n, 1), 200)
    progress("simulating both interleavers", 0)
    levels = shoulder_db - _step_db(old), shoulder_db
    for length in TRIAL_LENGTHS:
        count = round(length * codewords)
        pairs = [[_rates(own, x, count, seed ^ length) for own in (new, old)] for x in levels]
        if any(_beats(theirs, ours) for ours, theirs in pairs):
            break
        if any(_beats(ours, theirs) for ours, theirs in pairs):
            return True
    return False


def _beats(one: ErrorRates, other: ErrorRates) -> bool:
    return other.fer - one.fer > math.hypot(one.fer_high - one.fer, other.fer - other.fer_low)


def _step_db(scheme: Scheme) -> float:
    """In about so much, a waterfall falls tenfold."""
    return min(max(round(6 / math.sqrt(scheme.code.n), 2), 0.03), 0.5)


def _shoulder_db(scheme: Scheme, seed: int, progress: Progress) -> float | None:
    """The first step of Es/N0 that is past the shoulder. It strides while all codewords fail."""
    signal = signal_for(scheme, settings_for(scheme).decoder)
    lowest = Capacities(scheme.constellation).limit(min(scheme.code.rate, 0.999), signal.delays)
    step, level = _step_db(scheme), round(lowest + 0.3, 2)
    while level < lowest + SEARCH_DB:
        progress(f"simulating at Es/N0 {level:.2f} dB", 0)
        rate = _rates(
            scheme, level, round(SHOULDER_ERRORS / SHOULDER / 2), seed, SHOULDER_ERRORS
        ).fer
        if rate < SHOULDER:
            return level
        level += step * (2 if rate > 0.9 else 1)
    return None


def _rates(
    scheme: Scheme, esn0_db: float, codewords: int, seed: int, errors: int = 200
) -> ErrorRates:
    (point,) = simulate(
        scheme, esn0_db=esn0_db, seed=seed, min_errors=errors, max_codewords=codewords
    )
    return point
