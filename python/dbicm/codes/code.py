# SPDX-License-Identifier: GPL-3.0-or-later
"""A binary linear code, given by its parity-check matrix."""

from __future__ import annotations  # so that help() shows the short names of types

import copy
import hashlib
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arguments import Array, bit_array, flag, whole_number
from ..storage.files import FilePath
from .circulants import Circulants, find_circulants
from .encoding import EncodingPlan, plan_encoding
from .formats import write_matrix
from .layers import check_order
from .matrix import PuncturedMatrix, checked_matrix, checked_punctured
from .reception import Reception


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
        self._matrix = checked_matrix(parity_check)
        self._name = name
        self._plan: EncodingPlan = plan_encoding(self._matrix)
        if self.k == 0:
            raise ValueError(f"the matrix has full rank {self.n}, so the code carries no bits")
        self._puncture(punctured)

    def _puncture(self, positions: ArrayLike) -> None:
        self._punctured = checked_punctured(positions, self.n)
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
            axis = f" on the last axis of its shape {payload.shape}" if payload.ndim > 1 else ""
            raise ValueError(
                f"bits has length {payload.shape[-1]}{axis}, no multiple of K = {self.k}"
            )
        codewords = self._plan.encode(self._matrix, payload.reshape(-1, self.k))
        return codewords.reshape(*payload.shape[:-1], payload.shape[-1] // self.k * self.n)

    def decode(self, llrs: ArrayLike, *, iterations: int = 50, soft: bool = False) -> Reception:
        """The fast engine's LDPC decoder alone. An LLR is log p(0)/p(1).

        Args:
            llrs: A row for each codeword, of n LLRs or of only those that are sent.
            iterations: Layered ones, at most.
            soft: Whether the result has `llrs` and `extrinsic_llrs`, with rows of n.
        """
        from .decoding import decode_rows

        is_sent = ~np.isin(np.arange(self.n), self._punctured)
        limit = whole_number("iterations", iterations, 1, 10000)
        return decode_rows(self._decoder_tables, self.k, is_sent, llrs, limit, flag("soft", soft))

    def save(self, path: FilePath) -> None:
        """Writes a .qc file if the path ends in .qc, and otherwise an alist."""
        write_matrix(PuncturedMatrix(self._matrix, self._punctured), path)

    @cached_property
    def _circulants(self) -> Circulants | None:
        return find_circulants(self._matrix)

    @cached_property
    def _decoder_tables(self) -> bytes:
        from .decoding import bare_tables

        return bare_tables(self._matrix, self._circulants, self._punctured, self._plan.information)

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


def unrecoverable_bits(code: Code) -> int:
    """The punctured bits that belief propagation never finds, even with no noise."""
    matrix, unknown = code.parity_check.astype(np.int32), np.zeros(code.n, np.int32)
    unknown[code.punctured] = 1
    while (found := unknown * (matrix.T @ (matrix @ unknown == 1))).any():
        unknown[found > 0] = 0
    return int(unknown.sum())


def with_punctured(code: Code, positions: ArrayLike) -> Code:
    """The same matrix, which is not analysed again, with these positions punctured instead."""
    changed = copy.copy(code)
    for outdated in ("_digest", "_decoder_tables"):
        vars(changed).pop(outdated, None)
    changed._puncture(positions)
    return changed


def circulants_of(code: Code) -> Circulants | None:
    return code._circulants


@lru_cache(maxsize=2)
def ordered_checks(code: Code) -> sparse.csr_matrix:
    """H, with its rows in the order of layered decoding. Few iterations depend on that order."""
    return code._matrix[check_order(code._matrix, code._circulants, code._punctured)]


def encoding_plan(code: Code) -> EncodingPlan:
    return code._plan


def digest(code: Code) -> bytes:
    """Differs between any two codes, whatever their names."""
    return code._digest
