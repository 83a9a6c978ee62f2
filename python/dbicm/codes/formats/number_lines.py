# SPDX-License-Identifier: GPL-3.0-or-later
"""The lines of whole numbers that alist and .qc files are made of."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from ...arguments import Array, as_list, show
from ...storage.files import line_blocks, split_comment

# A spreadsheet separates with commas or semicolons, may quote, and may add decimals.
_SEPARATORS = str.maketrans(',;"', "   ")
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.0*)?")
# Such a line is read at once, for speed. Before 3.11.5, Python keeps what a failed repeat of a
# possessive group consumed, unless the group ends in a branch that always fails.
_PLAIN_LINE = re.compile(r"(?:[ \t]*+-?+[0-9]{1,15}+(?![-0-9])|(?!))++[ \t]*+")


class NumberLines:
    """Parses as it goes, so that a bad header is refused before the rest is looked at."""

    def __init__(self, pieces: Iterable[str]):
        self.line = 0
        self.comments: list[str] = []
        blocks = (block.removesuffix("\n").split("\n") for block in line_blocks(pieces))
        self._lines = enumerate(chain.from_iterable(blocks), 1)

    def __iter__(self) -> Iterator[list[int]]:
        return map(as_list, self._arrays())

    def _arrays(self) -> Iterator[Array]:
        for line, text in self._lines:
            if _PLAIN_LINE.fullmatch(text):
                self.line = line
                yield np.fromstring(text, np.int64, sep=" ")
                continue
            data, comment = (part.translate(_SEPARATORS) for part in split_comment(text, line))
            if comment:
                self.comments.append(" ".join(comment.split()))
            words = data.split()
            if words and words != ["sep="]:
                self.line = line
                yield np.array([self._number(word) for word in words], np.int64)

    def take(self, what: str) -> list[int]:
        return as_list(self.take_array(what))

    def take_array(self, what: str) -> Array:
        for numbers in self._arrays():
            return numbers
        raise self.cut_short(what)

    def error(self, cause: str, line: int | None = None) -> ValueError:
        return ValueError(f"line {line or self.line}: {cause}")

    def cut_short(self, what: str) -> ValueError:
        if self.line == 0:
            return ValueError("the file holds no numbers")
        return self.error(f"the file is cut short: it ends before {what}")

    def _number(self, word: str) -> int:
        if not _NUMBER.fullmatch(word):
            raise self.error(f"{show(word)} is not a whole number (a comment starts with #)")
        return int(word.partition(".")[0])
