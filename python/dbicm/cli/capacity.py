# SPDX-License-Identifier: GPL-3.0-or-later
"""Capacity limits of a constellation, and the best delays."""

import argparse
import dataclasses
import json

from . import options
from .ber import add_channel_argument

EXAMPLE = (
    "dbicm capacity --constellation 64qam --rate 1/2 --delays 0,0,1,0,0,1 --output c.png\n"
    "  dbicm capacity --constellation 32apsk-3/4 --rate 2/3 --max-delay 2"
)
RANKED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--constellation", required=True, help="a name, or a file of points")
    parser.add_argument("--rate", type=options.parse_rate, required=True, help="such as 1/2")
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
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")


def run(arguments: argparse.Namespace) -> None:
    from ..constellations import load_constellation
    from ..constellations.capacity import Capacities
    from ..design import capacity_limits
    from ..fading import parse_channel
    from .display import format_table

    points, rate = load_constellation(arguments.constellation), arguments.rate
    delays = None if arguments.delays == "auto" else arguments.delays
    limits = capacity_limits(
        points, rate, delays, max_delay=arguments.max_delay, channel=arguments.channel
    )
    capacities = Capacities(points, parse_channel(arguments.channel))
    if arguments.output:
        from ..design.charts import plot_capacities

        plot_capacities(capacities, rate, limits, arguments.output)
    if arguments.json:
        print(json.dumps(dataclasses.asdict(limits)))
        return

    rows = [["Eb/N0 limit", "dB"], ["coded modulation", f"{limits.cm:.3f}"]]
    ranked = capacities.best_delays(rate, arguments.max_delay) if delays is None else [delays]
    per_bit = capacities.limit(rate, None) - limits.cm
    for pattern in ranked[:RANKED]:
        limit = capacities.limit(rate, pattern) - per_bit
        rows.append([f"DBICM, delays {','.join(map(str, pattern))}", f"{limit:.3f}"])
    print(format_table([*rows, ["BICM", f"{limits.bicm:.3f}"]]), end="\n\n")

    plain = capacities.delayed_bits(limits.dbicm + per_bit, [0] * capacities.m)
    bits = zip(limits.delays, plain, limits.bit_capacities, strict=True)
    print(f"Bit-channel capacities at Eb/N0 = {limits.dbicm:.3f} dB:")
    rows = [[str(i), str(d), f"{a:.4f}", f"{b:.4f}"] for i, (d, a, b) in enumerate(bits)]
    print(format_table([["label bit", "delay", "BICM", "DBICM"], *rows]))
