# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws error-rate curves."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..storage.figures import line_style
from .curves import Curve
from .table import printable

TITLE_LETTERS, LEGEND_LETTERS = 75, 90  # across a plot
ROW_INCHES = 0.19


def draw_curves(axes: Any, curves: Sequence[Curve], metric: str, title: str = "") -> None:
    """Bars are 95% intervals. An arrow marks the upper bound at the first point with no errors."""
    shown, lines = [], []
    for index, curve in enumerate(curves):
        style = line_style(index)
        measured = [(s.ebn0_db, s.rate, s.low, s.high) for s in curve.samples if s.rate > 0]
        x, rate, low, high = np.array(measured).reshape(-1, 4).T
        lines += axes.plot(x, rate, **style)
        axes.vlines(x, low, high, color=style["color"], linewidth=0.7, alpha=0.6)
        shown += rate.tolist()
        for bound in [s for s in curve.samples if s.rate == 0 and s.high > 0][:1]:
            axes.errorbar(
                bound.ebn0_db,
                bound.high,
                bound.high / 2,
                uplims=True,
                **(style | {"linewidth": 0.7}),
            )
            shown.append(bound.high / 2)
    axes.set_yscale("log")
    if shown:
        axes.set_ylim(min(shown) / 4, min(1.5, max(shown) * 4))
    axes.set_xlabel("$E_b/N_0$ (dB)")
    axes.set_ylabel("Bit error rate" if metric == "ber" else "Codeword error rate")
    axes.set_title(textwrap.fill(printable(title), TITLE_LETTERS), parse_math=False, size="medium")
    _add_legend(axes, lines, [curve.label for curve in curves])


def shared_scheme(curves: Sequence[Curve]) -> str:
    """What their schemes have in common. The legend has the rest."""
    parts = zip(*(curve.scheme for curve in curves if curve.scheme), strict=True)
    return ", ".join(values[0] for values in parts if values[0] and len(set(values)) == 1)


def _add_legend(axes: Any, lines: Sequence[Any], labels: Sequence[str]) -> None:
    """Below the plot, which grows to hold it."""
    longest = max(map(len, labels))
    columns = min(len(labels), max(LEGEND_LETTERS // (longest + 10), 1))
    wrapped = [textwrap.fill(label, LEGEND_LETTERS - 10) for label in labels]
    legend = axes.legend(
        lines,
        ["curve"] * len(labels),
        fontsize="small",
        handlelength=3.5,
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.6,  # clears the axis label, whatever the height of the plot
        frameon=False,
    )
    # Matplotlib would drop a label that starts with _, and read one with $ as a formula.
    for text, label in zip(legend.get_texts(), wrapped, strict=True):
        text.set(text=label, parse_math=False)
    rows = sum(label.count("\n") + 1 for label in wrapped) / columns
    axes.figure.set_figheight(axes.figure.get_figheight() + ROW_INCHES * max(rows - 3, 0))
