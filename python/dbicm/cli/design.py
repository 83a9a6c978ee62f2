# SPDX-License-Identifier: GPL-3.0-or-later
"""Design a code and its interleaver, or only the interleaver for a code that exists."""

import argparse
from typing import Any

from . import options

EXAMPLE = (
    "dbicm design --constellation 16qam --length 8100 --rate 1/2 --output mine.json\n"
    "  dbicm design --preset paper-32apsk --output mapped.json"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        required=True,
        type=options.parse_output,
        metavar="FILE",
        help="the scheme file to write",
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    options.add_scheme_arguments(parser)
    code = parser.add_argument_group("a new code", "with --constellation, and no other code")
    code.add_argument("--length", type=int, metavar="N", help="bits in a codeword")
    code.add_argument("--rate", type=options.parse_rate, help="such as 1/2")
    code.add_argument("--max-degree", type=int, metavar="D", help="of a column")
    code.add_argument("--circulant-size", type=int, metavar="Z", help="1 is plain PEG")
    search = parser.add_argument_group("search")
    search.add_argument("--generations", type=int, metavar="N", help="(default: 150)")
    search.add_argument(
        "--exit-iterations",
        type=int,
        metavar="N",
        help="for a candidate to converge (default: 200)",
    )
    receiver = options.add_receiver_arguments(parser, "the decoder to design for and recommend")
    receiver.add_argument("--budget", type=int, metavar="N", help="for the receiver block")


def run(arguments: argparse.Namespace) -> None:
    from ..design import design_code, design_interleaver
    from .display import live_status
    from .info import describe_code, describe_thresholds, print_facts

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(arguments, name)) is not None}

    output = arguments.output
    options.require_writable(output)
    search = given("decoder", "window", "generations", "exit_iterations", "seed")
    shape = given("max_degree", "circulant_size")
    with live_status() as show:
        if given("preset", "scheme", "code"):
            for name in given("length", "rate") | shape:
                raise ValueError(
                    f"--{name.replace('_', '-')} is for a new code, yet a code is given"
                )
            scheme = design_interleaver(options.scheme_from(arguments), progress=show, **search)
        elif len(given("constellation", "length", "rate")) == 3:
            delays = None if arguments.delays == "auto" else arguments.delays
            request = given("constellation", "rate") | search | shape
            scheme = design_code(n=arguments.length, delays=delays, progress=show, **request)
        else:
            raise ValueError("give --constellation, --length and --rate, or a code that exists")
    recommended = scheme.recommended | given("iterations", "ldpc_iterations", "budget")
    scheme = scheme.replace(recommended=recommended, **given("frame_slots"))
    scheme.save(output)
    print_facts(describe_code(scheme.code) | describe_thresholds(scheme) | {"written to": output})
