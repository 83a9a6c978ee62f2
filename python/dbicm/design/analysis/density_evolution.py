# SPDX-License-Identifier: GPL-3.0-or-later
"""Density evolution on a protograph, forwards for its iterations and backwards for their gradient.

Four codewords evolve side by side. The first three follow a known codeword in a window. The last
stands for a window that starts cold, after a lost slot, so it hears only codewords like itself.
The demapper takes a prior for either certain or erased.

A node has a socket for each edge, and a spare one that shows what a new edge would carry. A bit has
one more, for its channel. With E edges and C columns, sockets from E on are the spare ones, and
those from E + C on are the channels.
"""

from typing import NamedTuple

import numpy as np

from ...arguments import Array
from ...numerics.jit import compiled
from .densities import EQUIVOCATION, TERMS, TO_BITS, TO_CHECKS
from .density_nodes import WIDTH, Sockets, complement, multiply_others, pull_back

CODEWORDS = WIDTH // TERMS
WARM, COLD = 0, 3
KNOWN, UNKNOWN = 4, 5  # two more sources of priors
CONVERGED = 3e-4  # the mean Bhattacharyya parameter of a bit
FRESHNESS = 0.15  # of the priors, since the demapper runs only once in several iterations
STRIDE = 5  # iterations between two samples of the gradient


class Graph(NamedTuple):
    bits: Sockets
    checks: Sockets
    shares: Array  # (columns, label bits): how much of a column each label bit carries


class Demapper(NamedTuple):
    densities: Array  # (codewords, label bits, sets of known bits, TERMS)
    others: Array  # (label bits, other bits): which label bits those are
    sources: Array  # (codewords, label bits, other bits): who gives each prior


class History(NamedTuple):
    """By iteration. With room for one only, it holds the last."""

    to_bits: Array
    to_checks: Array
    beliefs: Array


def make_graph(rows: Array, columns: Array, shares: Array) -> Graph:
    def sockets(nodes: Array) -> Sockets:
        return Sockets(np.r_[0, np.cumsum(np.bincount(nodes))], np.argsort(nodes, kind="stable"))

    every_column = np.arange(len(shares))
    return Graph(
        sockets(np.r_[columns, every_column, every_column]),
        sockets(np.r_[rows, : rows.max() + 1]),
        shares.astype(np.float32),
    )


def make_history(graph: Graph, iterations: int) -> History:
    return History(
        np.empty((iterations, len(graph.bits.sockets), WIDTH), np.float32),
        np.empty((iterations, len(graph.checks.sockets), WIDTH), np.float32),
        np.empty((iterations, UNKNOWN + 1, graph.shares.shape[1])),
    )


@compiled()
def _convert(messages: Array, matrix: Array, result: Array) -> None:
    np.dot(messages.reshape(-1, TERMS), matrix, result.reshape(-1, TERMS))


@compiled()
def _copy(source: Array, target: Array) -> None:
    """Numba takes far longer to compile and to run an assignment to a slice."""
    flat = target.reshape(-1)
    for i, value in enumerate(source.reshape(-1)):
        flat[i] = value


@compiled(fastmath=True)
def _chances(demapper: Demapper, beliefs: Array) -> Array:
    """Shape (codewords, label bits, sets): the chance that just this set of bits is known."""
    chances = np.ones(demapper.densities.shape[:3])
    for c in range(CODEWORDS):
        for bit in range(len(demapper.others)):
            size = 1
            for j in range(demapper.others.shape[1] - 1, -1, -1):
                known = beliefs[demapper.sources[c, bit, j], demapper.others[bit, j]]
                for i in range(size):
                    chances[c, bit, size + i] = chances[c, bit, i] * known
                    chances[c, bit, i] *= 1 - known
                size *= 2
    return chances


@compiled(fastmath=True)
def _channels(demapper: Demapper, chances: Array) -> Array:
    channels = np.zeros((len(demapper.others), WIDTH), np.float32)
    for c in range(CODEWORDS):
        for bit in range(len(channels)):
            for k in range(TERMS):
                total = 0.0
                for i in range(chances.shape[2]):
                    total += chances[c, bit, i] * demapper.densities[c, bit, i, k]
                channels[bit, c * TERMS + k] = total
    return channels


@compiled()
def label_means(shares: Array) -> Array:
    """The matrix that averages over the columns of each label bit."""
    return np.ascontiguousarray((shares / (shares.sum(axis=0) + np.float32(1e-9))).T)


@compiled(nogil=True)
def evolve(graph: Graph, demapper: Demapper, history: History, limit: int) -> Array:
    """Returns each codeword's mean Bhattacharyya parameter, by iteration of flooding.

    It ends once the warm and the cold codeword have each converged or come to rest.
    """
    columns = len(graph.shares)
    edges = len(graph.bits.sockets) - 2 * columns
    means = label_means(graph.shares)
    from_bits, from_checks = np.empty_like(history.to_bits[0]), np.zeros_like(history.to_checks[0])
    beliefs = np.zeros_like(history.beliefs[0])
    beliefs[KNOWN] = 1
    errors = np.zeros((limit, CODEWORDS))
    for t in range(limit):
        now = t % len(history.beliefs)
        to_bits, to_checks = history.to_bits[now], history.to_checks[now]
        _copy(beliefs, history.beliefs[now])
        complement(from_checks)
        _convert(from_checks[:edges], TO_BITS, to_bits[:edges])
        to_bits[edges : edges + columns] = 1
        channels = _channels(demapper, _chances(demapper, beliefs))
        np.dot(graph.shares, channels, to_bits[edges + columns :])
        multiply_others(graph.bits, to_bits, from_bits)
        _convert(from_bits[:edges], TO_CHECKS, to_checks[:edges])
        complement(to_checks[:edges])
        to_checks[edges:] = 1
        multiply_others(graph.checks, to_checks, from_checks)

        extrinsic = np.dot(means, from_bits[edges + columns :])
        for c in range(CODEWORDS):
            for column in range(columns):
                errors[t, c] += from_bits[edges + column, c * TERMS] / columns
            for bit in range(len(means)):
                known = 1.0
                for k in range(TERMS):
                    known -= extrinsic[bit, c * TERMS + k] * EQUIVOCATION[k]
                beliefs[c, bit] += FRESHNESS * (known - beliefs[c, bit])
        if t >= 10 and _is_over(errors[:, WARM], t) and _is_over(errors[:, COLD], t):
            return errors[: t + 1]
    return errors


