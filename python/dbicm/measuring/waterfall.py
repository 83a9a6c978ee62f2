# SPDX-License-Identifier: GPL-3.0-or-later
"""Walks each decoder through its waterfall, one burst of the test pattern at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..link.budget import link_esn0_db
from ..link.pattern_meter import PatternMeter, Result, missed
from ..link.waveform import subframe_slots, subframe_symbols
from ..simulation.results import Tally
from ..simulation.statistics import Counts
from ..simulation.sweep import StoppingRule
from .attenuator import Attenuator
from .check import Findings
from .curves import MeasuredCurves, counts_of
from .planning import Point, is_of_use, next_esn0_db, point_of
from .probing import Probe, Reading

MOST_BURST_SAMPLES = 2**24  # 134 MB, and at worst as much again while it waits to be decoded
# The first point is so far below where the link should work, since failing points are quick.
START_BELOW_DB = 0.7
LEAST_SUBFRAMES = 400  # whose preambles give a burst's Es/N0 to 0.03 dB
MOST_SPOILT_BURSTS = 4  # in a row
LEAST_HEARD_SHARE = 0.9  # of a burst's subframes. Near a waterfall, noise hides far fewer.

Progress = Callable[[str, float], None]


@dataclass
class _Count:
    """One decoder's point while it is measured."""

    tally: Tally = field(default_factory=Tally)
    stored_db: float | None = None  # its Es/N0 in the curves, once it is there
    results: list[Result] = field(default_factory=list)  # of the present burst


class Walk:
    def __init__(
        self,
        probe: Probe,
        findings: Findings,
        curves: MeasuredCurves,
        rule: StoppingRule,
        progress: Progress,
    ):
        self._probe, self._curves, self._rule, self._progress = probe, curves, rule, progress
        self._attenuator, scheme = Attenuator(probe, findings), probe.scheme
        rate = probe.loop.sent_samples_per_symbol
        self._first_db = link_esn0_db(scheme, rate, probe.level_db) - START_BELOW_DB
        self._highest_db = findings.input_esn0_db
        rate = max(rate, probe.loop.band.samples_per_symbol)
        codeword_samples = 2 * rate * subframe_symbols(scheme) / subframe_slots(scheme)
        bursts = math.ceil(rule.max_codewords * codeword_samples / MOST_BURST_SAMPLES)
        self._codewords = math.ceil(rule.max_codewords / bursts)
        self._pattern = probe.pattern(self._codewords)
        self.spoilt_bursts = 0

    def run(self) -> None:
        curves = self._curves
        for decoder in curves.receivers:
            for esn0_db, tally in curves.of(decoder):
                if not self._rule.is_met(tally):
                    self._measure(esn0_db, {decoder: _Count(tally, esn0_db)})
        while wishes := self._wishes():
            asker = min(wishes, key=wishes.__getitem__)
            takers = [d for d in wishes if d == asker or is_of_use(self._points(d), wishes[asker])]
            self._measure(wishes[asker], {decoder: _Count() for decoder in takers})

    def unfinished(self) -> list[str]:
        """The decoders whose curves end before their errors do."""
        curves = {decoder: self._points(decoder) for decoder in self._curves.receivers}
        return [name for name, points in curves.items() if not any(p.is_bottom for p in points)]

    def _points(self, decoder: str) -> list[Point]:
        return [point_of(esn0_db, tally.counts) for esn0_db, tally in self._curves.of(decoder)]

    def _wishes(self) -> dict[str, float]:
        wishes = {
            decoder: next_esn0_db(self._points(decoder), self._first_db, self._highest_db)
            for decoder in self._curves.receivers
        }
        return {decoder: esn0_db for decoder, esn0_db in wishes.items() if esn0_db is not None}

    def _measure(self, esn0_db: float, counts: dict[str, _Count]) -> None:
        spoilt = 0
        while counts := {d: own for d, own in counts.items() if not self._rule.is_met(own.tally)}:
            self._attenuator.aim_at(esn0_db)
            spoilt = 0 if self._burst(esn0_db, counts) else spoilt + 1
            self.spoilt_bursts += spoilt > 0
            if spoilt == MOST_SPOILT_BURSTS:
                raise ValueError(
                    f"samples were lost in {spoilt} bursts in a row, which would count as errors: "
                    "lower --sample-rate"
                )

    def _burst(self, esn0_db: float, counts: dict[str, _Count]) -> bool:
        """Returns whether it was whole. What it has counted is kept even if it is interrupted."""
        probe, reading, gaps = self._probe, Reading(), self._probe.loop.gaps
        meters = {d: PatternMeter(probe.scheme, self._curves.receivers[d]) for d in counts}
        for own in counts.values():
            own.results = []

        def is_whole() -> bool:
            return not reading.slips and probe.loop.gaps == gaps

        try:
            for subframe in probe.burst(self._pattern, self._attenuator.backoff_db, reading):
                for decoder in list(meters):
                    counts[decoder].results += meters[decoder].take(subframe)
                    if self._share_done(counts[decoder]) >= 1:
                        del meters[decoder]
                share = min(map(self._share_done, counts.values()))
                self._progress(f"Es/N0 {esn0_db:.2f} dB: {', '.join(counts)}", share)
                if (not meters and reading.powers.subframes >= LEAST_SUBFRAMES) or not is_whole():
                    break
            else:
                if not self._was_heard(reading) and is_whole():
                    counts = {}
                    raise ValueError("the signal has gone: is a connector loose?")
                for decoder, meter in meters.items():
                    results = counts[decoder].results
                    results += meter.finish()
                    results += [missed(probe.scheme)] * (self._codewords - len(results))
        finally:
            if is_whole() and reading.is_heard:
                measured_db = self._attenuator.learn(reading.powers)
                for decoder, own in counts.items():
                    self._store(decoder, own, measured_db)
        return is_whole()

    def _was_heard(self, reading: Reading) -> bool:
        return reading.powers.subframes >= max(LEAST_HEARD_SHARE * len(self._pattern) - 1, 2)

    def _share_done(self, own: _Count) -> float:
        before = own.tally.counts
        errors = before.codeword_errors + sum(result.bit_errors > 0 for result in own.results)
        codewords = before.codewords + len(own.results)
        return max(errors / self._rule.min_errors, codewords / self._rule.max_codewords)

    def _store(self, decoder: str, own: _Count, measured_db: float) -> None:
        before, rule = own.tally.counts, self._rule
        if not (results := own.results[: rule.max_codewords - before.codewords]):
            return
        total = before.plus(counts_of(results, self._probe.scheme), Counts())
        stored_db, share = own.stored_db or 0, len(results) / total.codewords
        esn0_db = stored_db + share * (measured_db - stored_db)
        tally = Tally(total, own.tally.batches + 1, 0, rule.min_errors, rule.max_codewords)
        self._curves.put(decoder, esn0_db, tally, own.stored_db)
        own.tally, own.stored_db = tally, esn0_db
