# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast engine's LDPC decoder on its own, and how its results become a `Reception`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arguments import Array, show
from ..installation import compiled_module
from ..numerics.archive import pack
from .circulants import Circulants
from .layers import decoder_layout, layout_tables
from .reception import Collector, Reception

_engine = compiled_module("_engine")

CHUNK_BITS = 2**20


def from_engine(results: tuple[Array, Array, Array], n: int, soft: bool) -> Reception:
    """Its LLRs have a row for each codeword."""
    bits, counts, llrs = results
    passed, iterations, passes = counts.reshape(-1, 3).T
    if not soft:
        return Reception(bits, passed.astype(bool), iterations, passes)
    posterior, extrinsic = llrs.reshape(-1, 2, n).swapaxes(0, 1)
    return Reception(bits, passed.astype(bool), iterations, passes, posterior, extrinsic)


def bare_tables(
    matrix: sparse.csr_matrix, circulants: Circulants | None, punctured: Array, information: Array
) -> bytes:
    layout = decoder_layout(matrix, circulants, punctured)
    addresses = layout.bit_addresses[information]
    return pack(layout_tables(layout, matrix) | {"information_addresses": addresses})


def decode_rows(
    tables: bytes, k: int, is_sent: Array, llrs: ArrayLike, iterations: int, soft: bool
) -> Reception:
    n, rows = len(is_sent), _rows(llrs, is_sent)
    decoder, step = _engine.BareDecoder(tables, soft), max(CHUNK_BITS // n, 1)
    decoded = Collector(len(rows), k)
    outputs = np.empty((2, len(rows) * soft, n), np.float32)
    for first in range(0, len(rows), step):
        chunk = rows[first : first + step]
        for row, column in np.argwhere(np.isnan(chunk))[:1]:
            raise ValueError(
                f"llrs holds NaN in row {first + row}, column {column}: 0 erases a bit"
            )
        limit = _engine.MAX_CHANNEL_LLR / _engine.LLR_SCALE
        quantised = np.zeros((len(chunk), n), np.int8)
        scaled = chunk.clip(-limit, limit) * _engine.LLR_SCALE
        quantised[:, slice(None) if chunk.shape[1] == n else is_sent] = np.rint(scaled)
        part = from_engine(decoder.decode(quantised, iterations), n, soft)
        decoded.add(part)
        if soft:
            outputs[:, first : first + step] = part.llrs, part.extrinsic_llrs
    return decoded.reception(*outputs[: 2 * soft])


def _rows(llrs: Any, is_sent: Array) -> Array:
    widths = dict.fromkeys([len(is_sent), int(is_sent.sum())])
    try:
        rows = np.atleast_2d(llrs)
    except ValueError:  # rows of unequal lengths
        rows = np.array([[None]])
    if rows.dtype.kind not in "if":
        raise ValueError(f"llrs is {show(llrs)}, and must be an array of signed real numbers")
    if rows.ndim != 2 or rows.shape[1] not in widths:
        allowed = " or, without the punctured bits, ".join(map(str, widths))
        raise ValueError(
            f"llrs has the shape {np.shape(llrs)}, and needs a row of {allowed} for each codeword"
        )
    return rows
