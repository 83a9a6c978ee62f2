# SPDX-License-Identifier: GPL-3.0-or-later
"""Layered sum-product decoding.

It works on likelihood ratios r = exp(LLR), where tanh(LLR / 2) = (r - 1) / (r + 1). That is the
same algorithm, without a tanh and an atanh on every edge.
"""

import numpy as np
from scipy import sparse

from ...arguments import Array
from ...numerics.jit import compiled

MAX_TANH = 1 - 1e-12  # limits a message to an LLR of 28
MAX_CHANNEL_LLR = 25.0  # below that, so that one check can overrule an impulse
MAX_RATIO = 1e280
RIPENING_ITERATIONS, SETTLED = 50, 1e-9


class SumProduct:
    """One codeword's decoder. It keeps its check messages from one visit to the next."""

    def __init__(self, matrix: sparse.csr_matrix):
        self._graph = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))
        self._messages = np.ones(matrix.nnz)
        self.extrinsic = np.zeros(matrix.shape[1])
        self.channel = np.zeros(matrix.shape[1])
        self.bits = np.zeros(matrix.shape[1], np.uint8)

    def decode(self, channel: Array, max_iterations: int) -> tuple[bool, int]:
        """Returns whether the decisions satisfy every check, and the iterations that it ran."""
        self.channel = channel
        posterior = np.exp(channel + self.extrinsic)
        iterations = 0
        while not (passed := _satisfied(*self._graph, posterior)) and iterations < max_iterations:
            _iterate(*self._graph, posterior, self._messages)
            iterations += 1
        self.extrinsic = np.log(posterior) - channel
        self.bits = (posterior < 1).astype(np.uint8)
        return passed, iterations

    def ripen(self) -> None:
        """A codeword passes long before its LLRs have heard all that they can. Its bits stay."""
        posterior = np.exp(self.channel + self.extrinsic)
        for _ in range(RIPENING_ITERATIONS):
            _iterate(*self._graph, posterior, self._messages)
            before, self.extrinsic = self.extrinsic, np.log(posterior) - self.channel
            if abs(self.extrinsic - before).max() < SETTLED:
                break


@compiled(nogil=True, error_model="numpy")
def _iterate(starts: Array, bits: Array, posterior: Array, messages: Array) -> None:
    degree = np.diff(starts).max() if len(bits) else 0
    inputs, tanhs, products = np.empty(degree), np.empty(degree), np.empty(degree)
    for check in range(len(starts) - 1):
        first, count = np.int64(starts[check]), np.int64(starts[check + 1] - starts[check])
        before = 1.0
        for e in range(count):
            inputs[e] = posterior[bits[first + e]] / messages[first + e]
            tanhs[e] = (inputs[e] - 1) / (inputs[e] + 1)
            products[e] = before
            before *= tanhs[e]
        after = MAX_TANH
        for e in range(count - 1, -1, -1):
            others = products[e] * after
            after *= tanhs[e]
            messages[first + e] = (1 + others) / (1 - others)
            ratio = inputs[e] * messages[first + e]
            posterior[bits[first + e]] = min(max(ratio, 1 / MAX_RATIO), MAX_RATIO)


@compiled(nogil=True)
def _satisfied(starts: Array, bits: Array, posterior: Array) -> bool:
    """An undecided bit fails its checks: an erased codeword must not pass as zeros."""
    for check in range(len(starts) - 1):
        odd = False
        for bit in bits[starts[check] : starts[check + 1]]:
            if posterior[bit] == 1:
                return False
            odd ^= posterior[bit] < 1
        if odd:
            return False
    return True
