# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans the encoding of any parity-check matrix, after Richardson and Urbanke (2001).

Most parity bits are *pivots*: one check gives each from bits that are already known. The few
others form the *gap*, and a dense matrix gives them from the checks that are left over.
"""

from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np
from scipy import sparse

from ..arguments import Array, as_list, frozen

MAX_DENSE_BITS = 2**33
MAX_PLAIN_GAP = 1024  # a larger one is worth the start of Numba


@dataclass(frozen=True)
class EncodingPlan:
    information: Array
    checks: Array  # those that give the pivots, in order, and then those left over
    pivots: Array
    gap: Array
    solver: Array  # packed rows: gap bits = solver @ (left-over checks, with the gap at zero)

    def encode(self, matrix: sparse.csr_matrix, payloads: Array) -> Array:
        words = self.encode_packed(matrix, pack_words(payloads.T))
        bits = np.unpackbits(words.view(np.uint8), axis=1, count=len(payloads), bitorder="little")
        return np.ascontiguousarray(bits.T)

    def encode_packed(self, matrix: sparse.csr_matrix, information: Array) -> Array:
        """Row i holds bit i of many codewords, 64 a word."""
        from . import gf2

        words = np.zeros((matrix.shape[1], information.shape[1]), np.uint64)
        words[self.information] = information
        graph = (matrix.indptr, matrix.indices, self.checks, self.pivots)
        residual = gf2.substitute(*graph, words)
        if len(self.gap):
            words[self.gap] = gf2.multiply(self.solver, residual)
            gf2.substitute(*graph, words)
        return words


def pack_words(bits: Array) -> Array:
    packed = np.packbits(bits, axis=1, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


def plan_encoding(matrix: sparse.csr_matrix) -> EncodingPlan:
    rows, n = matrix.shape
    leading = max(n - rows, 0)
    if plan := _plan_as_it_stands(matrix):  # the standards; it spares them the start of Numba
        return plan

    plan = _plan_around(matrix, np.arange(leading))
    trailing = plan.information >= leading
    if not trailing.any():
        return plan

    # The last columns are dependent, and which of them carry information fell to chance. Take the
    # first that can, so that the signal depends on the matrix and not on this algorithm.
    from . import gf2

    count = int(np.count_nonzero(trailing))
    _check_density(n, count)
    units = np.zeros((len(trailing), -(-count // 64)), np.uint64)
    index = np.arange(count)
    units[np.flatnonzero(trailing), index // 64] = np.uint64(1) << (index % 64).astype(np.uint64)
    first, _ = gf2.basis(plan.encode_packed(matrix, units), np.arange(leading, n), count)
    return _plan_around(matrix, np.concatenate([plan.information[~trailing], first]))


def _plan_as_it_stands(matrix: sparse.csr_matrix) -> EncodingPlan | None:
    """For a matrix that ends in a triangle, or nearly: a check's pivot is its last bit."""
    rows, n = matrix.shape
    if rows >= n or not np.diff(matrix.indptr).all():
        return None
    k = n - rows
    pivots, checks = np.unique(matrix.indices[matrix.indptr[1:] - 1], return_index=True)
    if pivots[0] < k or rows - len(pivots) > MAX_PLAIN_GAP:
        return None
    gap, left_over = np.setdiff1d(np.arange(k, n), pivots), np.setdiff1d(np.arange(rows), checks)
    solver: Array = np.zeros((0, 0), np.uint64)
    if len(gap):
        influence = _gap_influence(matrix[:, k:], checks, pivots - k, gap - k, left_over)
        if (inverse := _inverse(influence)) is None:
            return None
        solver = pack_words(inverse)
    order = np.r_[checks, left_over]
    return EncodingPlan(frozen(np.arange(k)), order, pivots.astype(np.intp), gap, solver)


def _gap_influence(
    parity: sparse.csr_matrix, checks: Array, pivots: Array, gap: Array, left_over: Array
) -> list[int]:
    """For each left-over check, a mask of the gap bits that flip it once the pivots follow."""
    starts, bits = parity.indptr.tolist(), parity.indices.tolist()
    masks = [0] * parity.shape[1]
    for index, bit in enumerate(as_list(gap)):
        masks[bit] = 1 << index

    def check_sum(check: int) -> int:
        return reduce(xor, (masks[bit] for bit in bits[starts[check] : starts[check + 1]]))

    for check, pivot in zip(as_list(checks), as_list(pivots), strict=True):
        masks[pivot] = check_sum(check)
    return list(map(check_sum, as_list(left_over)))


def _inverse(masks: list[int]) -> Array | None:
    """Of the square matrix with these rows, by Gauss-Jordan elimination. None if it has none."""
    size = len(masks)
    rows = [mask | 1 << size + index for index, mask in enumerate(masks)]
    for column in range(size):
        bit = 1 << column
        found = next((index for index in range(column, size) if rows[index] & bit), None)
        if found is None:
            return None
        lead, rows[found] = rows[found], rows[column]
        rows = [row ^ lead if row & bit else row for row in rows]
        rows[column] = lead
    data = b"".join((row >> size).to_bytes(-(-size // 8), "little") for row in rows)
    packed = np.frombuffer(data, np.uint8).reshape(size, -1)
    return np.unpackbits(packed, axis=1, count=size, bitorder="little")


def _plan_around(matrix: sparse.csr_matrix, known: Array) -> EncodingPlan:
    """Takes no pivot from `known`, and takes the gap from as far right as it can."""
    from . import gf2

    n = matrix.shape[1]
    by_column = matrix.tocsc()
    unknown = np.ones(n, np.bool_)
    unknown[known] = False
    checks, pivots = gf2.triangulate(
        matrix.indptr, matrix.indices, by_column.indptr, by_column.indices, unknown
    )
    left_over = len(checks) - len(pivots)
    _check_density(max(n, left_over), left_over)
    influence = gf2.influence(matrix.indptr, matrix.indices, checks, pivots, n)
    free = np.setdiff1d(np.arange(n), pivots)
    candidates = np.concatenate([np.setdiff1d(free, known)[::-1], np.sort(known)[::-1]])
    gap, solver = gf2.basis(influence, candidates, left_over)
    return EncodingPlan(frozen(np.setdiff1d(free, gap)), checks, pivots, gap, solver)


def _check_density(n: int, dense_rows: int) -> None:
    if n * dense_rows > MAX_DENSE_BITS:
        raise ValueError(
            f"encoding this matrix needs dense elimination on {dense_rows} by {n} bits, and the "
            f"limit is {MAX_DENSE_BITS >> 33} GiB: use a code whose parity part is triangular"
        )
