# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from results files, from files that were typed, and from what `simulate` returns."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

from ..arguments import respelt, show
from ..scheme import Scheme, signal_for
from ..scheme.decoders import DECODERS
from ..simulation.headings import AXES, METRICS, Heading, heading_of
from ..simulation.results import RESULTS_LIMIT, ErrorRates, conditions_of, parse_results
from ..simulation.table import Row, Table, plain_number
from ..storage.code_pages import check_encoding, read_words
from ..storage.files import FilePath, blaming
from .curve import Curve, Sample
from .grouping import MEASURED, Group, grouped, labels_of

Source = FilePath | Sequence[ErrorRates]

AXIS_NAMES = {"ebn0_db": "Eb/N0", "esn0_db": "Es/N0"}
_NO_VALUE = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "nan")


@dataclass(frozen=True)
class Curves:
    curves: list[Curve]
    axis: str
    schemes: dict[str, Scheme] = field(default_factory=dict)  # of points in memory, by fingerprint

    @property
    def metrics(self) -> list[str]:
        return [metric for metric in METRICS if any(c.metric == metric for c in self.curves)]

    @property
    def labels(self) -> list[str]:
        """A curve's BER and its FER share one."""
        return list(dict.fromkeys(curve.label for curve in self.curves))

    def relabelled(self, labels: Sequence[str]) -> "Curves":
        if len(labels) != len(self.labels) or len(set(labels)) < len(labels):
            raise ValueError(
                f"the labels are {show(list(labels))}, and must be {len(self.labels)} different "
                f"ones, for these curves in turn: {'; '.join(self.labels)}"
            )
        names = dict(zip(self.labels, labels, strict=True))
        return replace(self, curves=[replace(c, label=names[c.label]) for c in self.curves])


def read_curves(
    sources: Sequence[Source],
    metric: str | None = None,
    esn0: bool = False,
    scheme: Scheme | None = None,
    encoding: str | None = None,
    axis: str | None = None,
) -> Curves:
    """With no `metric`, it takes one that all sources have, or else both.

    `scheme` turns Eb/N0 into Es/N0, or back, for a file that has only the other.
    """
    check_encoding(encoding)
    tables = [_table(source, number, encoding) for number, source in enumerate(sources, 1)]
    shared = [
        quantity
        for quantity in (*AXES, *METRICS)
        if all(any(h.quantity == quantity for h in table.headings) for _, table in tables)
    ]
    only_esn0 = "esn0_db" in shared and "ebn0_db" not in shared
    axis = axis or ("esn0_db" if esn0 or only_esn0 else "ebn0_db")
    found = []
    for path, table in tables:
        with blaming(path):
            table = _with_rates(table, path, metric)
            found.append((path, table, {h.quantity for h in _rates(table)}))
    common = [name for name in METRICS if all(name in has for *_, has in found)]
    metric = metric or next(iter(common), "both")

    series = []
    for path, table, _ in found:
        with blaming(path):
            series += [(path, *one) for one in _series(table, path, metric, axis, scheme)]
    labels = labels_of([group for _, group, _ in series], [path for path, *_ in series])
    curves = [
        Curve(label, samples, _decoder(group), own_metric, group.rows[0].cells | group.settings)
        for label, (_, group, by_metric) in zip(labels, series, strict=True)
        for own_metric, samples in by_metric.items()
    ]
    points = (point for own in sources if not isinstance(own, str | os.PathLike) for point in own)
    schemes = {own.scheme.fingerprint: own.scheme for own in map(conditions_of, points) if own}
    return Curves(curves, axis, schemes)


def _table(source: Source, number: int, encoding: str | None) -> tuple[str, Table]:
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        with blaming(path):
            table = parse_results(read_words(source, encoding, RESULTS_LIMIT))
            if not table.rows:
                raise ValueError("the file holds no points")
        return path, table
    points: list[Any] = list(source) if isinstance(source, Sequence) else []
    if not (points and all(isinstance(point, ErrorRates) for point in points)):
        raise ValueError(f"{show(source)} is neither a path nor a list of points from simulate")
    cells = [{name: str(value) for name, value in asdict(point).items()} for point in points]
    if all(known := list(map(conditions_of, points))):
        cells = [row | own.text_cells() for row, own in zip(cells, known, strict=True) if own]
    rows = [Row(line, row) for line, row in enumerate(cells, 1)]
    return f"sweep {number}", Table(list(map(heading_of, cells[0])), rows)


