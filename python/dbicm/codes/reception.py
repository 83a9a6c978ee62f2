# SPDX-License-Identifier: GPL-3.0-or-later
"""What every decoder returns."""

from __future__ import annotations  # so that help() shows the short names of types

from dataclasses import dataclass, fields

import numpy as np

from ..arguments import Array


@dataclass(frozen=True)
class Reception:
    """Decoded codewords. An LLR is log p(0)/p(1).

    Attributes:
        bits: The information bits of all codewords in a row, one bit an element.
        ok: For each codeword, whether it satisfies its parity checks.
        ldpc_iterations: For each codeword, the iterations of all its visits.
        demapper_passes: For each codeword, how often one of its slots was demapped for it.
        llrs: With `soft`, all that the decoder knows of each bit. From `receive` they have a row
            for each symbol and a column for each label bit, and from `Code.decode` a row for each
            codeword.
        extrinsic_llrs: The same, less what the decoder was told of that bit itself.
    """

    bits: Array
    ok: Array
    ldpc_iterations: Array
    demapper_passes: Array
    llrs: Array | None = None
    extrinsic_llrs: Array | None = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Reception):
            return NotImplemented
        return all(np.array_equal(vars(self)[f.name], vars(other)[f.name]) for f in fields(self))


class Collector:
    """Joins receptions of at most so many codewords in all, with no second copy of them."""

    def __init__(self, codewords: int, k: int):
        self._bits = np.empty((codewords, k), np.uint8)
        self._ok, self._counts = np.empty(codewords, np.bool_), np.empty((2, codewords), np.int32)
        self.count = 0

    def add(self, part: Reception) -> None:
        new = slice(self.count, self.count + len(part.ok))
        self._bits[new] = part.bits.reshape(-1, self._bits.shape[1])
        self._ok[new], self._counts[:, new] = part.ok, (part.ldpc_iterations, part.demapper_passes)
        self.count = new.stop

    def reception(self, *llrs: Array) -> Reception:
        bits, ok = self._bits[: self.count].ravel(), self._ok[: self.count]
        return Reception(bits, ok, *self._counts[:, : self.count], *llrs)
