# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to symbols, and from symbols to LLRs."""

import numpy as np

from ...arguments import Array
from ...constellations import label_bits
from ...numerics.jit import compiled
from ...scheme import Scheme, scrambler, sent_bits
from ..noise_estimate import usable
from ..window import CERTAIN

TABLE_SIZE = 2**15  # likelihoods at once, which a cache holds


def to_sub_blocks(scheme: Scheme, values: Array, padding: float) -> Array:
    """Interleaves one value for each codeword bit, and cuts them into shape (m, n)."""
    interleaved = np.full(scrambler(scheme).size, padding, values.dtype)
    interleaved[: len(sent_bits(scheme))] = values[sent_bits(scheme)]
    return interleaved.reshape(scrambler(scheme).shape)


def from_sub_blocks(scheme: Scheme, llrs: Array) -> Array:
    """The inverse, with LLR 0 for the punctured bits."""
    values = np.zeros(scheme.code.n)
    values[sent_bits(scheme)] = llrs.ravel()[: len(sent_bits(scheme))]
    return values


def transmit(scheme: Scheme, payloads: Array) -> Array:
    """Sends the rows of `payloads`: slot t carries sub-block i of codeword t - T_i."""
    codewords = scheme.code.encode(payloads)
    slots = []
    for first in range(0, len(codewords), scheme.frame_codewords):
        frame = [to_sub_blocks(scheme, c, 0) for c in codewords[first:][: scheme.frame_codewords]]
        for t in range(len(frame) + scheme.max_delay):
            labels = np.zeros(scheme.slot_symbols, np.intp)
            for i, delay in enumerate(scheme.delays):
                bits = frame[t - delay][i] if 0 <= t - delay < len(frame) else 0
                labels = 2 * labels + (bits ^ scrambler(scheme)[i])
            slots.append(scheme.constellation[labels])
    return np.ravel(slots)


def demap(points: Array, samples: Array, noise_power: Array | float, priors: Array) -> Array:
    """As `demap_likelihoods`, with p(y|x) = exp(-|y - x|^2 / N0).

    `noise_power` is one N0, or one for each sample.
    """
    heard = usable(samples, noise_power if np.ndim(noise_power) else 0.0)
    weights = np.where(heard, 1 / np.where(heard, noise_power, 1).astype(np.float64), 0)
    samples = np.where(heard, samples, 0).astype(np.complex128)
    llrs, step = np.empty(priors.shape), max(TABLE_SIZE // len(points), 1)
    for part in (slice(first, first + step) for first in range(0, len(samples), step)):
        errors = samples[part, None] - points
        likelihoods = -(errors.real**2 + errors.imag**2) * weights[part, None]
        llrs[:, part] = demap_likelihoods(points, likelihoods, priors[:, part])
    return llrs


def demap_likelihoods(points: Array, likelihoods: Array, priors: Array) -> Array:
    """Exact log-MAP extrinsic LLRs, Eqs. 1, 3 and 5. `priors` and the result have shape (m, n).

    L_i = ln sum_{x: c_i = 0} p(y|x) P(x) - ln sum_{x: c_i = 1} p(y|x) P(x) - prior_i

    `likelihoods` is ln p(y|x), with shape (n, points).
    """
    priors = np.clip(priors, -CERTAIN, CERTAIN)
    posteriors = _posterior_llrs(label_bits(points).astype(np.uint8), likelihoods, priors)
    # Rounding must not let an erased symbol decide a bit.
    return np.where((likelihoods != likelihoods[:, :1]).any(axis=1), posteriors - priors, 0)


@compiled(nogil=True)
def _posterior_llrs(labels: Array, likelihoods: Array, priors: Array) -> Array:
    m = len(priors)
    llrs = np.empty(priors.shape)
    log_weights, sums = np.empty(len(labels)), np.empty((m, 2))
    for j in range(len(likelihoods)):
        for p in range(len(labels)):
            log_weights[p] = likelihoods[j, p]
            for i in range(m):
                log_weights[p] -= labels[p, i] * priors[i, j]
        largest = log_weights.max()
        sums[:] = 0
        for p in range(len(labels)):
            weight = np.exp(max(log_weights[p] - largest, -600.0))
            for i in range(m):
                sums[i, labels[p, i]] += weight
        for i in range(m):
            llrs[i, j] = np.log(sums[i, 0] / sums[i, 1])
    return llrs
