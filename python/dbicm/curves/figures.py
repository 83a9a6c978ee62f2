# SPDX-License-Identifier: GPL-3.0-or-later
"""The look of every plot. Lines differ in marker and dashes, so they stay apart in grey."""

import io
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import count
from pathlib import Path
from typing import Any

from matplotlib import font_manager, rc_context, rcParams
from matplotlib.figure import Figure

from ..storage.files import FilePath, write_bytes
from ..storage.paths import is_stream

FORMATS = (".png", ".pdf", ".svg")
SHANNON_STYLE = {"color": "0.65", "linewidth": 2.2}
# The decoder that each capacity bounds, and whose look it takes.
LIMIT_DECODERS = {"bicm": "bicm", "dbicm": "windowed", "cm": "id"}

_DECODERS = ("bicm", "conventional", "windowed", "id", "genie")  # they own the first styles
_COLOURS = (
    "#000000",
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#882255",
    "#777777",
    "#999933",
    "#332288",
)
_MARKERS = "os^Dv<>PXphd*"
_DASHES = ((), (1, 1.5), (5, 2), (6, 2, 1, 2), (3, 1, 1, 1, 1, 1))
# Matplotlib's own fonts lack these scripts.
_ASIAN_FONTS = ("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback")

_NO_TYPE_3 = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse Type 3 fonts
_SCREEN = {
    "figure.figsize": (6.4, 4.6),
    "font.family": ["sans-serif"],
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "savefig.dpi": 130,
}
_JOURNAL = {
    "figure.figsize": (3.5, 3.1),  # the column of IEEE's journals
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # like Times, and part of Matplotlib
    "font.size": 8.5,
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.labelpad": 2,
    "grid.linewidth": 0.4,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 600,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
}


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": (0, _DASHES[index % len(_DASHES)]),
        "markersize": 5,
        "markerfacecolor": "white",
        "linewidth": 1.3,
    }


def decoder_style(decoder: str) -> dict[str, Any]:
    return line_style(_DECODERS.index(decoder))


def line_styles(decoders: Sequence[str]) -> list[dict[str, Any]]:
    """A decoder always has its colour, which no other curve has. A name may repeat or be empty."""
    spare = count(len(_DECODERS))
    other_colours = _COLOURS[len(_DECODERS) :]
    styles = []
    for place, name in enumerate(decoders):
        repeats = decoders[:place].count(name)
        if name in _DECODERS and not repeats:
            styles.append(decoder_style(name))
            continue
        colour = other_colours[repeats % len(other_colours)]
        colour = decoder_style(name)["color"] if name in _DECODERS else colour
        style = line_style(next(spare)) | {"color": colour}
        styles.append(style | {"markerfacecolor": colour if name in _DECODERS else "white"})
    sizes = {name: rcParams[f"lines.{name}"] for name in ("linewidth", "markersize")}
    return [style | sizes for style in styles]


class StyledFigure(Figure):
    """It keeps its look whenever it is drawn or saved, and changes no setting of the program's."""

    def __init__(self, settings: dict[str, Any], **arguments: Any):
        self._settings = settings
        super().__init__(**arguments)

    def look(self) -> AbstractContextManager[None]:
        return rc_context(self._settings)

    def draw(self, renderer: Any) -> None:
        with self.look():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with self.look():
            super().savefig(*arguments, **options)


def new_figure(
    rows: int = 1, columns: int = 1, size: Sequence[float] | None = None, journal: bool = False
) -> tuple[StyledFigure, list[Any]]:
    settings: dict[str, Any] = _NO_TYPE_3 | (_JOURNAL if journal else _SCREEN)
    installed = {font.name for font in font_manager.fontManager.ttflist}
    settings["font.family"] = [
        *settings["font.family"],
        *filter(installed.__contains__, _ASIAN_FONTS),
    ]
    width, height = size or settings["figure.figsize"]
    figure = StyledFigure(settings, figsize=(width * columns, height * rows), layout="constrained")
    with figure.look():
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
    with rc_context(_NO_TYPE_3):
        figure.savefig(image, format=plot_format(path))
    write_bytes(path, image.getvalue())
