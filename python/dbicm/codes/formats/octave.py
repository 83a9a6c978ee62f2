# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that Octave's `save` writes by default, often under the name of a MAT-file."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, groupby

import numpy as np

from ...storage.files import line_blocks
from ..matrix import check_count
from .table_size import ones_in
from .variables import Matrix, Variables, decoding, from_ones, unless_oversized

_NAME = re.compile(r"^# name: (.*)\n", re.MULTILINE)
_VARIABLE = re.compile(f"{_NAME.pattern}# type: ", re.MULTILINE)
_COMMENT = re.compile(r"#.*")


def is_octave_file(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def read_octave(pieces: Iterable[str]) -> Variables:
    variables: Variables = {}
    for (_, name), parts in groupby(_named_blocks(pieces), key=lambda part: part[0]):
        blocks = (block for _, block in parts)
        opening = next(blocks) + next(blocks, "")
        facts = dict(re.findall(r"^# (\w+): (.*)", opening, re.MULTILINE))
        kind = facts.get("type", "").removeprefix("global ").strip()
        if not re.fullmatch(r"(sparse )?(bool |float |u?int\d+ )?matrix", kind):
            continue
        while name in variables:  # the fields of two structs, or the elements of a cell
            name += "+"
        with decoding("Octave"):
            if "ndims" in facts:
                shape = list(map(int, _COMMENT.sub("", opening).split()[: int(facts["ndims"])]))
            else:
                shape = [int(facts["rows"]), int(facts["columns"])]
            read = partial(_matrix, chain([opening], blocks), facts, shape)
            variables[name] = unless_oversized(shape, read)
    return variables


def _named_blocks(pieces: Iterable[str]) -> Iterator[tuple[tuple[int, str], str]]:
    """Each block of lines, with the number and the name of the variable that it belongs to."""
    variable = 0, ""
    for block in line_blocks(pieces):
        first, *parts = _NAME.split(block) if "# name: " in block else [block]
        yield variable, first
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            variable = variable[0] + 1, name
            yield variable, body


def _matrix(blocks: Iterable[str], facts: dict[str, str], shape: list[int]) -> Matrix:
    is_sparse, kept, count = "sparse" in facts["type"], [], 0
    check_count(int(facts["nnz"]) if is_sparse else 0, "ones")
    for block in blocks:
        if len(shape) == 2 and not is_sparse:
            check_count(count := count + ones_in(block), "ones")
        kept.append(block)
    numbers = np.concatenate(
        [np.array(_COMMENT.sub("", own).replace("NA", "nan").split(), np.float64) for own in kept]
    )
    if "ndims" in facts:
        return numbers[len(shape) :].reshape(shape, order="F")
    if not is_sparse:
        return numbers.reshape(shape)
    ones = numbers.reshape(int(facts["nnz"]), 3)
    rows, columns = ones[:, :2].astype(np.int64).T - 1
    return from_ones(ones[:, 2], rows, columns, (shape[0], shape[1]))
