# SPDX-License-Identifier: GPL-3.0-or-later
"""Plot results files, and print the gains between their curves."""

import argparse
from itertools import combinations

from . import options

EXAMPLE = "dbicm plot r.csv --output r.png --at 1e-5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="CSV", help="files that `dbicm ber` wrote")
    parser.add_argument(
        "--output", type=options.parse_output, metavar="FILE", help="a .png, .pdf or .svg file"
    )
    parser.add_argument("--metric", choices=("ber", "fer"), default="ber", help="(default: ber)")
    parser.add_argument(
        "--at",
        type=float,
        metavar="RATE",
        help="compare at this rate (default: BER 1e-5, FER 1e-2)",
    )
    parser.add_argument("--title", default="", help="above the plot")


def run(arguments: argparse.Namespace) -> None:
    from ..checks import real_number
    from ..simulation.curves import read_curves

    default = {"ber": 1e-5, "fer": 1e-2}[arguments.metric]
    rate = default if arguments.at is None else real_number("--at", arguments.at, 1e-30, 1)
    curves = read_curves(arguments.results, arguments.metric)
    if arguments.output:
        from ..figures import new_figure, save_figure
        from ..simulation.plots import draw_curves

        figure, (axes,) = new_figure()
        draw_curves(axes, curves, arguments.metric, arguments.title)
        save_figure(figure, arguments.output)

    print(f"Eb/N0 at {arguments.metric.upper()} {rate:g}:")
    for curve in curves:
        print(f"  {curve.label}: {curve.describe_crossing(rate)}")
    crossings = [(at, curve.label) for curve in curves if (at := curve.crossing(rate)) is not None]
    for (low, better), (high, worse) in combinations(sorted(crossings), 2):
        print(f"{better} gains {high - low:.2f} dB over {worse}")
