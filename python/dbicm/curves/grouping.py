# SPDX-License-Identifier: GPL-3.0-or-later
"""Which rows of a table make one curve, and what to call it."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import pairwise
from pathlib import Path

from ..simulation.headings import Heading
from ..simulation.results import ErrorRates, Tally
from ..simulation.statistics import Counts
from ..simulation.table import Row, Table, printable
from .curve import Sample

# The settings of a results file, and how a label shows them.
SETTINGS = {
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
_WHOLE_NUMBERS = ("coherence", "window", "iterations", "ldpc_iterations", "budget", "frame_slots")
_NAMES = re.compile("decoder|curve|label|legend|scheme|name|series|system|method|receiver")
_OF_A_POINT = re.compile(
    r"(.*[\W_])?(notes?|comments?|remarks?|date|time|timestamp|seconds|elapsed|errors|errs|frames"
    r"|bits|codewords|blocks|trials|samples|packets|snr|sigma|throughput|mean|avg|version)([\W_].*)?"
    r"|id|index|no\.?|nr\.?|row|point"
)
_MEASURED = {field.name for kind in (ErrorRates, Counts, Tally) for field in fields(kind)}
_MEASURED -= {"decoder"}
_HASHES = re.compile(r"(.*_)?(fingerprint|hash|digest|sha\d*|md5|commit|uuid)")
# What speaks against a curve, and how strongly.
_LONE_POINT, _RISE, _CONTRADICTION = 1, 2, 3

Points = Callable[[Row], list[tuple[object, Sample]]]  # each with the column that it is from


@dataclass
class Group:
    rows: list[Row]
    names: list[str]  # what the file calls it
    settings: dict[str, str]


def is_of_a_point(heading: Heading) -> bool:
    """Such a column changes along a curve, as a count of errors does."""
    return heading.key in _MEASURED or bool(_OF_A_POINT.fullmatch(heading.key))


def grouped(table: Table, others: Sequence[Heading], points: Points) -> list[Group]:
    """Of the `others`, names, settings and words tell curves apart. A column of numbers, or one
    with gaps, might as well describe points, so it counts only if it straightens a zigzag."""
    rows = table.rows
    columns = {h: _filled(rows, h) for h in others if h.key and h.key not in _MEASURED}
    telling = [heading for heading in columns if _is_sure(rows, heading)]

    def split(headings: list[Heading]) -> list[list[int]]:
        groups: dict[tuple[str, ...], list[int]] = {}
        for index in range(len(rows)):
            key = tuple(_bare(columns[heading][index]) for heading in headings)
            groups.setdefault(key, []).append(index)
        return list(groups.values())

    def flaws(headings: list[Heading]) -> int:
        return sum(_flaws([p for i in group for p in points(rows[i])]) for group in split(headings))

    while before := flaws(telling):
        left = {h: flaws([*telling, h]) for h in columns if h not in telling}
        # One whose name speaks of points must leave no doubt.
        helpful = [
            heading
            for heading, after in left.items()
            if (after == 0 and before > _RISE if is_of_a_point(heading) else after < before)
        ]
        if not helpful:
            break
        telling.append(min(helpful, key=left.__getitem__))

    def shown(heading: Heading) -> bool:
        if heading.key in SETTINGS or _HASHES.fullmatch(heading.key):
            return False
        return bool(_NAMES.fullmatch(heading.key)) or len(split([heading])) > 1

    named = [heading for heading in columns if heading in telling and shown(heading)]
    return [
        Group(
            [rows[index] for index in group],
            [_name(heading, columns[heading][group[0]]) for heading in named],
            {key: _cell(rows[group[0]], key) for key in SETTINGS}
            | {h.key: columns[h][group[0]] for h in columns if h.key in SETTINGS},
        )
        for group in split(telling)
    ]


def _bare(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _is_sure(rows: list[Row], heading: Heading) -> bool:
    key = heading.key
    if key in SETTINGS or _NAMES.fullmatch(key):
        return True
    is_words = all(row.cells[key] for row in rows) and not any(r.has_number(key) for r in rows)
    return is_words and not _HASHES.fullmatch(key) and not is_of_a_point(heading)


def _cell(row: Row, column: str) -> str:
    """A spreadsheet may have respelt a number, as 5.0 or 1,001."""
    if column not in row.cells:
        return ""
    with suppress(ValueError):  # such as "auto"
        if column in _WHOLE_NUMBERS:
            return str(row.count(column))
        if column not in SETTINGS and not _NAMES.fullmatch(column) and "%" not in row.cells[column]:
            return f"{row.number(column):.12g}"
    return row.name(column)


def _filled(rows: list[Row], heading: Heading) -> list[str]:
    """A name that stands only in the first row of its curve, as in merged cells, holds for all."""
    cells = [_cell(row, heading.key) for row in rows]
    if cells[0] and not any(above and above == below for above, below in pairwise(cells)):
        for index in range(1, len(cells)):
            cells[index] = cells[index] or cells[index - 1]
    if _NAMES.fullmatch(heading.key) and any(cells) and not all(cells):
        raise rows[cells.index("")].error(heading.key, "is empty")
    return cells


def _flaws(points: list[tuple[object, Sample]]) -> int:
    """How far these are from making one curve in each column."""
    total = 0
    for column in {column for column, _ in points}:
        samples = sorted({sample for own, sample in points if own == column})
        total += _LONE_POINT * (len(samples) == 1)
        for left, right in pairwise(samples):
            contradicts = left.db == right.db or left.jumps_to(right)
            total += _CONTRADICTION if contradicts else _RISE * (right.low > left.high)
    return total


def _name(heading: Heading, cell: str) -> str:
    is_number = re.fullmatch(r"[-+\d.,/%e ]+", cell) and not _NAMES.fullmatch(heading.key)
    return f"{heading.text}={cell}" if is_number else cell


def shown_setting(column: str, value: str) -> str:
    """The digest that ends the name of a recording tells a reader nothing."""
    if column == "channel":
        value = re.sub(r"^recording:(.*):[0-9a-f]+$", r"recording \1", value)
        value = re.sub(r"^air:([^:]*).*", r"\1", value)
    return SETTINGS[column].format(value) if value else ""


def labels_of(groups: Sequence[Group], paths: Sequence[str]) -> list[str]:
    """Each says only what tells it from the others. `paths` has the file of each group."""
    # A typed curve has no settings, which is no reason to spell out those of all others.
    differing = [c for c in SETTINGS if len({g.settings[c].casefold() for g in groups} - {""}) > 1]
    labels = []
    for group, path in zip(groups, paths, strict=True):
        settings = [shown_setting(column, group.settings[column]) for column in differing]
        is_named = any(group.names) or (any(settings) and len(set(paths)) == 1)
        names = group.names if is_named else [Path(path).stem]
        labels.append(", ".join(filter(None, [*names, *settings])))
    for marks in ([Path(path).stem for path in paths], paths, range(1, len(paths) + 1)):
        marked = list(zip(labels, marks, strict=True))
        labels = [
            f"{label} ({mark})" if marked.count((label, mark)) < labels.count(label) else label
            for label, mark in marked
        ]
    return list(map(printable, labels))
