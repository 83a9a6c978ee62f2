# SPDX-License-Identifier: GPL-3.0-or-later
"""Many frames side by side, one in each lane of a vector, for a code that cannot fill one alone.

To the engine they are one stream whose every bit and symbol has become LANES in a row.
"""

from functools import lru_cache

import numpy as np

from ...arguments import Array
from ...codes import circulants_of
from ...codes.layers import VECTOR_BYTES, check_order
from ...installation import compiled_module
from ...numerics.archive import Tables, pack
from ...scheme import Scheme, scrambler, sent_bits
from ...scheme.settings import ReceiverSettings
from .tables import demapper_tables, runs, signal_tables, transmitter_tables

_engine = compiled_module("_engine")

LANES = VECTOR_BYTES
# Lanes wait for the slowest, and their window outgrows the cache. So the better a circulant fills a
# vector alone, the smaller that window must be: at most so many bytes, up to this size.
MOST_BYTES = {48: 2**26, 96: 2**22}


def suits(scheme: Scheme, settings: ReceiverSettings) -> bool:
    code, circulants = scheme.code, circulants_of(scheme.code)
    slots = settings.window if settings.rule.revisits else scheme.max_delay + 1
    size = slots * LANES * (code.parity_check.nnz + 8 * code.n + 12 * scheme.slot_symbols)
    filled = circulants.size if circulants else 1
    fits = any(filled <= largest and size <= most for largest, most in MOST_BYTES.items())
    return fits and code.k < code.n and not settings.budget


class Transmitter:
    def __init__(self, scheme: Scheme):
        self._encoder = _engine.LaneEncoder(transmitter_tables(scheme))
        self._modulator = _engine.Modulator(tables(scheme))

    def encode(self, payloads: Array) -> Array:
        """From words of 64 bits, each of another frame, to one bit a byte."""
        words = self._encoder.encode(payloads)
        return np.unpackbits(words.view(np.uint8), axis=1, bitorder="little")

    def modulate(self, codewords: Array, last: bool) -> Array:
        symbols: Array = self._modulator.modulate(codewords, last)
        return symbols


@lru_cache(maxsize=2)
def tables(scheme: Scheme) -> bytes:
    code = scheme.code
    matrix = code.parity_check[check_order(code.parity_check, circulants_of(code), code.punctured)]

    def widened(places: Array) -> Array:
        return (places[:, None] * LANES + np.arange(LANES)).ravel()

    own: Tables = {
        "frames": LANES,
        "n": code.n * LANES,
        "k": code.k * LANES,
        "slot_symbols": scheme.slot_symbols * LANES,
        "interleaver": widened(sent_bits(scheme)),
        "scrambler": scrambler(scheme).repeat(LANES),
        "cyclic": 0,
        "lanes": LANES,
        "posterior_size": code.n * LANES,
        "bit_addresses": np.arange(code.n * LANES),
        "checks": matrix.shape[0],
        "max_degree": np.diff(matrix.indptr).max(),
        "layer_starts": matrix.indptr,
        "gathers": matrix.indices * LANES,
        "edges": np.zeros(0, np.intp),
        "holes": np.zeros(0, np.intp),
        "information_address_runs": LANES * runs(code.information_positions, np.arange(code.k)),
    }
    return pack(signal_tables(scheme) | demapper_tables(scheme) | own)
