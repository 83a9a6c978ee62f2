# SPDX-License-Identifier: GPL-3.0-or-later
"""Plot results files, and print the gains between their curves."""

import argparse
import re
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from . import options
from .display import say

if TYPE_CHECKING:
    from ..curves.limits import Limit
    from ..curves.reading import Curves

EXAMPLE = (
    "dbicm plot r.csv --output r.png --at 1e-5\n"
    "  dbicm plot r.csv --capacity --journal --label BICM --label DBICM --output r.pdf"
)
COMPARED_AT = {"ber": 1e-5, "fer": 1e-2}
MOST_CURVES_IN_PAIRS = 3  # more have more pairs than curves, so each is compared with the first
INCHES = {"": 1, "in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72}


def parse_range(text: str) -> tuple[float, float]:
    try:
        first, last = map(float, re.split("[:,]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 5:6.5 or 1e-6:1") from None
    return first, last


def parse_size(text: str) -> tuple[float, float]:
    number, unit = r"(\d+\.?\d*|\.\d+) ?", f"({'|'.join(INCHES)})"
    if not (found := re.fullmatch(f"{number}{unit} ?[x,] ?{number}{unit}", text.lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 3.5x2.8 in inches, or 9x7cm")
    return float(found[1]) * INCHES[found[2] or found[4]], float(found[3]) * INCHES[found[4]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results",
        nargs="+",
        metavar="CSV",
        help="from `dbicm ber`, or typed with the columns Eb/N0 and BER; or one file of "
        "`dbicm rx --diagnostics`",
    )
    parser.add_argument(
        "--output", type=options.parse_output, metavar="FILE", help="a .png, .pdf or .svg file"
    )
    parser.add_argument(
        "--metric",
        type=str.lower,
        choices=("ber", "fer", "both"),
        help="(default: the first that every file has)",
    )
    parser.add_argument(
        "--at",
        type=float,
        metavar="RATE",
        help="compare at this rate (default: BER 1e-5, FER 1e-2)",
    )
    parser.add_argument("--esn0", action="store_true", help="use Es/N0 in place of Eb/N0")
    parser.add_argument("--shannon", action="store_true", help="draw Shannon's limit")
    parser.add_argument(
        "--capacity",
        action="store_true",
        help="draw the limits of BICM and DBICM, and of coded modulation beside the decoder id",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="of files that are not Unicode, such as cp1251"
    )
    look = parser.add_argument_group("look")
    look.add_argument("--title", help="above the plot (default: the scheme)")
    look.add_argument(
        "--label", action="append", metavar="TEXT", help="once for each curve, in their order"
    )
    look.add_argument("--xlim", type=parse_range, metavar="DB:DB", help="such as 5:6.5")
    look.add_argument("--ylim", type=parse_range, metavar="RATE:RATE", help="such as 1e-6:1")
    look.add_argument("--size", type=parse_size, metavar="WxH", help="in inches, or like 9x7cm")
    look.add_argument(
        "--journal",
        action="store_true",
        help="one column of a journal: 3.5 inches, serif, no title",
    )
    options.add_scheme_arguments(parser)
    parser.add_argument(
        "--channel",
        default="awgn",
        help="like the scheme, only for the limits and the Es/N0 of files that name none",
    )


def run(arguments: argparse.Namespace) -> None:
    from ..arguments import real_number
    from ..curves import draw
    from ..curves.limits import limits_of
    from ..curves.reading import read_curves
    from ..link.diagnostics import is_diagnostics

    if any(map(is_diagnostics, arguments.results)):
        return _plot_diagnostics(arguments)
    at = None if arguments.at is None else real_number("--at", arguments.at, 1e-30, 1)
    scheme = options.scheme_from(arguments) if options.names_a_scheme(arguments) else None
    curves = read_curves(
        arguments.results, arguments.metric, arguments.esn0, scheme, arguments.encoding
    )
    if arguments.label:
        curves = curves.relabelled(arguments.label)
    limits = limits_of(curves, arguments.shannon, arguments.capacity, scheme, arguments.channel)
    if arguments.output:
        look = ("title", "xlim", "ylim", "size", "journal", "output")
        draw(curves, limits, **{name: getattr(arguments, name) for name in look})
    return print_crossings(curves, at, limits)


def _plot_diagnostics(arguments: argparse.Namespace) -> None:
    from ..link.diagnostics_page import describe, draw_page, read_run

    if len(arguments.results) > 1:
        raise ValueError("a diagnostics file fills a page, so name no other file with it")
    found = read_run(arguments.results[0])
    if arguments.output:
        draw_page(found, arguments.output, arguments.title)
    say(*describe(found).split("\n"))


def print_crossings(
    curves: "Curves", at: float | None = None, limits: Sequence["Limit"] = ()
) -> None:
    from ..curves.reading import AXIS_NAMES

    for metric in curves.metrics:
        rate = at or COMPARED_AT[metric]
        own = {c.label: c for c in curves.curves if c.metric == metric}
        say(f"{AXIS_NAMES[curves.axis]} at {metric.upper()} {rate:g}:")
        for label, curve in own.items():
            say(f"  {label}: {curve.describe_crossing(rate)}")
        crossings = [
            (db, label) for label, c in own.items() if (db := c.crossing(rate)) is not None
        ]
        pairs = list(combinations(sorted(crossings), 2))
        if len(crossings) > MOST_CURVES_IN_PAIRS:
            pairs = [(other, crossings[0]) for other in crossings[1:]]
        for (db, label), (baseline_db, baseline) in pairs:
            gain = f"gains {baseline_db - db:.2f} dB over"
            loss = f"needs {db - baseline_db:.2f} dB more than"
            say(f"{label} {gain if db <= baseline_db else loss} {baseline}")
    for limit in limits:
        say(f"{limit.label}: {limit.db:z.2f} dB")
