# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses a text or CSV file with one point a line: `I Q`, `label I Q` or a complex number."""

import re

import numpy as np

from ..checks import Array, show

_QUADRATURE_NAMES = {"q", "im", "imag", "imaginary", "quadrature", "y"}
_LABEL_NAMES = {"label", "index", "symbol", "bits"}


def parse_points(text: str) -> tuple[Array, list[int]]:
    """Returns the points in label order, and the line of each."""
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    for line, content in enumerate(text.split("\n"), 1):
        data = content.partition("#")[0]
        if bracketed := re.search(r"\([\d.]+\)", data):  # a spreadsheet's negative number
            raise ValueError(f"line {line}: write {bracketed[0]} with its sign, not in brackets")
        cells = _cells(data)
        if cells and not rows and not any(_is_number(cell) for cell in cells[:2]):
            header = [cell.lower() for cell in cells]  # a title, or the names of the columns
        elif cells:
            rows[line] = cells
    if not rows:
        raise ValueError("the file holds no points")

    first_line, first = next(iter(rows.items()))
    for line, cells in rows.items():
        if len(cells) != len(first) or len(cells) > 3:
            due = f"line {first_line} has {len(first)}" if line > first_line else "3 is the most"
            raise ValueError(
                f"line {line}: found {len(cells)} values, and {due}. "
                "Write each point on a line as `I,Q`, `label,I,Q` or `I+Qj`, with decimal points"
            )
        for cell in cells:
            if not _is_number(cell):
                raise ValueError(f"line {line}: {show(cell)} is not a number")

    if len(header) > len(first) and header[-1] in _QUADRATURE_NAMES:
        raise ValueError(f"line {first_line}: a value is missing from {', '.join(header)}")
    names = header if len(header) == len(first) else [""] * len(first)
    columns = list(range(len(first)))
    lines = list(rows)
    label = next((column for column in columns if names[column] in _LABEL_NAMES), None)
    if len(columns) == 3 or (label is not None and len(columns) == 2):
        label = columns.pop(label or 0)
        lines = _in_label_order({line: cells[label] for line, cells in rows.items()})
    if names[columns[0]] in _QUADRATURE_NAMES:
        columns.reverse()
    if any(re.match("amp|mag|rad|ang|phase", name) for name in names):
        raise ValueError(f"the columns are {', '.join(names)}, and must be I and Q")

    values = np.array([[_number(rows[line][column]) for column in columns] for line in lines])
    if len(columns) == 1:
        return values[:, 0], lines
    for row in np.flatnonzero(values.imag.any(axis=1)):
        raise ValueError(f"line {lines[row]}: in two columns, I and Q must each be real")
    return np.ascontiguousarray(values.real).view(np.complex128)[:, 0], lines


def _cells(content: str) -> list[str]:
    content = re.sub(r"\s*([-+])\s*([\d.]+(e[-+]?\d+)?[ij])", r"\1\2", content.strip())
    content = re.sub(r'"(-?\d+),(\d+(?:[eE][-+]?\d+)?)"(?=,.|$)(?<!^.)', r'"\1.\2"', content)
    # Where something else separates the cells, a comma between digits is a decimal comma.
    if re.search(r'[;|]|\d"?\s+"?[-+\d]', content):
        content = re.sub(r"(?<=\d),(?=\d)", ".", content)
    return re.findall(r"""[^\s,;|"'()\[\]]+""", content)


def _number(cell: str) -> complex:
    return complex(re.sub(r"i$", "j", cell))


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return cell.lower() not in ("i", "j")


def _in_label_order(labels: dict[int, str]) -> list[int]:
    """Labels are bit strings, or count from 0 or from 1."""
    binary = all(re.fullmatch("[01]+", label) for label in labels.values())
    numbers = {
        line: int(label, 2) if binary else _number(label).real for line, label in labels.items()
    }
    lines = sorted(numbers, key=numbers.__getitem__)
    for expected, line in enumerate(lines, numbers[lines[0]] == 1):
        if numbers[line] != expected:
            raise ValueError(
                f"line {line}: found the label {labels[line]} where {expected} is due: "
                "of three values the first is the label, and each label occurs once"
            )
    return lines
