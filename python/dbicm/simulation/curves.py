# SPDX-License-Identifier: GPL-3.0-or-later
"""Curves from results files, and where they cross an error rate."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from ..storage.files import FilePath, blaming
from .results import read_rows
from .table import Row, printable

# Columns that may tell two curves apart, and how a label shows them.
_LABELS = {
    "channel": "{}",
    "coherence": "coherence {}",
    "code": "{}",
    "constellation": "{}",
    "delays": "delays {}",
    "engine": "{} engine",
    "window": "W={}",
    "iterations": "{} iterations",
    "ldpc_iterations": "{} LDPC iterations",
    "budget": "budget {}",
    "frame_slots": "{} slots",
}
# An upper bound allows for several whole codewords that were not seen, so it is loose by itself.
LOOSEST_BOUND = 10
_COUNTS = ("coherence", "window", "iterations", "ldpc_iterations", "budget", "frame_slots")


@dataclass(frozen=True, order=True)
class Sample:
    ebn0_db: float
    rate: float
    low: float
    high: float

    def shows(self, rate: float) -> bool:
        """Whether it rests on enough codewords to say anything about so low a rate."""
        return self.high <= LOOSEST_BOUND * rate


@dataclass(frozen=True)
class Curve:
    label: str
    samples: list[Sample]
    scheme: tuple[str, ...] = ()  # its code, constellation, delays and channel, if known

    def crossing(self, rate: float) -> float | None:
        """The Eb/N0 where the curve last falls through `rate`, on a logarithmic scale."""
        for left, right in reversed(list(pairwise(self.samples))):
            if left.rate >= rate >= right.rate and left.rate > right.rate:
                if right.rate == 0 or not right.shows(rate):
                    return None
                share = math.log(left.rate / rate) / math.log(left.rate / right.rate)
                return left.ebn0_db + share * (right.ebn0_db - left.ebn0_db)
        return None

    def bracket(self, rate: float) -> tuple[float, float]:
        """The crossing twice, or else the Eb/N0 that it lies between."""
        if (ebn0_db := self.crossing(rate)) is not None:
            return ebn0_db, ebn0_db
        low = max((s.ebn0_db for s in self.samples if s.rate > rate), default=-math.inf)
        later = (s.ebn0_db for s in self.samples if s.ebn0_db > low and s.shows(rate))
        return low, min(later, default=math.inf)

    def describe_crossing(self, rate: float) -> str:
        low, high = self.bracket(rate)
        if low == high:
            return f"{low:.2f} dB"
        if high < math.inf:
            return (
                f"below {high:.2f} dB"
                if low == -math.inf
                else f"between {low:.2f} and {high:.2f} dB"
            )
        if unsure := [sample for sample in self.samples if sample.ebn0_db > low]:
            best = min(unsure, key=lambda sample: sample.high)
            return (
                f"not shown: at {best.ebn0_db:.2f} dB it may still be {best.high:.0e}, "
                "so run more codewords"
            )
        return f"not reached by {low:.2f} dB"


def read_curves(paths: Sequence[FilePath], metric: str) -> list[Curve]:
    found: list[tuple[dict[str, str], list[Sample]]] = []
    for path in paths:
        with blaming(path):
            groups: dict[tuple[str, ...], dict[float, Sample]] = {}
            for row in read_rows(path):
                name = row.cells.get("decoder", Path(path).stem)  # a typed curve may have none
                if not name:
                    raise row.error("decoder", "is empty")
                key = (name, *(_trait(row, column) for column in _LABELS))
                sample = _sample(row, metric)
                if groups.setdefault(key, {}).setdefault(sample.ebn0_db, sample) != sample:
                    raise row.error(
                        "ebn0_db", f"appears twice for {key[0]}, with different results"
                    )
            if not groups:
                raise ValueError("the file holds no points")
        for key, samples in groups.items():
            traits = dict(zip(("decoder", *_LABELS), key, strict=True), file=Path(path).stem)
            found.append((traits, sorted(samples.values())))

    # A typed curve has no traits, which is no reason to spell out those of all others.
    differing = [c for c in _LABELS if len({traits[c] for traits, _ in found} - {""}) > 1]
    labels = [
        ", ".join(
            [traits["decoder"], *(_LABELS[c].format(traits[c]) for c in differing if traits[c])]
        )
        for traits, _ in found
    ]
    return [
        Curve(
            printable(label if labels.count(label) == 1 else f"{label} ({traits['file']})"),
            samples,
            _scheme(traits),
        )
        for label, (traits, samples) in zip(labels, found, strict=True)
    ]


def _scheme(traits: dict[str, str]) -> tuple[str, ...]:
    channel = "" if traits["channel"] == "awgn" else traits["channel"]
    delays = traits["delays"] and f"delays {traits['delays']}"
    return (traits["code"], traits["constellation"], delays, channel) if traits["code"] else ()


def _trait(row: Row, column: str) -> str:
    """A spreadsheet may have respelt a number, as 5.0 or 1,001."""
    text = row.name(column) if column in row.cells else ""
    if column in _COUNTS:
        with suppress(ValueError):  # such as "auto"
            return str(row.count(column))
    return text


def _sample(row: Row, metric: str) -> Sample:
    rate = row.number(metric)
    if not 0 <= rate <= 1:
        raise row.error(metric, "is not between 0 and 1")
    errors = {"ber": "bit_errors", "fer": "codeword_errors"}[metric]
    if {errors, "codewords", "k"} <= row.cells.keys():
        # A spreadsheet may have rounded the rate, even to zero. The counts survive that.
        trials = row.count("codewords") * (row.count("k") if metric == "ber" else 1)
        counted = row.count(errors) / max(trials, 1)
        digits = Decimal(row.text(metric).rstrip("% ").replace(",", ".")).as_tuple().exponent
        if abs(counted - rate) > 0.01 * counted + 10.0 ** min(int(digits), 0):
            raise row.error(metric, f"does not fit the counts, which give {counted:.3g}")
        rate = counted
    elif rate == 0 and errors in row.cells and row.count(errors):
        raise row.error(metric, f"has been rounded to zero: there are {row.count(errors)} {errors}")
    low, high = (
        row.number(column) if column in row.cells else rate
        for column in (f"{metric}_low", f"{metric}_high")
    )
    return Sample(row.number("ebn0_db"), rate, min(low, rate), max(high, rate))
