# SPDX-License-Identifier: GPL-3.0-or-later
"""From a request to a scheme."""

from __future__ import annotations  # so that help() shows the short names of types

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Array, real_number, whole_number
from ..codes import Code
from ..codes.circulants import expand
from ..codes.matrix import MAX_LENGTH, binary_matrix
from ..constellations import ConstellationSource, load_constellation
from ..constellations.capacity import Capacities
from ..scheme import Scheme, check_delays, check_scheme, settings_for
from ..scheme.settings import resolve_settings
from .analysis.ensemble import (
    PUNCTURED,
    Ensemble,
    check_side,
    column_classes,
    make_side,
    node_types,
)
from .analysis.exit_thresholds import Analysis
from .construction.degree_search import Progress, Search
from .construction.protograph import Protograph, draw, evenly_mixed, refine
from .trials import surely_better

GENERATIONS = 150
EXIT_ITERATIONS = 200
ENOUGH_BLOCK_ROWS = 45  # for a fine degree profile
LARGEST_CIRCULANT = 384
PEG_ATTEMPTS = 5


def design_code(
    constellation: ConstellationSource,
    n: int,
    rate: float,
    delays: Sequence[int] | None = None,
    *,
    decoder: str = "windowed",
    window: int | None = None,
    max_degree: int | None = None,
    circulant_size: int | None = None,
    exit_iterations: int = EXIT_ITERATIONS,
    generations: int = GENERATIONS,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scheme:
    """Designs an LDPC code and its interleaver for a constellation, delays and decoder.

    The code is quasi-cyclic, has girth 6 or more, and encodes in linear time.

    Args:
        n: The length: a multiple of the bits a symbol, and such that `n * rate` is whole.
        delays: None takes the best delays of 0 or 1.
        decoder: The one to design for, with this `window`. The scheme recommends both.
        max_degree: Of a column. More lowers the threshold, but only long codes profit.
        circulant_size: 1 is plain PEG. The default is the largest that leaves enough blocks.
        exit_iterations: The flooding iterations in which a candidate must converge. Fewer give
            a code that is quicker to decode.
        generations: Of differential evolution.
        progress: Called with a description of the stage, and the share of it that is done.
    """
    points = load_constellation(constellation)
    m = len(points).bit_length() - 1
    k, lifting, size = _dimensions(n, rate, m, circulant_size)
    columns, rows = n // lifting, (n - k) // lifting
    if max_degree is None:
        max_degree = max(3, min(round((n - k) ** 0.5 / 6.5), rows // 2, 20))
    max_degree = whole_number("max_degree", max_degree, 3, min(rows, 100))
    if delays is None:
        delays = Capacities(points).best_delays(rate, max_delay=1)[0]
    delays = check_delays(delays, points)
    settings = resolve_settings(max(delays), {}, decoder=decoder, window=window)
    analysis = Analysis(points, delays, settings, rate)
    search = _search(analysis, exit_iterations, generations, seed, progress)

    profile = search.degree_profile(m, columns, rows, max_degree)
    graph = refine(draw(profile, rows, search.random), search)
    code = lifted(graph, n, size, search.random, search.progress)
    interleaver = _interleaver(np.repeat(graph.label_bits, lifting), search.random)
    recommended = {"decoder": settings.decoder, "window": settings.window}
    return Scheme(code, constellation, delays, interleaver, recommended=recommended)


def design_interleaver(
    scheme: Scheme,
    *,
    decoder: str | None = None,
    window: int | None = None,
    exit_iterations: int = EXIT_ITERATIONS,
    generations: int = GENERATIONS,
    seed: int = 0,
    progress: Progress | None = None,
) -> Scheme:
    """Returns the scheme with an interleaver that puts each column degree on the best label bits.

    A short simulation then compares it with the scheme's own. If that shows no gain, it warns and
    keeps the scheme's own. The arguments are those of `design_code`.
    """
    settings = settings_for(check_scheme(scheme), decoder=decoder, window=window)
    code, m = scheme.code, scheme.bits_per_symbol
    ones = code.parity_check.tocoo()
    sizes = np.bincount(np.arange(len(scheme.interleaver)) // scheme.slot_symbols)
    if ones.nnz == 0 or len(sizes) < m:
        raise ValueError(
            f"{code.name} is too small, or has no checks, for an interleaver to matter"
        )
    analysis = Analysis(scheme.constellation, scheme.delays, settings, code.rate)
    search = _search(analysis, exit_iterations, generations, seed, progress)

    classes = column_classes(code)[ones.col]
    is_punctured = np.isin(np.arange(code.n), code.punctured)
    edges, first, kind_of = node_types(ones.col, classes, is_punctured)
    totals, sent = np.bincount(kind_of), np.flatnonzero(~is_punctured[first])
    hidden = np.flatnonzero(is_punctured[first])
    kinds = np.r_[np.tile(sent, m), hidden]
    label_bits = np.r_[np.repeat(np.arange(m), len(sent)), np.full(len(hidden), PUNCTURED)]
    checks = check_side(code, classes)

    def ensemble(table: Array) -> Ensemble:
        return Ensemble(
            make_side(edges[kinds], np.r_[table.ravel(), totals[hidden]]), checks, label_bits
        )

    table = search.assignment(ensemble, totals[sent], sizes)
    assigned = np.zeros(code.n, np.intp)
    for kind, counts in zip(sent, table.T, strict=True):
        assigned[kind_of == kind] = evenly_mixed(counts)
    recommended = scheme.recommended | {"decoder": settings.decoder, "window": settings.window}
    interleaver = _interleaver(assigned[~is_punctured], search.random)
    old = scheme.replace(recommended=recommended)
    new = old.replace(interleaver=interleaver)
    if surely_better(new, old, generations, seed, search.progress):
        return new
    warnings.warn(
        f"the designed interleaver was no better under {settings.decoder} decoding, so the scheme "
        "keeps its own. A new code gains more, and so may more generations",
        stacklevel=2,
    )
    return old


def lifted(
    graph: Protograph, n: int, size: int, random: np.random.Generator, progress: Progress
) -> Code:
    """The code of length n and girth 6 or more that circulants of this size make of a graph."""
    from ..codes.girth import girth
    from .construction.peg import grow

    lifting = n // len(graph.label_bits)
    checks = graph.row_count * lifting
    for _ in range(PEG_ATTEMPTS):
        blocks = grow(graph, lifting // size, size, random, progress)
        if blocks is not None:
            matrix = binary_matrix(*expand(blocks, size), (checks, n))
            code = Code(matrix, name=f"designed-{n}-{n - checks}")
            if girth(code) != 4:
                return code
    raise ValueError(
        f"no code of girth 6 was found with n = {n}, degrees up to "
        f"{np.bincount(graph.columns).max()} and circulants of size {size}: "
        "lower max_degree, or raise n"
    )


def _search(
    analysis: Analysis, iterations: int, generations: int, seed: int, progress: Progress | None
) -> Search:
    def quiet(*_: Any) -> None:
        pass

    return Search(
        analysis,
        whole_number("exit_iterations", iterations, 20, 10000),
        whole_number("generations", generations, 1, 100000),
        np.random.default_rng(whole_number("seed", seed, 0, 2**48)),
        progress or quiet,
    )


def information_bits(n: int, rate: float, m: int) -> int:
    n = whole_number("n", n, 24, MAX_LENGTH)
    k = round(n * real_number("rate", rate, 0.05, 0.95))
    if abs(k - n * rate) > 1e-6:
        raise ValueError(f"n = {n} at rate {rate:g} gives {n * rate:g} information bits, not whole")
    if n % m:
        raise ValueError(f"n = {n} is no multiple of the {m} bits a symbol")
    return k


def _dimensions(n: int, rate: float, m: int, size: int | None) -> tuple[int, int, int]:
    """Returns K, the bits that a column of the protograph stands for, and the circulant size."""
    k = information_bits(n, rate, m)
    common = math.gcd(n // m, k)
    largest = max(1, min(LARGEST_CIRCULANT, (n - k) // ENOUGH_BLOCK_ROWS))
    liftings = [z for z in range(1, largest + 1) if common % z == 0]
    size = liftings[-1] if size is None else whole_number("circulant_size", size, 1)
    if common % size:
        raise ValueError(
            f"circulant_size {size} must divide both K = {k} and the {n // m} bits of a sub-block"
        )
    if (n - k) // size < 4:
        raise ValueError(
            f"circulant_size {size} leaves {(n - k) // size} block rows, and 4 are needed"
        )
    return k, max([size, *(z for z in liftings if z % size == 0)]), size


def _interleaver(label_bits: Array, random: np.random.Generator) -> Array:
    return np.lexsort((random.random(len(label_bits)), label_bits))
