# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves as figures: from results files, typed files, or a sweep's points."""

from __future__ import annotations  # so that help() shows the short names of types

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from ..arguments import flag, known_name, real_number, show
from ..scheme import Scheme, check_scheme
from ..simulation.results import ErrorRates
from ..storage.files import FilePath
from .limits import Limit, limits_of
from .reading import Curves, Source, read_curves

__all__ = ["draw", "plot_curves", "required_ebn0"]

INCHES = (1.5, 50)  # a side of a figure, at least and at most


def plot_curves(
    results: Source | Sequence[Source],
    *,
    metric: str | None = None,
    esn0: bool = False,
    shannon: bool = False,
    capacity: bool = False,
    scheme: Scheme | None = None,
    channel: str = "awgn",
    labels: Sequence[str] | None = None,
    title: str | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    size: Sequence[float] | None = None,
    journal: bool = False,
    encoding: str | None = None,
    output: FilePath | None = None,
    axes: Any = None,
) -> Any:
    """Draws what `dbicm plot` draws, and returns Matplotlib's axes.

    Args:
        results: A results file, a typed CSV file, or what `simulate` returned; or a list of those.
        metric: "ber", "fer" or "both". The default is the first that all the results have.
        esn0: Whether to plot against Es/N0.
        shannon: Draws Shannon's limit.
        capacity: Draws the limits of BICM and DBICM, and that of coded modulation beside `id`.
        scheme: That of results which do not hold theirs, for the limits and for Es/N0.
        channel: Likewise. It also gives the limits beside a channel that is a function.
        labels: One for each curve, in the order of the legend.
        title: The default is what the schemes share, and none for a journal.
        xlim, ylim: The two ends of an axis.
        size: Width and height in inches.
        journal: One column of a journal, 3.5 inches wide, in an 8-point serif font.
        encoding: The code page of files that are not Unicode.
        output: A .png, .pdf or .svg file to write. `axes.figure.savefig` works too.
        axes: Where to draw, such as `matplotlib.pyplot.gca()`. The default is a new figure.
    """
    scheme = None if scheme is None else check_scheme(scheme)
    metric = None if metric is None else known_name("metric", metric, ("ber", "fer", "both"))
    curves = read_curves(_sources(results), metric, flag("esn0", esn0), scheme, encoding)
    limits = limits_of(
        curves, flag("shannon", shannon), flag("capacity", capacity), scheme, channel
    )
    if labels is not None:
        curves = curves.relabelled([labels] if isinstance(labels, str) else list(map(str, labels)))
    return draw(curves, limits, title, xlim, ylim, size, flag("journal", journal), output, axes)


def required_ebn0(
    points: Source | Sequence[Source], *, fer: float | None = None, ber: float | None = None
) -> Any:
    """Returns the Eb/N0 in dB at which a curve falls to an error rate, as `dbicm plot --at` does.

    It interpolates on a logarithmic scale. If the points do not show where a curve crosses the
    rate, it raises ValueError and says what is missing.

    Args:
        points: What `simulate` returned, or a results file; or a list of those.
        fer: The codeword error rate.
        ber: In its place, the bit error rate.

    Returns:
        A number for one curve. For several, a dictionary by the labels that a plot would have.
    """
    if (fer is None) == (ber is None):
        raise ValueError("give either fer or ber, as in fer=1e-2")
    metric, given = ("fer", fer) if ber is None else ("ber", ber)
    rate = real_number(metric, given, 1e-30, 1)
    curves = read_curves(_sources(points), metric, axis="ebn0_db").curves
    for curve in curves:
        if curve.crossing(rate) is None:
            raise ValueError(
                f"the points of {curve.label} do not give the Eb/N0 at {metric.upper()} {rate:g}, "
                f"which is {curve.describe_crossing(rate)}. It takes a point with errors on each "
                "side of that rate"
            )
    crossings = {curve.label: curve.crossing(rate) for curve in curves}
    return crossings if len(curves) > 1 else crossings[curves[0].label]


def _sources(results: Any) -> Sequence[Source]:
    is_one = isinstance(results, str | os.PathLike) or not isinstance(results, Sequence)
    return [results] if is_one or not results or isinstance(results[0], ErrorRates) else results


def draw(
    curves: Curves,
    limits: Sequence[Limit] = (),
    title: str | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    size: Sequence[float] | None = None,
    journal: bool = False,
    output: FilePath | None = None,
    axes: Any = None,
) -> Any:
    from .drawing import draw_curves, shared_scheme
    from .figures import new_figure, save_figure

    ranges = {"xlim": _range("xlim", xlim, -1000, 1000), "ylim": _range("ylim", ylim, 1e-300, 10)}
    inches = _pair("size in inches", size, *INCHES)
    is_own = axes is None
    if is_own:
        _, (axes,) = new_figure(size=inches, journal=journal)
    elif inches or journal:
        raise ValueError("size and journal make a figure of their own, so they take no axes")
    if title is None:
        title = "" if journal else shared_scheme(curves.curves)
    with axes.figure.look() if is_own else nullcontext():
        draw_curves(axes, curves, title, limits, grow=is_own and not inches)
    axes.set(**{name: ends for name, ends in ranges.items() if ends})
    if output is not None:
        save_figure(axes.figure, output)
    return axes


def _pair(name: str, given: Any, least: float, most: float) -> tuple[float, float] | None:
    if given is None:
        return None
    if not hasattr(given, "__len__") or len(given) != 2:
        raise ValueError(f"{name} is {show(given)}, and must be two numbers")
    return real_number(name, given[0], least, most), real_number(name, given[1], least, most)


def _range(name: str, given: Any, least: float, most: float) -> tuple[float, float] | None:
    ends = _pair(name, given, least, most)
    if ends and ends[0] == ends[1]:
        raise ValueError(f"{name} is {show(given)}, and its ends must differ")
    return ends and (min(ends), max(ends))
