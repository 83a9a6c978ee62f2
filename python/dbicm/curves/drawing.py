# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws error-rate curves."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.lines import Line2D

from ..arguments import printable
from .curve import Curve
from .figures import LIMIT_DECODERS, SHANNON_STYLE, decoder_style, line_styles
from .grouping import shown_setting
from .limits import Limit
from .reading import Curves

LETTER_EMS = 0.56  # the mean width of a letter
ROW_EMS = 1.65  # of the legend
FREE_ROWS = 3  # a figure's own height allows for so many
HANDLE_LETTERS = 10
_AXIS_LABELS = {"ebn0_db": "$E_b/N_0$ (dB)", "esn0_db": "$E_s/N_0$ (dB)"}
_RATE_LABELS = {"ber": "Bit error rate", "fer": "Codeword error rate"}
_LIMIT_DASHES = ((), (9, 3), (1, 2), (9, 2, 1, 2))

Entry = tuple[Any, str]  # of the legend


def draw_curves(
    axes: Any, curves: Curves, title: str = "", limits: Sequence[Limit] = (), grow: bool = True
) -> None:
    """Bars are 95% intervals. With `grow`, the figure gets taller for a long legend."""
    first = {curve.label: curve for curve in reversed(curves.curves)}
    styles = line_styles([first[label].decoder for label in curves.labels])
    # Where both rates are drawn, the dashes tell them apart, and the markers the curves.
    both = len(curves.metrics) > 1
    of_metric: dict[str, dict[str, Any]] = {"ber": {}, "fer": {}}
    if both:
        of_metric = {"ber": {"linestyle": "-"}, "fer": {"linestyle": (0, (2, 1.5))}}
    entries: list[Entry] = []
    for label, style in zip(curves.labels, styles, strict=True):
        for curve in (curve for curve in curves.curves if curve.label == label):
            _draw_curve(axes, curve, style | of_metric[curve.metric])
        entries.append((Line2D([], [], **style | of_metric["ber"]), label))
    entries += [(Line2D([], [], color="0.4", **of_metric[m]), m.upper()) for m in of_metric if both]
    entries += _draw_limits(axes, limits)
    entries += _mark_points_without_errors(axes, curves, styles)

    axes.set_yscale("log")
    samples = [sample for curve in curves.curves for sample in curve.samples]
    if rates := [s.rate for s in samples if s.rate] or [s.high for s in samples if s.high]:
        axes.set_ylim(min(rates) / 4, min(1.5, max(rates) * 4))
    axes.set_xlabel(_AXIS_LABELS[curves.axis])
    axes.set_ylabel("Error rate" if both else _RATE_LABELS[curves.metrics[0]])
    letters = _letters_across(axes, axes.xaxis.label.get_size())
    axes.set_title(textwrap.fill(printable(title), letters), parse_math=False, size="medium")
    _add_legend(axes, entries, grow)


def shared_scheme(curves: Sequence[Curve]) -> str:
    """What their schemes have in common. The legend has the rest."""
    known = [curve.traits for curve in curves if curve.traits.get("code")]
    columns = ("code", "constellation", "delays", "channel")
    parts = [{shown_setting(column, traits[column]) for traits in known} for column in columns]
    return ", ".join(word for part in parts if len(part) == 1 for word in part - {"", "awgn"})


def _draw_curve(axes: Any, curve: Curve, style: dict[str, Any]) -> None:
    measured = [(s.db, s.rate, s.low, s.high) for s in curve.samples if s.rate > 0]
    x, rate, low, high = np.array(measured).reshape(-1, 4).T
    axes.plot(x, rate, label=curve.label, **style)
    axes.vlines(x, low, high, color=style["color"], linewidth=0.6, alpha=0.55, zorder=1.9)


def _mark_points_without_errors(
    axes: Any, curves: Curves, styles: Sequence[dict[str, Any]]
) -> list[Entry]:
    """An arrow on the lower edge, for each curve's first. At any height, it would seem a floor."""
    arrow = {"marker": r"$\downarrow$", "linestyle": "", "markeredgewidth": 0.4}
    entries: list[Entry] = []
    for label, style in zip(curves.labels, styles, strict=True):
        own = [sample for c in curves.curves if c.label == label for sample in c.samples]
        if clean := [sample.db for sample in own if sample.rate == 0]:
            place = axes.get_xaxis_transform()
            (mark,) = axes.plot(min(clean), 0.035, color=style["color"], transform=place, **arrow)
            mark.set_markersize(1.8 * mark.get_markersize())
            axes.update_datalim([(min(clean), 1)], updatey=False)
            key = Line2D([], [], color="0.3", markersize=mark.get_markersize(), **arrow)
            entries = [(key, "no errors")]
    return entries


def _draw_limits(axes: Any, limits: Sequence[Limit]) -> list[Entry]:
    entries: list[Entry] = []
    for index, limit in enumerate(limits):
        style = dict(SHANNON_STYLE)
        if limit.kind != "shannon":
            own = decoder_style(LIMIT_DECODERS[limit.kind])
            style = {"color": own["color"], "linestyle": own["linestyle"], "linewidth": 0.8}
        if before := sum(other.kind == limit.kind for other in limits[:index]):
            style["linestyle"] = (0, _LIMIT_DASHES[before % len(_LIMIT_DASHES)])
        entries.append((axes.axvline(limit.db, label=limit.label, **style), limit.label))
    return entries


def _letters_across(axes: Any, font_points: float) -> int:
    inches = axes.figure.get_figwidth() / axes.get_gridspec().ncols if axes.get_gridspec() else 6
    return max(int(0.9 * inches * 72 / (LETTER_EMS * font_points)), 2 * HANDLE_LETTERS)


def _add_legend(axes: Any, entries: Sequence[Entry], grow: bool) -> None:
    """Below the plot, where it hides nothing."""
    handles, labels = zip(*entries, strict=True)
    points = 0.88 * axes.xaxis.label.get_size()
    letters = _letters_across(axes, points)
    columns = min(len(labels), max(letters // (max(map(len, labels)) + HANDLE_LETTERS), 1))
    wrapped = [textwrap.fill(printable(label), letters - HANDLE_LETTERS) for label in labels]
    legend = axes.legend(
        handles,
        ["curve"] * len(labels),
        fontsize=points,
        handlelength=3.2,
        ncols=columns,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        # It clears the axis label, whatever the height of the plot.
        borderaxespad=3.7 if rcParams["xtick.direction"] == "in" else 4.7,
        borderpad=0,
        frameon=False,
    )
    # Matplotlib would drop a label that starts with _, and read one with $ as a formula.
    for text, label in zip(legend.get_texts(), wrapped, strict=True):
        text.set(text=label, parse_math=False)
    if grow:
        rows = sum(label.count("\n") + 1 for label in wrapped) / columns
        more = ROW_EMS * points / 72 * max(rows - FREE_ROWS, 0)
        axes.figure.set_figheight(axes.figure.get_figheight() + more)