def _rates(table: Table) -> list[Heading]:
    return [h for h in table.headings if h.quantity in METRICS and not h.bound]


def _has_value(row: Row, heading: Heading) -> bool:
    return row.cells[heading.key].lower() not in _NO_VALUE


def _with_rates(table: Table, path: str, metric: str | None) -> Table:
    """Where no column names a rate, those that could hold one are named for their curves.

    A rate lies between 0 and 1, and does not rise with the level as a time does.
    """

    def holds_rates(heading: Heading) -> bool:
        key, most = heading.key, 100 if heading.in_percent else 1
        if heading.quantity or not key or key in MEASURED:
            return False
        rows = [row for row in table.rows if _has_value(row, heading)]
        if not (rows and all(r.has_number(key) and 0 <= r.number(key) <= most for r in rows)):
            return False
        level = _column(table, heading, AXES[0]).level.key
        ends = (pick(rows, key=lambda row: row.decibels(level)) for pick in (min, max))
        first, last = (row.number(key) for row in ends)
        return last <= first

    if _rates(table):
        return table
    taken = "fer" if metric == "fer" else "ber"
    if not (curves := list(filter(holds_rates, table.headings))):
        raise ValueError(f"the column {taken!r} is missing")
    for heading in curves:
        if re.search(r"\b(ser|per|symbol|packet|mi|gmi|capacity|evm)\b", heading.text.lower()):
            raise ValueError(f"the column {show(heading.text)} is no BER and no FER")
    if metric not in METRICS:
        warnings.warn(
            f"{path}: no column is called BER or FER, so {', '.join(h.text for h in curves)} "
            f"{'is' if len(curves) == 1 else 'are'} taken as BER. --metric says which it is",
            stacklevel=2,
        )
    headings = [
        replace(h, quantity=taken, curve=h.text) if h in curves else h for h in table.headings
    ]
    return Table(headings, table.rows)


@dataclass(frozen=True)
class _Column:
    """A column of rates, and those that belong to it."""

    rate: Heading
    level: Heading
    bounds: tuple[Heading | None, ...]
    may_have_gaps: bool

    def sample(self, row: Row) -> Sample | None:
        if self.may_have_gaps and not _has_value(row, self.rate):
            return None
        rate = _rate(row, self.rate)
        if not self.rate.curve:
            rate = _counted(row, self.rate, rate)
        low, high = (_rate(row, h) if h and _has_value(row, h) else rate for h in self.bounds)
        return Sample(row.decibels(self.level.key), rate, min(low, rate), max(high, rate))


def _column(table: Table, rate: Heading, axis: str) -> _Column:
    """Its level is the column with its curve's name, or else the nearest on its left."""
    place, name = table.headings.index(rate), rate.curve.casefold()
    axes = [h for h in table.headings if h.quantity == axis]
    axes = axes or [h for h in table.headings if h.quantity in AXES]
    left = [h for h in axes if table.headings.index(h) < place]
    level = next((h for h in axes if name and h.curve.casefold() == name), (left or axes[:1])[-1])
    for heading, units in ((level, "dB"), (rate, "plain ratios or percent")):
        if heading.other_unit:
            raise ValueError(
                f"the column {show(heading.text)} is in {heading.other_unit}: give it in {units}"
            )
    own = {
        h.bound: h
        for h in table.headings
        if (h.quantity, h.curve.casefold()) == (rate.quantity, name)
    }
    may_have_gaps = len(_rates(table)) > 1 and "codewords" not in table.rows[0].cells
    return _Column(rate, level, (own.get("low"), own.get("high")), may_have_gaps)


