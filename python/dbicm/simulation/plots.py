# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws error-rate curves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..figures import line_style
from .curves import Curve
from .table import printable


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
    axes.set_title(printable(title), parse_math=False)
    legend = axes.legend(
        lines,
        ["curve"] * len(curves),
        fontsize="small",
        handlelength=3.5,
        ncols=min(3, len(curves)) if max(len(c.label) for c in curves) < 24 else 2,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.13),
        frameon=False,
    )
    # Matplotlib would drop a label that starts with _, and read one with $ as a formula.
    for text, curve in zip(legend.get_texts(), curves, strict=True):
        text.set(text=curve.label, parse_math=False)
