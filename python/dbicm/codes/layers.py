# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a parity-check matrix into layers. lib/kernels/ldpc_layout.h explains the result."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse

from ..arguments import Array
from ..numerics.archive import Tables
from .circulants import Circulants

VECTOR_BYTES = 64


@dataclass(frozen=True)
class Layout:
    cyclic: int
    lanes: int
    posterior_size: int
    bit_addresses: Array
    layer_starts: Array
    edges: Array
    holes: Array
    gathers: Array


def decoder_layout(matrix: sparse.csr_matrix, found: Circulants | None, punctured: Array) -> Layout:
    return _along_circulants(found, _layer_order(found, punctured)) if found else _gathered(matrix)


def layout_tables(layout: Layout, matrix: sparse.csr_matrix) -> Tables:
    return {
        **vars(layout),
        "checks": np.count_nonzero(np.diff(matrix.indptr)),
        "max_degree": np.diff(layout.layer_starts).max(initial=0),
    }


def check_order(matrix: sparse.csr_matrix, found: Circulants | None, punctured: Array) -> Array:
    """The rows that are not empty, as the layers take them."""
    if not found:
        return np.array([*chain(*_disjoint_layers(matrix, VECTOR_BYTES))], np.intp)
    rows = np.flatnonzero(np.diff(matrix.indptr))
    turns = _layer_order(found, punctured)[found.row_places[rows] // found.size]
    return rows[np.argsort(turns, kind="stable")]


def _layer_order(found: Circulants, punctured_bits: Array) -> Array:
    """Each block row's turn. Those with the fewest punctured bits, and then the fewest bits, have
    the most to tell at first. That saves a tenth of the iterations of an NR code."""
    rows, columns, _ = found.blocks.T
    punctured = np.isin(columns, found.column_places[list(punctured_bits)] // found.size)
    return np.argsort(np.lexsort((np.bincount(rows), np.bincount(rows, punctured))))


def _padded(count: int) -> int:
    return count + -count % VECTOR_BYTES


def _along_circulants(found: Circulants, turns: Array) -> Layout:
    size = found.size
    stride = _padded(size) + VECTOR_BYTES
    block_count = found.block_columns
    repeats = np.ones(len(found.blocks), np.bool_)
    repeats[np.unique(found.blocks[:, :2], axis=0, return_index=True)[1]] = False
    order = np.lexsort((repeats, turns[found.blocks[:, 0]]))
    blocks = found.blocks[order]
    layer_starts = np.flatnonzero(np.diff(blocks[:, 0], prepend=-1, append=-1))

    # Each edge leaves its column rotated by its shift, so the last one says how the column rests.
    resting = np.zeros(block_count, np.intp)
    for _, column, shift in blocks:
        resting[column] = shift
    rotation = resting.copy()
    edges = []
    for layer in np.split(blocks, layer_starts[1:-1]):
        before = {column: rotation[column] for column in layer[:, 1]}
        written = set()
        for _, column, shift in layer:
            start = column * stride
            entering, at_rest, repeated = (
                (start + (shift - then) % size, size - (shift - then) % size)
                for then in (before[column], resting[column], rotation[column])
            )
            edges.append((start, *entering, *at_rest, *(repeated if column in written else (0, 0))))
            rotation[column] = shift
            written.add(column)

    hole_edges, hole_lanes = np.argsort(order)[found.holes[:, 0]], found.holes[:, 1]
    hole_layers = np.searchsorted(layer_starts, hole_edges, side="right") - 1
    holes = np.column_stack([hole_layers, hole_edges - layer_starts[hole_layers], hole_lanes])
    block, lane = np.divmod(found.column_places, size)
    return Layout(
        cyclic=1,
        lanes=size,
        posterior_size=block_count * stride,
        bit_addresses=block * stride + (lane - resting[block]) % size,
        layer_starts=layer_starts,
        edges=np.array(edges),
        holes=holes[np.argsort(hole_layers)],
        gathers=np.zeros(0, np.intp),
    )


def _gathered(matrix: sparse.csr_matrix) -> Layout:
    lanes = VECTOR_BYTES
    size = _padded(matrix.shape[1] + 1)
    rows = np.split(matrix.indices, matrix.indptr[1:-1])
    layers = [[rows[row] for row in layer] for layer in _disjoint_layers(matrix, lanes)]
    degrees = [max(map(len, layer)) for layer in layers]
    layer_starts = np.cumsum([0, *degrees])
    gathers = np.full((layer_starts[-1], lanes), size - 1, np.int32)
    for start, layer in zip(layer_starts, layers, strict=False):
        for lane, bits in enumerate(layer):
            gathers[start : start + len(bits), lane] = bits
    columns = [edge * (lanes + VECTOR_BYTES) for degree in degrees for edge in range(degree)]
    edges = [(start, start, lanes, start, lanes, 0, 0) for start in columns]
    return Layout(
        cyclic=0,
        lanes=lanes,
        posterior_size=size,
        bit_addresses=np.arange(matrix.shape[1]),
        layer_starts=layer_starts,
        edges=np.array(edges, np.intp),
        holes=np.zeros(0, np.intp),
        gathers=gathers,
    )


def _disjoint_layers(matrix: sparse.csr_matrix, lanes: int) -> list[list[int]]:
    """Packs checks of like degree that share no bit, first fit."""
    starts, indices = matrix.indptr.tolist(), matrix.indices.tolist()
    layers: list[list[int]] = []
    unfilled: list[tuple[list[int], set[int]]] = []
    for row in map(int, np.argsort(-np.diff(starts), kind="stable")):
        bits = indices[starts[row] : starts[row + 1]]
        if not bits:
            break
        fits = next((i for i, (_, used) in enumerate(unfilled) if used.isdisjoint(bits)), -1)
        if fits < 0:
            layers.append([])
            unfilled = [*unfilled[-255:], (layers[-1], set())]  # bounds the search
        layer, used = unfilled[fits]
        layer.append(row)
        used.update(bits)
        if len(layer) == lanes:
            del unfilled[fits]
    return layers
