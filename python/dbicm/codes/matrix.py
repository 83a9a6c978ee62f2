# SPDX-License-Identifier: GPL-3.0-or-later
"""Parity-check matrices, and their limits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arguments import Array, frozen, integer_array, show
from ..storage.limits import TooLargeError

MAX_LENGTH = 2**20
MAX_EDGES = 2**24


class PuncturedMatrix(NamedTuple):
    """What a file holds, and what a standard defines."""

    matrix: sparse.csr_matrix
    punctured: Array = frozen(np.zeros(0, np.intp))


def check_size(columns: int, rows: int, edges: int = 0) -> None:
    if not (1 <= columns <= MAX_LENGTH and 1 <= rows <= MAX_LENGTH):
        raise TooLargeError(
            f"the matrix has {columns} columns and {rows} rows, "
            f"and must have from 1 to {MAX_LENGTH} of each"
        )
    if edges > MAX_EDGES:
        raise TooLargeError(f"the matrix has {edges} ones, and the limit is {MAX_EDGES}")


def check_count(found: int, what: str) -> None:
    """For a reader that counts the rows, the columns or the ones as it goes."""
    most = MAX_EDGES if what == "ones" else MAX_LENGTH
    if found > most:
        raise TooLargeError(f"the matrix has over {most} {what}, and that is the limit")


def binary_matrix(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(rows), np.int32), (rows, columns)), shape=shape)


def two_dimensional(given: Any) -> Any:
    """An array of real numbers, dense or sparse, that is not too large."""
    try:
        array = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"the code is {show(given)}, and must be a name, a path or a matrix of zeros and ones"
        )
    check_size(array.shape[1], array.shape[0])
    return array


def checked_matrix(given: Any) -> sparse.csr_matrix:
    array = two_dimensional(given)
    if not sparse.issparse(array):  # SciPy takes neither every type nor every byte order
        check_size(array.shape[1], array.shape[0], int(np.count_nonzero(array)))
        places = np.nonzero(array)
        array = sparse.coo_matrix((array[places].astype(np.float64), places), shape=array.shape)
    matrix = sparse.csr_matrix(array, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    check_size(array.shape[1], array.shape[0], matrix.nnz)
    wrong = np.flatnonzero(matrix.data != 1)
    if len(wrong):
        row = np.searchsorted(matrix.indptr, wrong[0], side="right") - 1
        raise ValueError(
            f"the matrix holds {matrix.data[wrong[0]]:g} in row {row}, "
            f"column {matrix.indices[wrong[0]]}, and must hold only 0 and 1"
        )
    return matrix.astype(np.uint8)


def checked_punctured(given: ArrayLike, n: int) -> Array:
    positions = np.sort(integer_array("punctured", given))
    outside = positions[(positions < 0) | (positions >= n)]
    if len(outside):
        raise ValueError(f"punctured holds {outside[0]}, and positions run from 0 to {n - 1}")
    repeated = positions[1:][np.diff(positions) == 0]
    if len(repeated):
        raise ValueError(f"punctured holds {repeated[0]} twice: it lists positions, not a mask")
    return frozen(positions)
