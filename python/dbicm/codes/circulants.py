# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the quasi-cyclic structure of a parity-check matrix."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from ..checks import Array

SMALLEST_USEFUL_SIZE = 8


@dataclass(frozen=True)
class Circulants:
    """With its rows and columns renumbered, the matrix is a sum of shifted identity matrices."""

    size: int
    row_places: Array  # block * size + lane, for each row
    column_places: Array
    blocks: Array  # sorted (block row, block column, shift): lane i meets lane i + shift
    holes: Array  # (index in blocks, lane) of the ones that the matrix lacks


def expand(blocks: Array, size: int) -> tuple[Array, Array]:
    """The rows and columns of the ones in these (block row, block column, shift)."""
    lanes = np.arange(size)
    block_row, block_column, shift = blocks.T[:, :, None]
    return (block_row * size + lanes).ravel(), (
        block_column * size + (lanes + shift) % size
    ).ravel()


def find_circulants(matrix: sparse.csr_matrix) -> Circulants | None:
    """The largest circulants, whose lanes may be consecutive or, as in DVB-S2, strided."""
    rows, n = matrix.shape
    ones = matrix.tocoo()
    for size in _common_divisors(matrix, SMALLEST_USEFUL_SIZE):
        column_orders = [np.arange(n), _strided(n, size)]
        if rows < n:
            column_orders.append(np.r_[: n - rows, n - rows + _strided(rows, size)])
        for orders in product([np.arange(rows), _strided(rows, size)], column_orders):
            found = _match(matrix, ones, size, *orders)
            if found and _holes_are_harmless(found):
                return found
    return None


def plain_circulants(matrix: sparse.csr_matrix, dividing: int = 0) -> Circulants:
    """The largest whole circulants in the matrix as it stands. Size 1 always fits."""
    ones = matrix.tocoo()
    orders = [np.arange(count) for count in matrix.shape]
    for size in _common_divisors(matrix, 2):
        found = _match(matrix, ones, size, *orders) if dividing % size == 0 else None
        if found and not len(found.holes):
            return found
    blocks = np.column_stack([ones.row, ones.col, np.zeros_like(ones.row)])
    return Circulants(1, orders[0], orders[1], blocks, np.zeros((0, 2), np.int64))


def _common_divisors(matrix: sparse.csr_matrix, smallest: int) -> Iterator[int]:
    common = math.gcd(*matrix.shape) if matrix.nnz else 1
    return (size for size in range(common, smallest - 1, -1) if common % size == 0)


def _strided(count: int, size: int) -> Array:
    lane, block = np.divmod(np.arange(count), count // size)
    return block * size + lane


def _match(
    matrix: sparse.csr_matrix,
    ones: sparse.coo_matrix,
    size: int,
    row_places: Array,
    column_places: Array,
) -> Circulants | None:
    def one_lane_on(places: Array, indices: Array) -> Array:
        index_at = np.empty_like(places)
        index_at[places] = np.arange(len(places))
        block, lane = np.divmod(places[indices], size)
        return index_at[block * size + (lane + 1) % size]

    # A few ones refute most guesses at once.
    few = slice(None, None, matrix.nnz // 50 + 1)
    moved = one_lane_on(row_places, ones.row[few]), one_lane_on(column_places, ones.col[few])
    if np.count_nonzero(matrix[moved]) < 0.8 * len(moved[0]):
        return None

    block_row, lane = np.divmod(row_places[ones.row], size)
    block_column, column_lane = np.divmod(column_places[ones.col], size)
    shape = (matrix.shape[0] // size, matrix.shape[1] // size, size)
    keys = np.ravel_multi_index((block_row, block_column, (column_lane - lane) % size), shape)
    distinct, index = np.unique(keys, return_inverse=True)
    if len(distinct) * size - matrix.nnz > shape[0]:
        return None
    present = np.zeros((len(distinct), size), np.bool_)
    present[index, lane] = True
    blocks = np.column_stack(np.unravel_index(distinct, shape))
    return Circulants(size, row_places, column_places, blocks, np.argwhere(~present))


def _holes_are_harmless(found: Circulants) -> bool:
    """The decoder can mask one hole in a block row, if no other circulant shares its block."""
    holed = found.blocks[found.holes[:, 0], :2]
    if len(np.unique(holed[:, 0])) < len(holed):
        return False
    return all(np.count_nonzero((found.blocks[:, :2] == block).all(1)) == 1 for block in holed)
