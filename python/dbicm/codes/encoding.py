# SPDX-License-Identifier: GPL-3.0-or-later
"""Plans the encoding of any parity-check matrix, after Richardson and Urbanke (2001).

Most parity bits are *pivots*: one check gives each from bits that are already known. The few
others form the *gap*, and a dense matrix gives them from the checks that are left over.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..checks import Array, frozen

MAX_DENSE_BITS = 2**33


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
    if _ends_in_triangle(matrix):  # most standards; it spares them the start of Numba
        checks = np.arange(rows)
        no_gap = (np.zeros(0, np.int64), np.zeros((0, 0), np.uint64))
        return EncodingPlan(frozen(np.arange(leading)), checks, checks + leading, *no_gap)

    plan = _plan_around(matrix, np.arange(leading))
    trailing = plan.information >= leading
    if not trailing.any():
        return plan

    # The last columns are dependent, and which of them carry information fell to chance. Take the
    # first that can, so that the signal depends on the matrix and not on this algorithm.
    from . import gf2

    count = np.count_nonzero(trailing)
    _check_density(n, count)
    units = np.zeros((len(trailing), -(-count // 64)), np.uint64)
    index = np.arange(count)
    units[np.flatnonzero(trailing), index // 64] = np.uint64(1) << (index % 64).astype(np.uint64)
    first, _ = gf2.basis(plan.encode_packed(matrix, units), np.arange(leading, n), count)
    return _plan_around(matrix, np.concatenate([plan.information[~trailing], first]))


def _ends_in_triangle(matrix: sparse.csr_matrix) -> bool:
    rows, n = matrix.shape
    if rows >= n or not np.diff(matrix.indptr).all():
        return False
    return np.array_equal(matrix.indices[matrix.indptr[1:] - 1], np.arange(n - rows, n))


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
