# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a CSV file that a spreadsheet may have saved again, and keeps names in it as text."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass, replace

from ..arguments import printable, show
from ..storage.files import split_comment
from .headings import AXES, Heading, heading_of

_DELIMITERS = "\t;|,"
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' \u202f\u2019]\d{3})+")

# Text that is copied from a PDF loses its superscripts, as in 5 x 10-3.
_POWER_OF_TEN = re.compile(
    r"(?:([\d.,]+)\s?[xX*\u00d7\u00b7\u22c5\u2219]\s?)?10(?:\^|(?(1)(?=-)|(?!)))[({]?([-+]?\d+)[)}]?"
)
_SUPERSCRIPTS = re.compile("[\u207b\u207a]?[\u2070\xb9\xb2\xb3\u2074-\u2079]+")
_DECIBELS = re.compile(r"\s*dB$", re.IGNORECASE)

# Where a spreadsheet, even one that splits at semicolons, would see a formula, number or date.
_NOT_TEXT = re.compile(r"""(?:^|(?<=;))(?=\s*[-=+@'"])|^(?=[\d\s.,:/%-]+(?:[eE][-+]?\d+)?$)""")


def text_cell(name: str) -> str:
    """An apostrophe is the spreadsheets' own mark of text."""
    return _NOT_TEXT.sub("'", printable(name))


def plain_number(text: str) -> str:
    """With a decimal point, and an `e` for any power of ten."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda power: f"^{unicodedata.normalize('NFKC', power[0])}", text)
        text = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if power := _POWER_OF_TEN.fullmatch(text):
        text = f"{power[1] or 1}e{power[2]}"
    return text.replace(",", ".")


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise ValueError(f"the column {column!r} is missing")
        return self.cells[column]

    def name(self, column: str) -> str:
        """Undoes text_cell."""
        return re.sub(r"(^|;)'", r"\1", self.text(column))

    def number(self, column: str) -> float:
        return self._value(column, plain_number(self.text(column)))

    def decibels(self, column: str) -> float:
        """The cell may name the unit."""
        return self._value(column, plain_number(_DECIBELS.sub("", self.text(column))))

    def _value(self, column: str, text: str) -> float:
        scale = 0.01 if text.endswith("%") else 1
        try:
            value = float(text.rstrip("% ")) * scale
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(column, "is not a number")
        return value

    def has_number(self, column: str) -> bool:
        try:
            self.number(column)
        except ValueError:
            return False
        return True

    def count(self, column: str) -> int:
        text = re.sub(r"[.,]0{1,2}$", "", self.text(column))
        if _GROUPED.fullmatch(text) or text.isdecimal():
            return int(re.sub(r"\D", "", text))
        value = self.number(column)
        if value < 0 or value != int(value):
            raise self.error(column, "is not a count")
        return int(value)

    def error(self, column: str, cause: str) -> ValueError:
        return ValueError(f"line {self.line}: {column} {show(self.cells[column])} {cause}")


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    rows: list[Row]


def parse_table(text: str) -> Table:
    """The header is the last line above the numbers that names an axis, whatever separates."""
    lines = text.split("\n")
    found = None
    for number, line in enumerate(lines[:100], 1):
        if header := _header(line):
            found = number, *header
        elif found and re.search(r"""(^|[\t;|,])[ "']*[-+.\d]""", line):
            break
    if found is None:
        raise ValueError(
            "this is no results file: no line has a column called Eb/N0 or Es/N0, beside others"
        )
    return _table(lines, *found)


def _header(line: str) -> tuple[str, list[Heading]] | None:
    for delimiter in _DELIMITERS:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        headings = list(map(heading_of, cells))
        axes = [h for h in headings if h.quantity in AXES and not set(h.curve) & set(_DELIMITERS)]
        is_sentence = line.startswith("#") and all(axis.curve for axis in axes)
        if axes and len(headings) > 1 and not is_sentence:
            return delimiter, headings
    return None


def _with_own_keys(headings: list[Heading], line: int) -> list[Heading]:
    """Only an axis may repeat, as when each curve has its own."""
    keys = [heading.key for heading in headings]
    for heading in headings:
        if heading.key and keys.count(heading.key) > 1 and heading.quantity not in AXES:
            raise ValueError(f"line {line}: the column {heading.key!r} appears twice")
    return [
        replace(heading, key=f"{heading.key} (column {place + 1})")
        if heading.key and heading.key in keys[:place]
        else heading
        for place, heading in enumerate(headings)
    ]


def _is_units_row(headings: list[Heading], cells: list[str]) -> bool:
    units = [cell for h, cell in zip(headings, cells, strict=False) if h.quantity in AXES]
    return bool(units) and units[0].strip("[]() ").lower() in ("db", "-")


def _table(lines: list[str], start: int, delimiter: str, typed: list[Heading]) -> Table:
    headings = _with_own_keys(typed, start)
    keys = [heading.key for heading in headings]
    named = max(place for place, key in enumerate(keys) if key) + 1
    # Where each curve has a column, those that have no more points need no empty cells.
    needed = max(
        (place + 1 for place, h in enumerate(headings) if h.key and not h.curve), default=1
    )
    rows: list[Row] = []
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            line = start + reader.line_num
            cells = [cell.strip() for cell in raw]
            if not any(cells) or cells == [heading.text for heading in typed]:
                continue
            if cells[0].startswith("#"):
                split_comment(cells[0], line)  # refuses a cell such as #DIV/0!
                continue
            padded = cells + [""] * (len(keys) - len(cells))
            if not rows and _is_units_row(headings, cells):
                headings = list(map(Heading.under, headings, padded))
            elif len(cells) < max(needed, 2) or any(cells[len(keys) :]):
                raise ValueError(f"line {line}: found {len(cells)} cells under {named} columns")
            else:
                rows.append(Row(line, dict(zip(keys, padded, strict=False))))
    except csv.Error as error:
        raise ValueError(f"line {start + reader.line_num}: {error}") from None
    return Table(headings, rows)
