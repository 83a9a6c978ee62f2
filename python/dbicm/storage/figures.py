# SPDX-License-Identifier: GPL-3.0-or-later
"""The look of every plot. Lines differ in marker and dashes, so they stay apart in grey."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .files import FilePath, write_bytes
from .paths import is_stream

FORMATS = (".png", ".pdf", ".svg")
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv<>PX"
_DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (3, 1, 1, 1, 1, 1))


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "markersize": 5,
        "markerfacecolor": "white",
        "linewidth": 1.3,
    }


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(6.4 * columns, 4.6 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(rows * columns)]
    for axes in panels:
        axes.grid(color="0.88")
    return figure, panels


def plot_format(path: FilePath) -> str:
    """A pipe or a device gets a PNG, unless its name says otherwise."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        if not is_stream(path):
            raise ValueError(f"{path}: a plot's name must end in one of {', '.join(FORMATS)}")
        suffix = ".png"
    return suffix[1:]


def save_figure(figure: Figure, path: FilePath) -> None:
    image = io.BytesIO()
    figure.savefig(image, format=plot_format(path), dpi=130)
    write_bytes(path, image.getvalue())
