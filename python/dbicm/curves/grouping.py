# SPDX-License-Identifier: GPL-3.0-or-later
"""Which rows of a table make one curve, and what to call it."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from itertools import pairwise
from pathlib import Path

from ..arguments import printable, show
from ..simulation.headings import Heading
from ..simulation.results import ErrorRates, Tally
from ..simulation.statistics import Counts
from ..simulation.table import Row, Table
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
MEASURED = {field.name for kind in (ErrorRates, Counts, Tally) for field in fields(kind)}
MEASURED -= {"decoder"}
_HASHES = re.compile(r"(.*_)?(fingerprint|hash|digest|sha\d*|md5|commit|uuid)")
# What speaks against a curve, and how strongly.
_LONE_POINT, _RISE, _CONTRADICTION = 1, 2, 3

Points = Callable[[Row], list[tuple[object, Sample]]]  # each with the column that it is from


@dataclass
class Group:
    rows: list[Row]
    names: list[str]  # what the file calls it
    settings: dict[str, str]


def grouped(table: Table, others: Sequence[Heading], points: Points, path: str) -> list[Group]:
    """Of the `others`, names and settings tell curves apart. Any further column does so only if the
    points make no curves without it. Otherwise it describes points, whatever it is called."""
    rows = table.rows
    columns = {h: _filled(rows, h) for h in others if h.key and h.key not in MEASURED}

    def split(headings: list[Heading]) -> list[list[int]]:
        groups: dict[tuple[str, ...], list[int]] = {}
        for index in range(len(rows)):
            key = tuple(_bare(columns[heading][index]) for heading in headings)
            groups.setdefault(key, []).append(index)
        return list(groups.values())

    def flaws(headings: list[Heading]) -> list[int]:
        curves = ([point for i in group for point in points(rows[i])] for group in split(headings))
        return [flaw for curve in curves for flaw in _flaws(curve)]

    def lone_rows(heading: Heading) -> int:
        return sum(len(group) == 1 for group in split([heading]))

    def is_declared(heading: Heading) -> bool:
        """In a typed file, `iterations` may as well be each point's mean."""
        is_fixed = heading.key in SETTINGS and (
            "format_version" in rows[0].cells or lone_rows(heading) <= 1
        )
        return is_fixed or bool(_NAMES.fullmatch(heading.key))

    telling = list(filter(is_declared, columns))
    while sum(before := flaws(telling)) > _RISE:  # one small rise may be chance
        left = {h: sum(flaws([*telling, h])) for h in columns if h not in telling}
        best = min(left, key=left.__getitem__, default=None)
        # Any split takes some rises away, so against those alone it must take most.
        if best is None or left[best] >= sum(before) / (1 if _CONTRADICTION in before else 2):
            break
        telling.append(best)
    for heading, cells in columns.items():
        is_words = all(cell[:1].isalpha() for cell in cells)
        would_split = len(split([*telling, heading])) > len(split(telling))
        if (
            is_words
            and would_split
            and not lone_rows(heading)
            and not _HASHES.fullmatch(heading.key)
        ):
            warnings.warn(
                f"{path}: the points line up whatever the column {show(heading.text)} holds, so it "
                "is not taken for the names of curves. If it is, call it `curve`",
                stacklevel=2,
            )

    def shown(heading: Heading) -> bool:
        if heading.key in SETTINGS or _HASHES.fullmatch(heading.key):
            return False
        return bool(_NAMES.fullmatch(heading.key)) or len(split([heading])) > 1

    # An older results file has no column for some, and its reader supplies them.
    implied = SETTINGS.keys() & rows[0].cells.keys() - {heading.key for heading in columns}
    named = [heading for heading in columns if heading in telling and shown(heading)]
    return [
        Group(
            [rows[index] for index in group],
            [_name(heading, columns[heading][group[0]]) for heading in named],
            dict.fromkeys(SETTINGS, "")
            | {key: rows[group[0]].cells[key] for key in implied}
            | {h.key: columns[h][group[0]] for h in telling if h.key in SETTINGS},
        )
        for group in split(telling)
    ]


def _bare(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _cell(row: Row, column: str) -> str:
    """A spreadsheet may have respelt a number, as 5.0 or 1,001."""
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


def _flaws(points: list[tuple[object, Sample]]) -> Iterator[int]:
    """What keeps these from making one curve in each column."""
    for column in {column for column, _ in points}:
        samples = sorted({sample for own, sample in points if own == column})
        if len(samples) == 1:
            yield _LONE_POINT
        for left, right in pairwise(samples):
            if left.db == right.db or left.jumps_to(right):
                yield _CONTRADICTION
            elif right.low > left.high:
                yield _RISE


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
