# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a CSV file that a spreadsheet may have saved again, and keeps names in it as text."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass

from ..arguments import show

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' \u202f\u2019]\d{3})+")

# Headers as they are typed from a paper's plot.
_TYPED_NAMES = {
    "decoder": r"curve|label|legend",
    "ebn0_db": r"\$?e_?b ?[/_]? ?n_?[0o]\$?[ _/]*(in )?([\[(]?db[\])]?)?",
    "ber": r"bit[ -]error[ -](rate|ratio)",
    "fer": r"bler|(frame|block|codeword)[ -]error[ -](rate|ratio)",
}
_POWER_OF_TEN = re.compile(r"(?:([\d.,]+) ?[x*\u00d7\u00b7] ?)?10\^[({]?([-+]?\d+)[)}]?")

# Where a spreadsheet, even one that splits at semicolons, would see a formula, number or date.
_NOT_TEXT = re.compile(r"""(?:^|(?<=;))(?=\s*[-=+@'"])|^(?=[\d\s.,:/%-]+(?:[eE][-+]?\d+)?$)""")


def printable(name: str) -> str:
    """Spells out control characters, and the bytes of a file name that are not UTF-8."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in name)


def text_cell(name: str) -> str:
    """An apostrophe is the spreadsheets' own mark of text."""
    return _NOT_TEXT.sub("'", printable(name))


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
        text = self.text(column)
        if power := _POWER_OF_TEN.fullmatch(text):
            text = f"{power[1] or 1}e{power[2]}"
        scale = 0.01 if text.endswith("%") else 1
        try:
            value = float(text.rstrip("% ").replace(",", ".")) * scale
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(column, "is not a number")
        return value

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


def parse_table(text: str, required: tuple[str, ...]) -> list[Row]:
    """The header is the first line that names the required columns, whatever separates them."""
    lines = text.split("\n")
    for start, line in enumerate(lines[:100]):
        for delimiter in ",;\t|":
            header = [_column_name(cell) for cell in line.split(delimiter)]
            if set(required) <= set(header) and len(header) > 1:
                return _rows(lines, start + 1, delimiter, header)
    raise ValueError(
        f"this is no results file: no line has a column of Eb/N0, such as {required[0]}"
    )


def _column_name(cell: str) -> str:
    name = unicodedata.normalize("NFKC", cell).strip(" \t\"'").lower()
    own = (column for column, typed in _TYPED_NAMES.items() if re.fullmatch(typed, name))
    return next(own, name.replace(" ", "_"))


def _is_units_row(cells: dict[str, str]) -> bool:
    """With no other unit, since one such as % would change the numbers."""
    units = {name: cell.strip("[]() ").lower() for name, cell in cells.items()}
    rates = {units.get("ber", ""), units.get("fer", "")}
    return units.get("ebn0_db") in ("db", "-") and rates <= {"", "-", "1", "ratio", "none"}


def _rows(lines: list[str], start: int, delimiter: str, header: list[str]) -> list[Row]:
    for name in filter(None, header):
        if header.count(name) > 1:
            raise ValueError(f"line {start}: the column {name!r} appears twice")
    named = max(index for index, name in enumerate(header) if name) + 1
    rows: list[Row] = []
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            line = start + reader.line_num
            cells = [cell.strip() for cell in raw]
            is_header = list(map(_column_name, cells)) == header
            if not any(cells) or cells[0].startswith("#") or is_header:
                continue
            if not rows and _is_units_row(dict(zip(header, cells, strict=False))):
                continue
            if len(cells) < named or any(cells[len(header) :]):
                raise ValueError(f"line {line}: found {len(cells)} cells under {named} columns")
            rows.append(Row(line, dict(zip(header, cells, strict=False))))
    except csv.Error as error:
        raise ValueError(f"line {start + reader.line_num}: {error}") from None
    return rows
