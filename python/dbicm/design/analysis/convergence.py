# SPDX-License-Identifier: GPL-3.0-or-later
"""How many iterations a protograph takes to converge, and what each change to it would save."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ...arguments import Array
from ...scheme.decoders import DECODERS
from .densities import TERMS, TO_BITS, TO_CHECKS
from .density_evolution import (
    CODEWORDS,
    COLD,
    CONVERGED,
    KNOWN,
    STRIDE,
    UNKNOWN,
    WARM,
    Demapper,
    Graph,
    evolve,
    make_history,
    sample_gradient,
)

STAGE_SAMPLES = 5
STAGE = STAGE_SAMPLES * STRIDE  # iterations
# An iteration counts twice once the error is below 0.12, and four times below 0.06. Few bits are
# in doubt by then, so chance weighs more, and a narrow tunnel there gives a shallow waterfall.
MILESTONES = {0.12: -1, 0.06: -2, CONVERGED: 4}
ERROR_RANGE = 1e-9, 0.999  # within which two logarithms of an error stay finite


def prior_sources(others: Array, delays: Sequence[int], decoder: str) -> Array:
    """Shape (codewords, label bits, other bits): the codeword that gives each prior."""
    distances = np.array(delays)[:, None] - np.array(delays)[others]
    sources = np.minimum(np.arange(CODEWORDS)[:, None, None] + distances, COLD - 1)
    sources[sources < 0] = KNOWN
    sources[COLD] = COLD
    if DECODERS[decoder].is_told_the_truth:
        sources[:] = KNOWN
    return np.where(DECODERS[decoder].hears(distances), sources, UNKNOWN)


def crossing(errors: Array, level: float = CONVERGED) -> float:
    """The iteration, with its fraction, at which a codeword's error falls so low, or infinity."""
    after = int(np.argmax(errors < level))
    if not errors[after] < level:
        return math.inf
    if after == 0:
        return 0.0
    start, end = _progress(errors[after - 1 : after + 1])
    return float(after - 1 + (_progress(level) - start) / (end - start))


def _progress(errors: Array | float) -> Array:
    """A scale on which the last iterations advance evenly.

    On a plain logarithm they speed up, so the effort's slope would ripple with each iteration.
    """
    return np.asarray(np.log(-np.log(np.clip(errors, *ERROR_RANGE))))


def effort(graph: Graph, demapper: Demapper, limit: int) -> float:
    """The weighted iterations of a warm window and of a cold one, together."""
    errors = evolve(graph, demapper, make_history(graph, 1), limit)
    windows = errors[:, WARM], errors[:, COLD]
    if math.inf in map(crossing, windows):
        return math.inf
    return sum(w * crossing(own, level) for own in windows for level, w in MILESTONES.items())


class Gradient:
    """Of the `effort`, where that is finite.

    Each result has the stages of decoding as its first axis: STAGE iterations of either window.
    """

    def __init__(self, graph: Graph, demapper: Demapper, limit: int):
        history = make_history(graph, limit)
        errors = evolve(graph, demapper, history, limit)
        by_error = np.zeros_like(errors)
        for codeword, (level, weight) in product((WARM, COLD), MILESTONES.items()):
            if errors[0, codeword] < level:
                continue
            whole, share = divmod(crossing(errors[:, codeword], level), 1)
            ends = np.clip(errors[int(whole) :, codeword][:2], *ERROR_RANGE)
            by_progress = -weight * np.array([1 - share, share]) / np.diff(_progress(ends))
            by_error[int(whole) :, codeword][:2] += by_progress / (ends * np.log(ends))
        from_bits, by_to_bits, from_checks, by_to_checks, by_extrinsic, chances, by_densities = (
            sample_gradient(graph, demapper, history, by_error)
        )
        self._shares, self._densities = graph.shares, demapper.densities
        self._chances, self._by_densities = chances, by_densities
        self._from_bits, self._by_to_bits = from_bits, by_to_bits
        self._from_checks, self._by_to_checks = from_checks, by_to_checks
        self._by_extrinsic = by_extrinsic

    def links(self, bit_sockets: Array, check_sockets: Array) -> Array:
        """What an edge between each pair of these sockets adds, against leaving both empty."""

        def convert(messages: Array, matrix: Array) -> Array:
            return (messages.reshape(-1, TERMS) @ matrix).reshape(messages.shape)

        at_checks = -convert(self._from_bits[:, bit_sockets], TO_CHECKS)
        at_bits = convert(1 - self._from_checks[:, check_sockets], TO_BITS) - 1
        return _pair(at_checks, self._by_to_checks[:, check_sockets]) + _pair(
            self._by_to_bits[:, bit_sockets], at_bits
        )

    def labels(self) -> Array:
        """What each column adds on each label bit."""
        channels = slice(-len(self._shares), None)
        heard = _pair(self._by_to_bits[:, channels], self._channels(self._densities))
        told = _pair(self._from_bits[:, channels], self._by_extrinsic)
        return np.asarray(heard + told / self._shares.sum(axis=0))

    def densities(self, changes: Array) -> Array:
        """What each of these changes to the demapper's densities adds."""
        added = np.einsum("tcbsk,xcbsk->tcx", self._by_densities, np.asarray(changes))
        stages = np.add.reduceat(added, np.arange(0, len(added), STAGE_SAMPLES))
        return np.asarray(np.concatenate([stages[:, :COLD].sum(axis=1), stages[:, COLD]]))

    def _channels(self, densities: Array) -> Array:
        channels = np.einsum("tcbs,cbsk->tbck", self._chances, densities)
        return np.asarray(channels.reshape(*channels.shape[:2], -1), np.float32)


def slowdown(changes: Array) -> Array:
    """Sums over the stages, to second order: speeding one up saves less than slowing it costs."""
    return np.asarray((changes + changes**2 / STAGE).sum(axis=0))


def _pair(left: Array, right: Array) -> Array:
    """Inner products of all pairs, from (samples, items, WIDTH) to (stages, left, right)."""

    def staged(samples: Array, lanes: slice) -> Array:
        whole = np.pad(samples[..., lanes], ((0, -len(samples) % STAGE_SAMPLES), (0, 0), (0, 0)))
        stages = whole.reshape(-1, STAGE_SAMPLES, *whole.shape[1:]).swapaxes(1, 2)
        return stages.reshape(*stages.shape[:2], -1)

    windows = slice(COLD * TERMS), slice(COLD * TERMS, None)
    pairs = [staged(left, lanes) @ staged(right, lanes).swapaxes(1, 2) for lanes in windows]
    return STRIDE * np.concatenate(pairs)
