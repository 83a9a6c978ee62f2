# SPDX-License-Identifier: GPL-3.0-or-later
"""From a degree profile to a protograph.

Which bits share a check matters as much as the profile: an even mix of degrees at every check,
which is what unconstrained PEG makes, can cost 0.3 dB against a random one.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arguments import Array
from ..analysis.ensemble import Ensemble, Side
from .degree_search import Search

STEPS_PER_GENERATION = 30
MAX_REFINED_EDGES = 2000


@dataclass(frozen=True)
class Protograph:
    """The last columns are as in IEEE 802.11n: one of degree 3, then a staircase of degree 2.

    That part is invertible, and takes linear time to solve. As in 5G NR, extension rows may follow
    that core, each with a column of degree 1. The edges of all these columns come last.
    """

    rows: Array  # for each edge
    columns: Array
    label_bits: Array  # for each column
    row_count: int
    extension_rows: int = 0

    @property
    def core_rows(self) -> int:
        return self.row_count - self.extension_rows

    @property
    def free_edges(self) -> int:
        return len(self.rows) - 2 * self.core_rows - 1 - self.extension_rows

    def base_matrix(self) -> Array:
        ones = np.zeros((self.row_count, len(self.label_bits)), np.bool_)
        ones[self.rows, self.columns] = True
        return ones

    def changeable(self) -> Array:
        """Where in the base matrix an edge leaves the encoder as it is."""
        free = np.zeros((self.row_count, len(self.label_bits)), np.bool_)
        free[:, : -self.row_count] = True
        free[self.core_rows :, : len(self.label_bits) - self.extension_rows] = True
        return free

    def rewired(self, ones: Array, label_bits: Array) -> "Protograph":
        rows, columns = np.nonzero(ones & self.changeable())
        return replace(
            self,
            rows=np.concatenate([rows, self.rows[self.free_edges :]]),
            columns=np.concatenate([columns, self.columns[self.free_edges :]]),
            label_bits=label_bits,
        )

    def is_sound(self) -> bool:
        """Whether the core protects every information bit thrice, and every check has work."""
        ones = self.base_matrix()
        return bool(
            ones[: self.core_rows, : -self.row_count].sum(0).min() >= 3 <= ones.sum(1).min()
        )

    def is_simple(self) -> bool:
        distinct = len(np.unique(self.columns * self.row_count + self.rows)) == len(self.rows)
        return distinct and np.bincount(self.rows).min() >= 2

    def crowding(self) -> int:
        """How often a column of low degree meets the staircase twice within a few steps.

        EXIT analysis does not see the short cycles that follow, but the error floor does.
        """
        columns, rows = np.nonzero(self.base_matrix()[: self.core_rows].T)
        low = np.isin(np.bincount(columns)[columns[1:]], (3, 4)) & (np.diff(columns) == 0)
        return int(np.count_nonzero(low & (np.diff(rows) < _spacing(self.core_rows))))

    def ensemble(self) -> Ensemble:
        def side(nodes: Array) -> Side:
            degrees, ones = np.bincount(nodes), np.ones(len(nodes))
            starts = np.r_[0, np.cumsum(degrees)]
            return Side(starts, np.argsort(nodes), ones, ones, np.ones(len(degrees)))

        return Ensemble(side(self.columns), side(self.rows), self.label_bits)


def _spacing(rows: int) -> int:
    return min(rows // 8, 8)


def evenly_mixed(counts: Array) -> Array:
    """Each index as often as it counts, spread evenly along the sequence."""
    places = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in counts])
    return np.repeat(np.arange(len(counts)), counts)[np.argsort(places, kind="stable")]


def draw(counts: Array, rows: int, random: np.random.Generator) -> Protograph:
    """Wires columns at random, given their number by label bit and degree."""
    label_bits, degrees = np.nonzero(counts[:, 3:])
    repeats = counts[:, 3:][label_bits, degrees]
    label_bits, degrees = np.repeat(label_bits, repeats), np.repeat(degrees + 3, repeats)
    order = np.roll(np.argsort(degrees, kind="stable"), -1)
    label_bits, degrees = label_bits[order], degrees[order][:-1]  # the last starts the staircase

    steps = np.arange(rows - 1)
    parity_rows = np.r_[0, rows // 2, rows - 1, np.column_stack([steps, steps + 1]).ravel()]
    parity_columns = len(degrees) + np.r_[0, 0, 0, np.repeat(steps + 1, 2)]
    room = (degrees.sum() + len(parity_rows)) / rows - np.bincount(parity_rows)
    chosen = []
    for degree in degrees:
        chances = np.maximum(room, 1e-6)
        for _ in range(50):
            picked = random.choice(rows, degree, replace=False, p=chances / chances.sum())
            if degree > 4 or np.diff(np.sort(picked)).min() >= _spacing(rows):
                break
        chosen.append(picked)
        room[picked] -= 1
    return Protograph(
        np.concatenate([*chosen, parity_rows], dtype=np.intp),  # `choice` gives 64 bits anywhere
        np.r_[np.repeat(np.arange(len(degrees)), degrees), parity_columns],
        np.r_[label_bits, evenly_mixed(counts[:, 2])],
        rows,
    )


def extended(
    core: Protograph, count: int, max_degree: int, random: np.random.Generator
) -> Protograph:
    """Adds extension rows, which favour the columns of high degree. New columns get label bit 0."""
    degrees, picked = np.bincount(core.columns), []
    preference = degrees**2.0
    for _ in range(count):
        chances = preference * np.where(degrees < max_degree, 1, 1e-9)
        picked.append(random.choice(len(degrees), 4, replace=False, p=chances / chances.sum()))
        degrees[picked[-1]] += 1
    rows = core.row_count + np.arange(count)
    return Protograph(
        np.r_[np.repeat(rows, 4), core.rows, rows],
        np.concatenate([*picked, core.columns, len(degrees) + np.arange(count)], dtype=np.intp),
        np.pad(core.label_bits, (0, count)),
        core.row_count + count,
        count,
    )


def refine(graph: Protograph, search: Search) -> Protograph:
    """Keeps every small change that makes the decoder converge sooner, just above its threshold."""
    if len(graph.rows) > MAX_REFINED_EDGES:  # so large a graph is as good as its ensemble
        return graph
    analysis, limit = search.analysis, search.iterations
    esn0_db = analysis.threshold(graph.ensemble(), limit)
    if esn0_db == np.inf:
        return graph
    best = float(limit)
    steps = STEPS_PER_GENERATION * search.generations
    for step in range(steps):
        trial = _changed(graph, search.random)
        if not trial.is_simple() or trial.crowding() > graph.crowding():
            continue
        needed = analysis.iterations(trial.ensemble(), esn0_db, int(best) + 1)
        if needed < best:
            graph, best = trial, needed
        if best < 0.9 * limit:
            esn0_db = analysis.threshold(graph.ensemble(), limit, below=esn0_db)
            best = analysis.iterations(graph.ensemble(), esn0_db, limit)
        if step % STEPS_PER_GENERATION == 0:
            search.progress(f"rewiring: Es/N0 {esn0_db:.3f} dB", step / steps)
    return graph


def _changed(graph: Protograph, random: np.random.Generator) -> Protograph:
    rows, label_bits = graph.rows.copy(), graph.label_bits.copy()
    edges = random.integers(graph.free_edges, size=2)
    kind = random.random()
    if kind < 0.7:
        rows[edges] = rows[edges[::-1]]
    elif kind < 0.85:
        rows[edges[0]] = random.integers(graph.row_count)
    else:
        columns = random.integers(len(label_bits), size=2)
        label_bits[columns] = label_bits[columns[::-1]]
    return Protograph(rows, graph.columns, label_bits, graph.row_count)
