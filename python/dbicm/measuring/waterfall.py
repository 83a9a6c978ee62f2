# SPDX-License-Identifier: GPL-3.0-or-later
"""Walks each decoder through its waterfall, by the TX gain and by the digital level."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ..link.budget import link_esn0_db
from ..link.pattern_finder import InputPowers
from ..link.pattern_meter import PatternMeter, Result, missed
from ..link.waveform import subframe_slots, subframe_symbols
from ..simulation.results import Tally
from ..simulation.statistics import Counts
from ..simulation.sweep import StoppingRule
from .check import Findings
from .curves import MeasuredCurves, counts_of
from .planning import Point, is_of_use, next_esn0_db, point_of
from .probing import Probe, Reading

MOST_BURST_SAMPLES = 2**24  # 134 MB, and at worst as much again while it waits to be decoded
CALIBRATION_SUBFRAMES, CALIBRATION_TRIES = 32, 6
CALIBRATED_DB = 0.5  # from so near, the digital level is exact enough for the rest
# The TX gain stays while the digital level is up to twice this far down, as its steps are uneven.
USUAL_BACKOFF_DB = 3
MOST_BACKOFF_DB = 30  # below that, a converter's steps would show
# The first point is so far below where the link should work, since failing points are quick.
START_BELOW_DB = 0.7
LEAST_SUBFRAMES = 400  # whose preambles give a point's Es/N0 to 0.02 dB
MOST_SPOILT_BURSTS = 4  # in a row
LEAST_HEARD_SHARE = 0.9  # of a burst's subframes. Near a waterfall, noise hides far fewer.

Progress = Callable[[str, float], None]


class Attenuator:
    """Sets the Es/N0. It follows the loop's loss, which each measurement tells anew."""

    def __init__(self, probe: Probe, findings: Findings):
        self._probe, self._highest_gain = probe, findings.tx_gain
        self._at_no_gain_db = findings.input_esn0_db - findings.tx_gain
        self._pattern = probe.pattern(probe.codewords_in(CALIBRATION_SUBFRAMES))
        self._is_calibrated = False
        self.backoff_db = 0.0

    def learn(self, esn0_db: float) -> None:
        self._at_no_gain_db = esn0_db - self._probe.tx_gain + self.backoff_db

    def aim_at(self, esn0_db: float) -> None:
        probe = self._probe
        for _ in range(CALIBRATION_TRIES):
            if self._set(esn0_db) and self._is_calibrated:
                return
            reading = probe.level_receiver(lambda: probe.try_burst(self._pattern, self.backoff_db))
            # Where the check's Es/N0 was that of the distortion, this signal may be far too strong.
            self.learn(reading.powers.esn0_db if reading.is_heard else esn0_db - USUAL_BACKOFF_DB)
            self._is_calibrated = (
                reading.is_heard and abs(reading.powers.esn0_db - esn0_db) < CALIBRATED_DB
            )
        is_steady = self._set(esn0_db) and self._is_calibrated
        if self.backoff_db >= MOST_BACKOFF_DB:
            excess_db = self._at_no_gain_db + probe.tx_gain - esn0_db
            raise ValueError(
                f"even at the lowest TX gain, the signal is {excess_db:.0f} dB too strong for a "
                "curve: add that much attenuation"
            )
        if not is_steady:
            raise ValueError(
                f"the Es/N0 does not settle at {esn0_db:.1f} dB. Is a connector loose, is an AGC "
                "on, or does the path fade?"
            )

    def _set(self, esn0_db: float) -> bool:
        """Returns whether the TX gain could stay."""
        probe, before = self._probe, self._probe.tx_gain
        needed_gain = esn0_db - self._at_no_gain_db
        if not 0 <= before - needed_gain <= 2 * USUAL_BACKOFF_DB:
            probe.set_tx_gain(min(needed_gain + USUAL_BACKOFF_DB, self._highest_gain))
        self.backoff_db = min(max(probe.tx_gain - needed_gain, 0), MOST_BACKOFF_DB)
        return probe.tx_gain == before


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
                for decoder, own in counts.items():
                    self._store(decoder, own, reading.powers)
        if is_whole():
            self._attenuator.learn(reading.powers.esn0_db)
        return is_whole()

    def _was_heard(self, reading: Reading) -> bool:
        return reading.powers.subframes >= max(LEAST_HEARD_SHARE * len(self._pattern) - 1, 2)

    def _share_done(self, own: _Count) -> float:
        before = own.tally.counts
        errors = before.codeword_errors + sum(result.bit_errors > 0 for result in own.results)
        codewords = before.codewords + len(own.results)
        return max(errors / self._rule.min_errors, codewords / self._rule.max_codewords)

    def _store(self, decoder: str, own: _Count, powers: InputPowers) -> None:
        before, rule = own.tally.counts, self._rule
        if not (results := own.results[: rule.max_codewords - before.codewords]):
            return
        total = before.plus(counts_of(results, self._probe.scheme), Counts())
        stored_db, share = own.stored_db or 0, len(results) / total.codewords
        esn0_db = stored_db + share * (powers.esn0_db - stored_db)
        tally = Tally(total, own.tally.batches + 1, 0, rule.min_errors, rule.max_codewords)
        self._curves.put(decoder, esn0_db, tally, own.stored_db)
        own.tally, own.stored_db = tally, esn0_db
