# SPDX-License-Identifier: GPL-3.0-or-later
"""Capacity limits of a constellation, and the best delays."""

import argparse
import dataclasses
import json
import math
from typing import Any

from . import options
from .ber import add_channel_argument
from .display import format_table, say

EXAMPLE = (
    "dbicm capacity --constellation 64qam --rate 1/2 --delays 0,0,1,0,0,1 --output c.png\n"
    "  dbicm capacity --constellation 32apsk-3/4 --rate 2/3 --max-delay 2\n"
    "  dbicm capacity --constellation 256qam-nr --code nr-bg1-8448-16896\n"
    "  dbicm capacity --preset shaped-3 --draw points.png"
)
RANKED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    whole = parser.add_mutually_exclusive_group()
    whole.add_argument("--preset", metavar="NAME", help="for its points, rate and delays")
    whole.add_argument("--scheme", metavar="FILE", help="the same from a scheme file")
    parser.add_argument("--constellation", help="a name, or a file of points")
    rate = parser.add_mutually_exclusive_group()
    rate.add_argument("--rate", type=options.parse_rate, help="such as 1/2")
    rate.add_argument("--code", help="a name or a file, for its rate")
    parser.add_argument(
        "--circulant-size", type=int, metavar="Z", help="if that file is a base matrix of shifts"
    )
    parser.add_argument(
        "--delays", type=options.parse_delays, help="(default: search for the best)"
    )
    parser.add_argument(
        "--max-delay", type=int, default=1, metavar="N", help="the longest to search (default: 1)"
    )
    add_channel_argument(parser)
    parser.add_argument(
        "--output", type=options.parse_output, metavar="FILE", help="a plot: .png, .pdf or .svg"
    )
    parser.add_argument(
        "--draw", type=options.parse_output, metavar="FILE", help="a plot of the constellation"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")


def _request(arguments: argparse.Namespace) -> tuple[Any, float, Any]:
    """The points, the rate and the delays."""
    from ..constellations import load_constellation
    from ..presets import preset
    from ..scheme import load_scheme

    points, rate, delays = None, arguments.rate, arguments.delays
    if arguments.code is not None or arguments.circulant_size is not None:
        rate = options.code_from(arguments).rate
    if arguments.constellation is not None:
        points = load_constellation(arguments.constellation)
    if arguments.preset is not None or arguments.scheme is not None:
        scheme = (
            preset(arguments.preset) if arguments.scheme is None else load_scheme(arguments.scheme)
        )
        rate = scheme.code.rate if rate is None else rate
        if points is None:  # other points have other best delays
            points, delays = scheme.constellation, scheme.delays if delays is None else delays
    if points is None:
        raise ValueError("name the points: --constellation, --preset or --scheme")
    if rate is None:
        raise ValueError("--constellation needs a --rate, such as 1/2, or a --code")
    return points, rate, None if delays == "auto" else delays


def run(arguments: argparse.Namespace) -> None:
    from ..channels.fading import parse_channel
    from ..constellations.capacity import Capacities
    from ..design import capacity_limits

    points, rate, delays = _request(arguments)
    limits = capacity_limits(
        points, rate, delays, max_delay=arguments.max_delay, channel=arguments.channel
    )
    capacities = Capacities(points, parse_channel(arguments.channel))
    per_bit = 10 * math.log10(capacities.m * rate)
    shannon = limits.shannon
    if arguments.draw:
        from ..design.analysis.charts import plot_constellation

        plot_constellation(points, arguments.draw)
    if arguments.output:
        from ..design.analysis.charts import plot_capacities

        plot_capacities(capacities, rate, limits, arguments.output)
    if arguments.json:
        say(json.dumps(dataclasses.asdict(limits)))
        return

    named = {"Shannon": shannon, "coded modulation": limits.cm}
    ranked = capacities.best_delays(rate, arguments.max_delay) if delays is None else []
    for pattern in ranked[:RANKED] or [limits.delays]:
        name = f"DBICM, delays {','.join(map(str, pattern))}"
        named[name] = capacities.limit(rate, pattern) - per_bit
    named["BICM"] = limits.bicm
    rows = [[name, f"{limit:z.3f}", f"{limit - shannon:z.3f}"] for name, limit in named.items()]
    say(*format_table([["Eb/N0 limit", "dB", "gap"], *rows]), "")

    plain = capacities.delayed_bits(limits.dbicm + per_bit, [0] * capacities.m)
    bits = zip(limits.delays, plain, limits.bit_capacities, strict=True)
    say(f"Bit-channel capacities at Eb/N0 = {limits.dbicm:.3f} dB:")
    rows = [[str(i), str(d), f"{a:.4f}", f"{b:.4f}"] for i, (d, a, b) in enumerate(bits)]
    say(*format_table([["label bit", "delay", "BICM", "DBICM"], *rows]))
