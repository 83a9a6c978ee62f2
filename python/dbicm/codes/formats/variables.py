# SPDX-License-Identifier: GPL-3.0-or-later
"""What the files of MATLAB, Octave and NumPy share: named arrays, of which one is the code."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...arguments import Array, show
from ...storage.limits import TooLargeError, slices_of
from ..matrix import check_count, check_size

Matrix = Any  # a NumPy array, one of SciPy's sparse matrices, or `Oversized`
Variables = dict[str, Matrix]

_PARITY_CHECK_NAME = re.compile(r"h|pcm|parity_?check(_?matrix)?", re.IGNORECASE)
_GENERATOR_NAME = re.compile(r"g|gen|generator(_?matrix)?", re.IGNORECASE)


@dataclass(frozen=True)
class Oversized:
    """Stands for a matrix past the limits, which is not read. It is an error only if it is chosen:
    a dense generator matrix often lies beside the code."""

    shape: tuple[int, ...]
    error: TooLargeError
    ndim = 2


def unless_oversized(shape: Sequence[int], read: Callable[[], Matrix]) -> Matrix:
    """`read` may find too many ones."""
    if len(shape) != 2 or min(shape) < 1:
        return read()
    try:
        check_size(shape[1], shape[0])
        return read()
    except TooLargeError as error:
        return Oversized(tuple(shape), error)


def dense(values: Array, shape: Sequence[int], by_columns: bool) -> Matrix:
    """Of `values` that are mapped from a file, it touches only as many as it takes to refuse."""
    matrix = values.reshape(shape, order="F" if by_columns else "C")

    def counted() -> Array:
        ones = 0
        for part in slices_of(values) if len(shape) == 2 and values.dtype.kind in "biuf" else ():
            check_count(ones := ones + int(np.count_nonzero(part > 0)), "ones")
        return matrix

    return unless_oversized(shape, counted)


def usable(matrix: Matrix) -> Matrix:
    if isinstance(matrix, Oversized):
        raise matrix.error
    return matrix


@contextmanager
def decoding(kind: str) -> Iterator[None]:
    """The libraries that unpack files have no one exception for a damaged one."""
    try:
        yield
    except TooLargeError:
        raise
    except Exception as error:
        cause = show(str(error) or type(error).__name__)[1:-1]
        raise ValueError(f"the {kind} file is damaged or cut short ({cause})") from None


def from_compressed_rows(values: Array, columns: Array, starts: Array, width: int) -> Matrix:
    """By way of coordinates, which SciPy checks. It would follow a bad CSR index out of memory."""
    counts = np.diff(starts.astype(np.int64))
    if starts[0] != 0 or (counts < 0).any() or starts[-1] > min(len(columns), len(values)):
        raise ValueError("the indices of a sparse matrix disagree")
    check_count(int(starts[-1]), "ones")
    rows = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    return from_ones(values[: len(rows)], rows, columns[: len(rows)], (len(counts), width))


def from_ones(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    if values.dtype.kind not in "biuf" or {rows.dtype.kind, columns.dtype.kind} - {"i", "u"}:
        raise ValueError("a sparse matrix needs real values and whole indices")
    check_count(len(values), "ones")
    places = rows.astype(np.int64), columns.astype(np.int64)
    for indices, count in zip(places, shape, strict=True):
        if ((indices < 0) | (indices >= count)).any():
            raise ValueError(f"an index lies outside the sparse matrix of shape {shape}")
    return sparse.coo_matrix((values.astype(np.float64), places), shape=shape)


def choose(variables: Variables, name: str | None, of_shifts: bool) -> Matrix:
    """The one that is named, or else the only one that can be meant, or else the one called H."""
    if name is not None:
        if name not in variables:
            raise ValueError(f"no matrix is named {show(name)}: found {_listed(variables)}")
        return variables[name]
    matrices = {key: v for key, v in variables.items() if v.ndim == 2 and min(v.shape) > 1}
    matrices = matrices or {k: v for k, v in variables.items() if v.ndim == 2 and v.shape[1] > 1}
    fitting = {
        key: v for key, v in matrices.items() if _kind(v) == ("shifts" if of_shifts else "bits")
    }
    # One that is called H and does not fit gets its own error: no other takes its place.
    named = _called(_PARITY_CHECK_NAME, matrices)
    fitting_named = {key: value for key, value in named.items() if key in fitting}
    found = fitting_named or (named if not of_shifts else {}) or fitting or matrices
    generators = _called(_GENERATOR_NAME, found)
    others = [key for key in found if key not in generators]
    if len(others) == 1:
        return found[others[0]]
    if not found:
        raise ValueError(f"the file holds no matrix: found {_listed(variables)}")
    doubt = "could each be the code" if others else "is by its name a generator matrix"
    raise ValueError(
        f"{_listed(found)} {doubt}: name the parity-check matrix after the path, as in "
        f"FILE:{_printable((others or list(found))[0])}"
    )


def _called(pattern: re.Pattern[str], variables: Variables) -> Variables:
    return {key: v for key, v in variables.items() if pattern.fullmatch(key.rpartition(".")[2])}


@np.errstate(invalid="ignore")
def _kind(matrix: Matrix) -> str:
    if isinstance(matrix, Oversized):
        return "bits"
    if matrix.dtype.kind not in "biuf":
        return "other"
    values = matrix.data if sparse.issparse(matrix) else matrix
    if ((values == 0) | (values == 1)).all():
        return "bits"
    return "shifts" if ((values >= -1) & (values == np.round(values))).all() else "other"


def _printable(name: str) -> str:
    return show(name)[1:-1]


def _listed(variables: Variables) -> str:
    shapes = [
        f"{_printable(name)} ({' by '.join(map(str, value.shape)) or 'a number'})"
        for name, value in variables.items()
    ]
    return ", ".join(shapes[:8] + ["..."] * (len(shapes) > 8)) or "no numbers"