@compiled()
def _is_over(errors: Array, t: int) -> bool:
    return not (errors[t] > CONVERGED and errors[t] < (1 - 1e-5) * errors[t - 10])


@compiled(nogil=True)
def sample_gradient(
    graph: Graph, demapper: Demapper, history: History, by_error: Array
) -> tuple[Array, Array, Array, Array, Array, Array, Array]:
    """Takes a cost's gradient by each result of `evolve` back through its history.

    Returns, for every STRIDE-th iteration: what leaves the bits' sockets and the gradient by what
    enters them, the same for the checks, the gradient by each label bit's mean extrinsic message,
    and the demapper's chances. Last comes the gradient by the demapper's densities, summed over
    each stride, since the iterations just before a milestone weigh far more than the rest.
    """
    columns, labels = graph.shares.shape
    edges = len(graph.bits.sockets) - 2 * columns
    samples = len(by_error) // STRIDE + 1
    bit_samples = np.zeros((2, samples, *history.to_bits.shape[1:]), np.float32)
    check_samples = np.zeros((2, samples, *history.to_checks.shape[1:]), np.float32)
    extrinsic_samples = np.zeros((samples, labels, WIDTH), np.float32)
    chance_samples = np.zeros((samples, *demapper.densities.shape[:3]))
    by_densities = np.zeros((samples, *demapper.densities.shape))

    from_bits, from_checks = np.empty_like(history.to_bits[0]), np.empty_like(history.to_checks[0])
    by_from_bits, by_from_checks = np.zeros_like(from_bits), np.zeros_like(from_checks)
    by_beliefs, by_extrinsic = (
        np.zeros_like(history.beliefs[0]),
        np.zeros_like(extrinsic_samples[0]),
    )
    back_to_bits, back_to_checks = -TO_CHECKS.T.copy(), -TO_BITS.T.copy()
    means = label_means(graph.shares)
    for t in range(len(by_error) - 1, -1, -1):
        by_to_checks = pull_back(graph.checks, history.to_checks[t], by_from_checks, from_checks)
        _convert(by_to_checks[:edges], back_to_bits, by_from_bits[:edges])
        for c in range(CODEWORDS):
            by_from_bits[edges : edges + columns, c * TERMS] = by_error[t, c] / columns
            for bit in range(labels):
                for k in range(TERMS):
                    by_known = FRESHNESS * by_beliefs[c, bit]
                    by_extrinsic[bit, c * TERMS + k] = -by_known * EQUIVOCATION[k]
        np.dot(means.T, by_extrinsic, by_from_bits[edges + columns :])
        by_to_bits = pull_back(graph.bits, history.to_bits[t], by_from_bits, from_bits)
        _convert(by_to_bits[:edges], back_to_checks, by_from_checks[:edges])

        chances = _chances(demapper, history.beliefs[t])
        by_beliefs *= 1 - FRESHNESS
        by_channels = np.dot(graph.shares.T, by_to_bits[edges + columns :])
        _pull_back_priors(demapper, chances, by_channels, by_beliefs)
        _add_by_densities(chances, by_channels, by_densities[t // STRIDE])
        if t % STRIDE == STRIDE // 2:
            at = t // STRIDE
            _copy(from_bits, bit_samples[0, at])
            _copy(by_to_bits, bit_samples[1, at])
            _copy(from_checks, check_samples[0, at])
            _copy(by_to_checks, check_samples[1, at])
            _copy(by_extrinsic, extrinsic_samples[at])
            _copy(chances, chance_samples[at])
    return (
        bit_samples[0],
        bit_samples[1],
        check_samples[0],
        check_samples[1],
        extrinsic_samples,
        chance_samples,
        by_densities,
    )


@compiled(fastmath=True)
def _add_by_densities(chances: Array, by_channels: Array, by_densities: Array) -> None:
    for c in range(CODEWORDS):
        for bit in range(chances.shape[1]):
            for i in range(chances.shape[2]):
                for k in range(TERMS):
                    by_densities[c, bit, i, k] += (
                        chances[c, bit, i] * by_channels[bit, c * TERMS + k]
                    )


@compiled(fastmath=True)
def _pull_back_priors(
    demapper: Demapper, chances: Array, by_channels: Array, by_beliefs: Array
) -> None:
    count, sets = demapper.others.shape[1], chances.shape[2]
    by_chance = np.empty(sets)
    for c in range(CODEWORDS):
        for bit in range(len(demapper.others)):
            by_chance[:] = 0
            for i in range(sets):
                for k in range(TERMS):
                    by_chance[i] += (
                        by_channels[bit, c * TERMS + k] * demapper.densities[c, bit, i, k]
                    )
            for j in range(count):
                mask, total = 1 << (count - 1 - j), 0.0
                for i in range(sets):
                    if i & mask:
                        either = chances[c, bit, i] + chances[c, bit, i ^ mask]
                        total += either * (by_chance[i] - by_chance[i ^ mask])
                by_beliefs[demapper.sources[c, bit, j], demapper.others[bit, j]] += total
