# SPDX-License-Identifier: GPL-3.0-or-later
"""Plot results files, and print the gains between their curves."""

import argparse
from collections.abc import Sequence
from itertools import combinations

from . import options

EXAMPLE = "dbicm plot r.csv --output r.png --at 1e-5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        nargs="+",
        metavar="CSV",
        help="from `dbicm ber`, or typed with the columns Eb/N0 and BER",
    )
    parser.add_argument(
        "--output", type=options.parse_output, metavar="FILE", help="a .png, .pdf or .svg file"
    )
    parser.add_argument(
        "--metric", type=str.lower, choices=("ber", "fer"), default="ber", help="(default: ber)"
    )
    parser.add_argument(
        "--at",
        type=float,
        metavar="RATE",
        help="compare at this rate (default: BER 1e-5, FER 1e-2)",
    )
    parser.add_argument("--title", help="above the plot (default: the scheme)")


def run(arguments: argparse.Namespace) -> None:
    compare(arguments.results, arguments.output, arguments.metric, arguments.at, arguments.title)


def compare(
    paths: Sequence[str],
    output: str | None,
    metric: str = "ber",
    at: float | None = None,
    title: str | None = None,
) -> None:
    from ..arguments import real_number
    from ..simulation.curves import read_curves

    rate = {"ber": 1e-5, "fer": 1e-2}[metric] if at is None else real_number("--at", at, 1e-30, 1)
    curves = read_curves(paths, metric)
    if output:
        from ..simulation.plots import draw_curves, shared_scheme
        from ..storage.figures import new_figure, save_figure

        figure, (axes,) = new_figure()
        draw_curves(axes, curves, metric, shared_scheme(curves) if title is None else title)
        save_figure(figure, output)

    print(f"Eb/N0 at {metric.upper()} {rate:g}:")
    for curve in curves:
        print(f"  {curve.label}: {curve.describe_crossing(rate)}")
    crossings = [(db, curve.label) for curve in curves if (db := curve.crossing(rate)) is not None]
    for (low, better), (high, worse) in combinations(sorted(crossings), 2):
        print(f"{better} gains {high - low:.2f} dB over {worse}")
