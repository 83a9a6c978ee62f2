# SPDX-License-Identifier: GPL-3.0-or-later
"""A constellation is a read-only array of complex points in label order, with mean energy 1."""

from __future__ import annotations  # so that help() shows the short names of types

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, flattened, frozen, respelt, show
from ..storage.files import FilePath, blaming, read_text, require_file
from ..storage.limits import Limit
from . import built_in
from .point_file import parse_points

ConstellationSource = FilePath | ArrayLike

MAX_LABEL_BITS = 12
# It leaves room for comments, for further columns and for a spreadsheet's empty rows.
FILE_LIMIT = Limit(
    4 * 2**20, 2**15, f"a constellation, which has at most {2**MAX_LABEL_BITS} points"
)


def load_constellation(source: ConstellationSource) -> Array:
    """Returns the points of a constellation in label order, scaled to mean energy 1.

    Points may coincide.

    Args:
        source: A built-in name such as "64qam", the path of a text or CSV file, the points in
            label order, or a `gnuradio.digital` constellation.
    """
    if name := built_in_name(source):
        return _normalised(built_in.points(name))
    if isinstance(source, str | os.PathLike):
        require_file("constellation", source, built_in.names())
        with blaming(source):
            return _normalised(*parse_points(read_text(source, FILE_LIMIT)))
    if hasattr(source, "pre_diff_code"):
        return _normalised(_digital_points(source))
    return _normalised(_complex_array(source))


def built_in_name(source: object) -> str | None:
    """The name that `source` means, in any letter case unless a file is so called."""
    if not isinstance(source, str):
        return None
    name = source if os.path.exists(source) else respelt(source, built_in.names())
    return name if name in built_in.names() else None


def label_bits(points: Array) -> Array:
    """Shape (points, m): each point's label, with the most significant bit first."""
    m = len(points).bit_length() - 1
    return np.arange(len(points))[:, None] >> np.arange(m - 1, -1, -1) & 1


def peak_to_average_db(points: Array) -> float:
    powers = np.abs(points) ** 2
    return float(10 * np.log10(powers.max() / powers.mean()))


def most_bits(points: Array) -> float:
    """What a symbol carries with no noise: less than its label bits, where points coincide."""
    shares = np.unique(np.round(points, 7), return_counts=True)[1] / len(points)
    return float(-shares @ np.log2(shares))


def check_carries(points: Array, rate: float) -> None:
    needed, most = (len(points).bit_length() - 1) * rate, most_bits(points)
    if needed > most + 1e-9:
        raise ValueError(
            f"so many points of the constellation coincide that a symbol carries at most "
            f"{most:.4g} bits, and the code rate {rate:.4g} needs {needed:.4g}"
        )


def factors(points: Array) -> list[tuple[Array, Array]]:
    """Groups of label bits that are independent given a sample, each with its own points.

    There are two when some bits choose I and the others choose Q, and otherwise one.
    """
    labels = label_bits(points)
    index = np.arange(len(points))
    weights = 1 << np.arange(labels.shape[1])[::-1]
    steps = np.array([points[index ^ weight] - points for weight in weights])
    moves_i, moves_q = (np.abs(part).max(axis=1) > 1e-9 for part in (steps.real, steps.imag))
    moves_i |= ~moves_q  # a bit that moves no point still needs a group
    if (moves_i & moves_q).any() or moves_i.all() or moves_q.all():
        return [(np.arange(len(weights)), points)]
    return [
        (np.flatnonzero(moves_i), points[~labels[:, moves_q].any(axis=1)].real + 0j),
        (np.flatnonzero(moves_q), points[~labels[:, moves_i].any(axis=1)].imag * 1j),
    ]


def _digital_points(constellation: Any) -> Array:
    if constellation.dimensionality() != 1:
        raise ValueError(
            f"the constellation has dimensionality {constellation.dimensionality()}, not 1"
        )
    points = np.array(constellation.points(), np.complex128)
    # GNU Radio's modulator sends the bits through this map before it picks a point.
    return points[constellation.pre_diff_code()] if constellation.apply_pre_diff_code() else points


def _complex_array(source: object) -> Array:
    points = flattened(source)
    if points.ndim != 1 or points.dtype.kind not in "iufc":
        raise ValueError(
            f"the constellation is {show(source)}, "
            "and must be a name, a path or a flat list of complex points"
        )
    return points.astype(np.complex128)


def _normalised(points: Array, lines: list[int] | None = None) -> Array:
    def place(label: int) -> str:
        return f"line {lines[label]}" if lines else f"label {label}"

    count = len(points)
    if count < 2 or count & (count - 1) or count > 2**MAX_LABEL_BITS:
        raise ValueError(
            f"the constellation has {count} points, "
            f"and needs a power of two from 2 to {2**MAX_LABEL_BITS}"
        )
    for label in map(int, np.flatnonzero(~np.isfinite(points))):
        raise ValueError(f"{place(label)}: the point {points[label]} is not finite")
    scaled = points / (np.abs(points).max() or 1)
    if most_bits(scaled) == 0:
        raise ValueError(f"all {count} points are {points[0]:g}, so they carry nothing")
    unit = scaled / np.sqrt(np.mean(np.abs(scaled) ** 2))
    # Points that are scaled already stay as they are, so that saving and loading changes nothing.
    return frozen(points if np.allclose(unit, points, rtol=1e-12, atol=0) else unit)
