# SPDX-License-Identifier: GPL-3.0-or-later
"""From a request to a shaped scheme: points, delays, code and interleaver together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arguments import Array, one_of, real_number, show, whole_number
from ..codes import Code
from ..constellations import ConstellationSource, check_carries, load_constellation
from ..constellations.built_in import QAM_SIZES
from ..constellations.capacity import Capacities, shannon_limit
from ..numerics import prng
from ..scheme import Scheme, check_delays
from ..scheme.settings import resolve_settings
from .analysis.densities import MAX_FACTOR_POINTS
from .construction.degree_search import Progress
from .construction.levels import axis_points, best_levels, limited, merged, square_points
from .construction.protograph import Protograph, draw, extended
from .construction.protograph_descent import Descent
from .construction.rings import best_rings
from .designer import EXIT_ITERATIONS, GENERATIONS, information_bits, lifted

LEAST_COLUMNS, MOST_COLUMNS = 72, 200  # of the protograph
CORE_ROWS = 0.19  # for each column. The other rows each get a column of degree 1.
LEAST_BLOCKS = 10  # columns of information, and rows
LARGEST_CIRCULANT = 450
VECTOR_LANES = 64  # a circulant pays for whole vectors of so many bits
ENOUGH_ROWS = 36  # for a fine degree profile, which the high rates of rings would lack
LONGEST_PIECE = (
    64  # bits that the interleaver keeps together, since a copy is quicker than a gather
)
LEAST_PIECES = 1000
GENERATIONS_A_ROUND = 3
# Near the threshold, a codeword needs many visits, and a hard one needs its successors' help.
RECEIVER = {"iterations": 12, "budget": 400}
WINDOW_A_DELAY = 8


def design_shaped(
    constellation: str,
    n: int,
    rate: float,
    delays: Sequence[int] | None = None,
    *,
    peak_db: float | None = None,
    **search: Any,
) -> Scheme:
    """As `design_code`, but it also moves the levels of a square QAM.

    Args:
        peak_db: The most that the power of a point may lie above the mean.
    """
    m = QAM_SIZES[one_of("constellation to shape", constellation, list(QAM_SIZES))].bit_length() - 1
    k = information_bits(n, rate, m)
    request = _Request(n, k, m // 2, LEAST_BLOCKS, **search)
    peak = 100.0 if peak_db is None else real_number("peak_db", peak_db, 0.5, 100)

    request.progress("choosing levels and delays", 0)
    shannon = shannon_limit(m * k / n)
    levels, axis_delays = best_levels(m // 2, shannon + 0.3, peak, _axis_delays(delays, m))
    descent, code, recommended = request.descend(
        levels, partial(limited, peak_db=peak), axis_points, axis_delays, shannon
    )
    return Scheme(
        code,
        square_points(merged(descent.levels, peak)),
        axis_delays * 2,
        _interleaver(_on_both_axes(descent.graph.label_bits, n // request.columns)),
        recommended=recommended,
    )


def design_for_peak(
    constellation: ConstellationSource,
    n: int,
    rate: float,
    delays: Sequence[int] | None = None,
    **search: Any,
) -> Scheme:
    """As `design_code`, but it first moves the points to suit the link's limiter."""
    start = load_constellation(constellation)
    if len(start) > MAX_FACTOR_POINTS:
        raise ValueError(
            f"the constellation has {len(start)} points, "
            f"and a design for the peak takes at most {MAX_FACTOR_POINTS}"
        )
    m = len(start).bit_length() - 1
    request = _Request(n, information_bits(n, rate, m), m, ENOUGH_ROWS, **search)
    check_carries(start, rate)
    given = None if delays is None else check_delays(delays, start)
    points, delays = best_rings(start, rate, given, request.progress)
    descent, code, recommended = request.descend(
        np.zeros(0), np.asarray, lambda _: points, delays, Capacities(points).limit(rate, None)
    )
    interleaver = _interleaver(np.repeat(descent.graph.label_bits, n // request.columns))
    return Scheme(code, points, delays, interleaver, recommended=recommended | {"level_db": "max"})


@dataclass
class _Request:
    """For a code. It is checked before the points take their time."""

    n: int
    k: int
    label_bits: int  # that the protograph tells apart
    wanted_rows: int
    decoder: str = "id"
    window: int | None = None
    max_degree: int | None = None
    circulant_size: int | None = None
    exit_iterations: int = EXIT_ITERATIONS
    generations: int = GENERATIONS
    seed: int = 0
    progress: Progress = lambda stage, share: None

    def __post_init__(self) -> None:
        n, k = self.n, self.k
        self.columns, self._size = _dimensions(
            n, k, self.label_bits, self.circulant_size, self.wanted_rows
        )
        self._rows = self.columns * (n - k) // n
        usual = max(6, min(round((n - k) ** 0.5 / 6.5), self._rows, 24))
        degree = usual if self.max_degree is None else self.max_degree
        self._degree = whole_number("max_degree", degree, 4, self._rows)
        self._iterations = whole_number("exit_iterations", self.exit_iterations, 20, 2000)
        generations = whole_number("generations", self.generations, 1, 100000)
        self._rounds = -(-generations // GENERATIONS_A_ROUND)
        self._random = np.random.default_rng(whole_number("seed", self.seed, 0, 2**48))

    def descend(
        self,
        levels: Array,
        limit: Callable[[Array], Array],
        points_of: Callable[[Array], Array],
        delays: Sequence[int],
        least_esn0_db: float,
    ) -> tuple[Descent, Code, dict[str, Any]]:
        """Returns where the descent ended, its code, and the receiver settings for that."""
        usual = {"window": WINDOW_A_DELAY * max(delays) + 1}
        settings = resolve_settings(max(delays), usual, decoder=self.decoder, window=self.window)
        graph = _first_graph(self.columns, self._rows, self.label_bits, self._degree, self._random)
        descent = Descent(
            graph,
            levels,
            limit,
            points_of,
            delays,
            settings.decoder,
            self._iterations,
            self._degree,
            self._random,
            least_esn0_db,
        )
        descent.run(self._rounds, self.progress)
        code = lifted(descent.graph, self.n, self._size, self._random, self.progress)
        return descent, code, {"decoder": settings.decoder, "window": settings.window, **RECEIVER}


def _axis_delays(given: Sequence[int] | None, m: int) -> tuple[int, ...] | None:
    if given is None:
        return None
    delays = check_delays(given, load_constellation(f"{2**m}qam"))
    if delays[: m // 2] != delays[m // 2 :]:
        raise ValueError(f"delays is {show(given)}: shaping needs the same for I, and then for Q")
    return delays[: m // 2]


def _dimensions(
    n: int, k: int, axis_bits: int, size: int | None, wanted_rows: int
) -> tuple[int, int]:
    """Returns the columns of the protograph, and the circulant size."""
    given = 1 if size is None else whole_number("circulant_size", size, 1)
    cuts = []
    for columns in range(LEAST_COLUMNS, MOST_COLUMNS + 1):
        lifting, rest = divmod(n, columns)
        if rest or columns % axis_bits or k % lifting or lifting % given:
            continue
        if min(k, n - k) // lifting >= LEAST_BLOCKS:
            sizes = (z for z in range(1, min(lifting, LARGEST_CIRCULANT) + 1) if lifting % z == 0)
            cuts.append((columns, size or max(sizes, key=_fullness)))
    if cuts:
        return max(
            cuts, key=lambda cut: (_fullness(cut[1])[0], min(cut[0] * (n - k) // n, wanted_rows))
        )
    raise ValueError(
        f"shaping cuts a codeword into {LEAST_COLUMNS} to {MOST_COLUMNS} equal parts, a multiple "
        f"of {axis_bits}, each of whole circulants. At least {LEAST_BLOCKS} hold information, and "
        f"as many parity. No such cut fits n = {n} and K = {k}"
        + (f" with circulant_size {size}" if size else "")
    )


def _fullness(size: int) -> tuple[bool, int]:
    return size % VECTOR_LANES == 0, size


def _first_graph(
    columns: int, rows: int, axis_bits: int, max_degree: int, random: np.random.Generator
) -> Protograph:
    """A rough start, from which the descent finds much the same threshold whatever the seed."""
    # Columns of degree 1 belong on the weak label bits, so all but the sign have room for them.
    room = columns * (axis_bits - 1) // axis_bits * 4 // 5
    core_rows = min(rows, max(math.ceil(CORE_ROWS * columns), rows - room))
    information = columns - rows
    degrees = np.full(information + 1, 3)
    degrees[: information // 5] = min(max_degree, core_rows * 2 // 3)
    counts = np.bincount(degrees)
    counts[2] = core_rows - 1
    graph = extended(draw(counts[None], core_rows, random), rows - core_rows, max_degree, random)
    return replace(graph, label_bits=random.permutation(columns) % axis_bits)


def _interleaver(label_bits: Array) -> Array:
    common = np.gcd.reduce(np.flatnonzero(np.diff(label_bits, append=-1)) + 1)
    longest = max(1, min(LONGEST_PIECE, len(label_bits) // LEAST_PIECES))
    return prng.interleaver(label_bits, max(p for p in range(1, longest + 1) if common % p == 0))


def _on_both_axes(axis_bits: Array, lifting: int) -> Array:
    """Each code bit's label bit: half of a column goes on I, and half on Q."""
    turn = np.argsort(np.argsort(axis_bits, kind="stable")) % 2  # who takes an odd bit
    on_q = 2 * np.arange(lifting) + turn[:, None] >= lifting
    return (axis_bits[:, None] + (axis_bits.max() + 1) * on_q).ravel()
