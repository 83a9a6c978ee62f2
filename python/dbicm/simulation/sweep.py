# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs batches until every point has its errors.

A point counts its batches strictly in order and drops any beyond its stopping rule. So the counts
do not depend on the number of workers, on which finishes first, or on interruptions.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from .batch import Batch, Outcome
from .cluster import ClusterWorkers
from .results import Tally
from .statistics import count
from .workers import LocalWorkers


@dataclass(frozen=True)
class StoppingRule:
    min_errors: int
    max_codewords: int
    ber_floor: float

    def is_met(self, tally: Tally) -> bool:
        enough = tally.counts.codeword_errors >= self.min_errors and not tally.batch_codewords
        return enough or tally.counts.codewords >= self.max_codewords


@dataclass
class Point:
    template: Batch
    tally: Tally
    rule: StoppingRule
    running: list[Future[Any]] = field(default_factory=list)  # the next batches, in order

    @property
    def finished(self) -> bool:
        return self.rule.is_met(self.tally)

    @property
    def below_floor(self) -> bool:
        counts = self.tally.counts
        bits = counts.codewords * self.template.scheme.code.k
        return self.finished and counts.bit_errors < self.rule.ber_floor * bits

    @property
    def wanted(self) -> int:
        """Codewords, from the start of the first batch that is not yet counted whole."""
        return self.rule.max_codewords - self.tally.counts.codewords + self.tally.batch_codewords

    @property
    def has_work(self) -> bool:
        coming = sum(self._batch(ahead).size for ahead in range(len(self.running)))
        return not self.finished and coming < self.wanted

    def next_batch(self, seconds: float) -> Batch:
        return dataclasses.replace(self._batch(len(self.running)), seconds=seconds)

    def _batch(self, ahead: int) -> Batch:
        number = self.tally.batches + ahead
        return dataclasses.replace(self.template, number=number, wanted=self.wanted)

    def count_next(self, outcome: Outcome) -> bool:
        """Returns whether the batch was whole, so that the one after it can follow."""
        tally = self.tally
        records = outcome.records[: self.wanted]
        if len(records) < tally.batch_codewords:
            if outcome.complete:  # the file is from a release whose batches were longer
                tally.batches, tally.batch_codewords = tally.batches + 1, 0
            return outcome.complete
        gap = self.template.burst_gap
        counted = count(records[: tally.batch_codewords], gap)
        tally.counts = tally.counts.plus(count(records, gap), counted)
        whole = outcome.complete and len(records) == len(outcome.records)
        tally.batches += whole
        tally.batch_codewords = 0 if whole else len(records)
        tally.min_errors, tally.max_codewords = self.rule.min_errors, self.rule.max_codewords
        return whole


class Sweep:
    REPORT_SECONDS = 0.5
    GRACE_SECONDS = 60  # beyond the time limit, for a cluster to hand in its last batches

    def __init__(self, curves: list[list[Point]], workers: LocalWorkers | ClusterWorkers):
        self._curves = curves
        self._points = [point for curve in curves for point in curve]
        self._workers = workers

    def run(self, seconds: float, report: Callable[[float], object]) -> None:
        deadline, reported = time.monotonic() + seconds, -math.inf
        while True:
            if (left := deadline - time.monotonic()) > 0:
                self._submit(left)
            running = [future for point in self._points for future in point.running]
            if not running or time.monotonic() > deadline + self.GRACE_SECONDS:
                return
            if not any(point.running[0].done() for point in self._points if point.running):
                wait([f for f in running if not f.done()], self.REPORT_SECONDS, FIRST_COMPLETED)
            for point in self._points:
                self._collect(point)
            if time.monotonic() > reported + self.REPORT_SECONDS:
                report(self.share_done())
                reported = time.monotonic()

    def _open_points(self, curve: list[Point]) -> list[Point]:
        """With a floor, a point waits for the one before it, which may end the curve."""
        points = []
        for point in curve:
            if point.below_floor:
                break
            if not point.finished:
                points.append(point)
                if point.rule.ber_floor:
                    break
        return points

    def _submit(self, seconds: float) -> None:
        busy = sum(not future.done() for point in self._points for future in point.running)
        candidates = [point for curve in self._curves for point in self._open_points(curve)]
        for _ in range(self._workers.capacity() - busy):
            candidates = [point for point in candidates if point.has_work]
            if not candidates:
                return
            point = min(candidates, key=lambda p: (len(p.running), p.tally.counts.codewords))
            point.running.append(self._workers.submit(point.next_batch(seconds)))

    def _collect(self, point: Point) -> None:
        while point.running and point.running[0].done():
            outcome = self._workers.outcome(point.running.pop(0))
            if not point.count_next(outcome) or point.finished:
                for future in point.running:
                    self._workers.cancel(future)
                point.running.clear()

    def share_done(self) -> float:
        shares = []
        for curve in self._curves:
            for point in curve:
                counts, rule = point.tally.counts, point.rule
                errors = counts.codeword_errors / rule.min_errors
                share = min(1, max(errors, counts.codewords / rule.max_codewords))
                shares.append(share if self._open_points(curve) else 1)
        return sum(shares) / len(shares)
