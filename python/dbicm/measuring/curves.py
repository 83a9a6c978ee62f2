# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves against the radio's own noise, where each point's Es/N0 is measured."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from .. import stopping
from ..link.pattern_finder import InputPowers
from ..link.pattern_meter import PatternMeter, PatternSubframe, Result
from ..scheme import Scheme, signal_for
from ..scheme.settings import ReceiverSettings
from ..simulation.batch import RECORD
from ..simulation.results import Conditions, ErrorRates, ResultsFile, Tally, error_rates
from ..simulation.statistics import Counts, count
from ..storage.files import FilePath, exclusive

Receivers = Mapping[str, ReceiverSettings]


class MeasuredCurves:
    """The points of each decoder. Every change goes to the results file at once."""

    def __init__(self, conditions: Conditions, receivers: Receivers, file: ResultsFile | None):
        self.scheme, self.receivers = conditions.scheme, receivers
        self._conditions, self._file = conditions, file
        self._tallies = file.load() if file else {}
        self.changes = 0

    def _per_bit_db(self, decoder: str) -> float:
        return 10 * math.log10(signal_for(self.scheme, decoder).spectral_efficiency)

    def _key(self, decoder: str, esn0_db: float) -> tuple[str, float]:
        return decoder, round(esn0_db - self._per_bit_db(decoder), 6)

    def of(self, decoder: str) -> list[tuple[float, Tally]]:
        """Its points, by rising Es/N0."""
        own = [(level, tally) for (name, level), tally in self._tallies.items() if name == decoder]
        return sorted((level + self._per_bit_db(decoder), tally) for level, tally in own)

    def put(
        self, decoder: str, esn0_db: float, tally: Tally, moved_from: float | None = None
    ) -> None:
        with stopping.postponed():
            if moved_from is not None:
                del self._tallies[self._key(decoder, moved_from)]
            self._tallies[self._key(decoder, esn0_db)] = tally
            self.changes += 1
            if self._file:
                self._file.save(self.points(), self._tallies)

    def points(self) -> list[ErrorRates]:
        names = dict.fromkeys([*self.receivers, *(name for name, _ in self._tallies)])
        return [
            error_rates(self._conditions, name, level, self._tallies[own, level].counts)
            for name in names
            for own, level in sorted(self._tallies)
            if own == name
        ]


@contextmanager
def measured_curves(
    path: FilePath | None, scheme: Scheme, receivers: Receivers, channel: str
) -> Iterator[MeasuredCurves]:
    conditions = Conditions.of(scheme, channel, next(iter(receivers.values())))
    with ExitStack() as stack:
        file = None
        if path is not None:
            stack.enter_context(exclusive(path))
            file = stack.enter_context(closing(ResultsFile(path, conditions, {})))
        yield MeasuredCurves(conditions, receivers, file)


def counts_of(results: Sequence[Result], scheme: Scheme) -> Counts:
    """A subframe that goes wrong takes all the codewords that it has a part of."""
    return count(np.array(results, RECORD), scheme.max_delay + 1)


def add_as_it_is(curves: MeasuredCurves, subframes: Iterable[PatternSubframe]) -> None:
    """Gives each decoder one point. The same samples give the same point, and so count once."""
    meters = {name: PatternMeter(curves.scheme, own) for name, own in curves.receivers.items()}
    powers, results = InputPowers(), {name: list[Result]() for name in meters}
    for subframe in subframes:
        powers.add(subframe)
        for name, meter in meters.items():
            results[name] += meter.take(subframe)
    for name, meter in meters.items():
        counts = counts_of(results[name] + meter.finish(), curves.scheme)
        curves.put(name, powers.esn0_db, Tally(counts, batches=1, max_codewords=counts.codewords))
