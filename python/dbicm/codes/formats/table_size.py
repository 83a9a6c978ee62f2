# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts in the text of a matrix, far faster than it can be parsed.

The counts err only on the low side, so the parser has the last word on a matrix that passes.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...arguments import Array
from ..matrix import check_count

_COMMENT = re.compile(r"[#%].*")
_PACKED_ROW = re.compile(r"^[ \t]*[01]{4,}\s*$", re.MULTILINE)
# How the commas stand in a file where they may be decimal commas.
_OTHER_SEPARATORS = re.compile(r'[\t"]|;[ \t]*[-\d]')
_NUMBERING = 1  # a row or a column, as pandas writes


def check_table_size(pieces: Iterable[str], opening: str) -> None:
    """`opening` is the first piece, which shows how the cells are written."""
    opening = _COMMENT.sub("", opening)
    is_packed, has_brackets = bool(_PACKED_ROW.search(opening)), "[" in opening
    inside = b".," if _OTHER_SEPARATORS.search(opening) and not has_brackets else b"."
    rows = width = ones = 0
    for letters in _letters(pieces):
        starts = _is_digit(letters[1:]) if is_packed else _number_starts(letters, inside)
        ends = _is_one_of(letters[1:], b"\n;]" if has_brackets else b"\n")
        # The numbers in each row. The first row began in an earlier piece, and the last goes on.
        edges = np.r_[0, np.flatnonzero(ends) + 1]
        widths = np.add.reduceat(np.r_[starts, False], edges, dtype=np.int32)
        widths[0] += width
        check_count(int(widths.max()) - _NUMBERING, "columns")
        rows += int(np.count_nonzero(widths[:-1] > 1))
        width = int(widths[-1])
        check_count(rows - _NUMBERING, "rows")
        ones += _ones(letters, starts, is_packed)
        check_count(ones - 2 * _NUMBERING, "ones")


def ones_in(text: str) -> int:
    """Of whole lines of numbers with spaces between."""
    return sum(_ones(own, _number_starts(own, b"."), False) for own in _letters([text]))


def _letters(pieces: Iterable[str]) -> Iterator[Array]:
    """Without comments, and each with the last letter of the piece before it in front."""
    last, in_comment = b"\n", False
    for piece in pieces:
        if in_comment or "#" in piece or "%" in piece:
            piece = "#" * in_comment + piece
            in_comment = max(piece.rfind("#"), piece.rfind("%")) > piece.rfind("\n")
            piece = _COMMENT.sub("", piece)
        if data := piece.replace("\N{EN DASH}", "-").encode():
            yield np.frombuffer(last + data, np.uint8)
            last = data[-1:]


def _is_digit(letters: Array) -> Array:
    return (letters >= ord("0")) & (letters <= ord("9"))


def _is_one_of(letters: Array, marks: bytes) -> Array:
    found: Array = letters == marks[0]
    for mark in marks[1:]:
        found |= letters == mark
    return found


def _number_starts(letters: Array, inside: bytes) -> Array:
    """A number starts with a digit or a minus, after a letter that is no part of a word."""
    is_digit, is_minus = _is_digit(letters), letters == ord("-")
    is_word = (letters >= ord("A")) & ~_is_one_of(letters, b"[]")
    goes_on = is_digit | is_minus | is_word | _is_one_of(letters, inside + b"+")
    return (is_digit | is_minus)[1:] & ~goes_on[:-1]


def _ones(letters: Array, starts: Array, is_packed: bool) -> int:
    ones = starts & (letters[1:] == ord("1"))
    if not is_packed:  # 10 may number a row, and the last letter may begin it
        ones = ones[:-1] & ~_is_digit(letters[2:])
    return int(np.count_nonzero(ones))
