# SPDX-License-Identifier: GPL-3.0-or-later
"""A binary linear code, given by its parity-check matrix."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..checks import Array, bit_array, frozen, integer_array, show
from ..files import FilePath
from .circulants import Circulants, find_circulants
from .encoding import EncodingPlan, plan_encoding

MAX_LENGTH = 2**20
MAX_EDGES = 2**24


def check_size(columns: int, rows: int, edges: int = 0) -> None:
    if not (1 <= columns <= MAX_LENGTH and 1 <= rows <= MAX_LENGTH):
        raise ValueError(
            f"the matrix has {columns} columns and {rows} rows, "
            f"and must have from 1 to {MAX_LENGTH} of each"
        )
    if edges > MAX_EDGES:
        raise ValueError(f"the matrix has {edges} ones, and the limit is {MAX_EDGES}")


def binary_matrix(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(rows), np.int32), (rows, columns)), shape=shape)


class Code:
    """An immutable binary code: all words c with H c = 0. `load_code` makes one.

    Attributes:
        name: A built-in name, or that of the file it came from.
        n: Bits in a codeword, the punctured ones too.
        k: Information bits: n minus the rank of H.
        punctured: The positions that are not sent.
        information_positions: Where the information bits stand in a codeword. The parity bits
            take the last columns of H that are linearly independent.
    """

    def __init__(self, parity_check: Any, punctured: ArrayLike = (), *, name: str = "custom"):
        self._matrix = _checked_matrix(parity_check)
        self._name = name
        self._punctured = _checked_punctured(punctured, self.n)
        self._plan: EncodingPlan = plan_encoding(self._matrix)
        if self.k == 0:
            raise ValueError(f"the matrix has full rank {self.n}, so the code carries no bits")
        if self.n - len(self._punctured) < self.k:
            raise ValueError(
                f"{len(self._punctured)} bits are punctured, which leaves fewer than K = {self.k}"
            )

    @property
    def name(self) -> str:
        return self._name

    @property
    def n(self) -> int:
        return int(self._matrix.shape[1])

    @property
    def k(self) -> int:
        return len(self._plan.information)

    @property
    def rate(self) -> float:
        """Information bits for each bit that is sent."""
        return self.k / (self.n - len(self._punctured))

    @property
    def parity_check(self) -> sparse.csr_matrix:
        """A copy of H."""
        return self._matrix.copy()

    @property
    def punctured(self) -> Array:
        return self._punctured

    @property
    def information_positions(self) -> Array:
        return self._plan.information

    def encode(self, bits: ArrayLike) -> Array:
        """Encodes each run of k bits on the last axis into n bits, the punctured ones too."""
        payload = bit_array("bits", bits)
        if payload.shape[-1] % self.k:
            raise ValueError(f"bits has length {payload.shape[-1]}, no multiple of K = {self.k}")
        codewords = self._plan.encode(self._matrix, payload.reshape(-1, self.k))
        return codewords.reshape(*payload.shape[:-1], payload.shape[-1] // self.k * self.n)

    def save(self, path: FilePath) -> None:
        """Writes a .qc file if the path ends in .qc, and otherwise an alist."""
        from .formats import write_code

        write_code(self, path)

    @cached_property
    def _circulants(self) -> Circulants | None:
        return find_circulants(self._matrix)

    @cached_property
    def _digest(self) -> bytes:
        parts = (self._matrix.shape, self._matrix.indptr, self._matrix.indices, self._punctured)
        return hashlib.sha256(np.concatenate(parts).astype("<u4").tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Code) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<Code {self.name}: n={self.n}, k={self.k}>"


def _checked_matrix(given: Any) -> sparse.csr_matrix:
    try:
        array = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"the code is {show(given)}, and must be a name, a path or a matrix of zeros and ones"
        )
    check_size(array.shape[1], array.shape[0])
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


def _checked_punctured(given: ArrayLike, n: int) -> Array:
    positions = np.sort(integer_array("punctured", given))
    outside = positions[(positions < 0) | (positions >= n)]
    if len(outside):
        raise ValueError(f"punctured holds {outside[0]}, and positions run from 0 to {n - 1}")
    repeated = positions[1:][np.diff(positions) == 0]
    if len(repeated):
        raise ValueError(f"punctured holds {repeated[0]} twice: it lists positions, not a mask")
    return frozen(positions)