def _series(
    table: Table, path: str, metric: str, axis: str, scheme: Scheme | None
) -> list[tuple[Group, dict[str, list[Sample]]]]:
    """Each curve's rows, and its samples for each metric."""
    columns = [_column(table, h, axis) for h in _rates(table) if metric in (h.quantity, "both")]
    if not columns:
        other = _rates(table)[0].quantity
        raise ValueError(f"the column {metric!r} is missing, but there is one for --metric {other}")
    cells: dict[int, list[tuple[object, Sample]]] = {
        row.line: [(column, sample) for column in columns if (sample := column.sample(row))]
        for row in table.rows
    }
    others = [heading for heading in table.headings if not heading.quantity]
    series = []
    for whole in grouped(table, others, lambda row: cells[row.line], path):
        for name in dict.fromkeys(column.rate.curve for column in columns):
            group = replace(whole, names=[*whole.names, name])
            by_metric = {}
            for column in (column for column in columns if column.rate.curve == name):
                offset = _offset(column.level.quantity, axis, scheme, _decoder(group))
                if samples := _samples(group, column, path):
                    by_metric[column.rate.quantity] = [
                        replace(sample, db=sample.db + offset) for sample in samples
                    ]
            series += [(group, by_metric)] if by_metric else []
    if not series:
        raise ValueError("the file holds no points")
    return series


def _samples(group: Group, column: _Column, path: str) -> list[Sample]:
    name = ", ".join(filter(None, group.names)) or "one curve"
    advice = "If the file holds several curves, add a column that names them"
    found: dict[float, Sample] = {}
    for row in group.rows:
        if (sample := column.sample(row)) and found.setdefault(sample.db, sample) != sample:
            raise row.error(
                column.level.key, f"appears twice for {name}, with different results. {advice}"
            )
    samples = sorted(found.values())
    for left, right in pairwise(samples):
        if left.jumps_to(right):
            warnings.warn(
                f"{path}: {name} rises from {left.rate:.1e} at {left.db:g} dB to "
                f"{right.rate:.1e} at {right.db:g} dB. {advice}",
                stacklevel=2,
            )
            break
    return samples


def _decoder(group: Group) -> str:
    names = (respelt(name, DECODERS) for name in group.names)
    return next((name for name in names if name in DECODERS), "")


def _offset(given: str, wanted: str, scheme: Scheme | None, decoder: str) -> float:
    if given == wanted:
        return 0
    if scheme is None:
        raise ValueError(
            f"it has only {AXIS_NAMES[given]}: for {AXIS_NAMES[wanted]}, name its scheme, as in "
            "--preset or --code and --constellation"
        )
    per_bit = 10 * math.log10(signal_for(scheme, decoder).spectral_efficiency)
    return per_bit if wanted == "esn0_db" else -per_bit


def _rate(row: Row, heading: Heading) -> float:
    key = heading.key
    rate = row.number(key) / (100 if heading.in_percent and "%" not in row.cells[key] else 1)
    if not 0 <= rate <= 1:
        hint = ": if it is in percent, write (%) in the header" if 1 < rate <= 100 else ""
        raise row.error(key, f"is not between 0 and 1{hint * (not heading.in_percent)}")
    return rate


def _counted(row: Row, heading: Heading, rate: float) -> float:
    """A spreadsheet may have rounded the rate, even to zero. The counts survive that."""
    metric = heading.quantity
    errors = {"ber": "bit_errors", "fer": "codeword_errors"}[metric]
    if {errors, "codewords", "k"} <= row.cells.keys():
        trials = row.count("codewords") * (row.count("k") if metric == "ber" else 1)
        counted = row.count(errors) / max(trials, 1)
        digits = int(Decimal(plain_number(row.text(metric)).rstrip("% ")).as_tuple().exponent)
        if abs(counted - rate) > 0.01 * counted + 10.0 ** min(digits, 0):
            raise row.error(metric, f"does not fit the counts, which give {counted:.3g}")
        return counted
    if rate == 0 and errors in row.cells and row.count(errors):
        raise row.error(metric, f"has been rounded to zero: there are {row.count(errors)} {errors}")
    return rate
