# SPDX-License-Identifier: GPL-3.0-or-later
"""Design a code and its interleaver, or only the interleaver for a code that exists."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from . import options
from .display import live_status

if TYPE_CHECKING:
    from ..design.trials import Trial
    from ..scheme import Scheme

EXAMPLE = (
    "dbicm design --constellation 16qam --length 8100 --rate 1/2 --output mine.json\n"
    "  dbicm design --shape --constellation 64qam --length 16200 --rate 1/3 --output shaped.json\n"
    "  dbicm design --rings --constellation 16apsk-3/4 --length 16128 --rate 3/4 --output my.json\n"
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
    options.add_scheme_arguments(parser, "; or of a new code, where 1 is plain PEG")
    code = parser.add_argument_group("a new code", "with --constellation, and no other code")
    code.add_argument("--length", type=int, metavar="N", help="bits in a codeword")
    code.add_argument("--rate", type=options.parse_rate, help="such as 1/2")
    code.add_argument("--max-degree", type=int, metavar="D", help="the highest column degree")
    points = code.add_mutually_exclusive_group()
    points.add_argument(
        "--shape", action="store_true", help="move the levels of a square QAM, for least mean power"
    )
    points.add_argument(
        "--rings", action="store_true", help="move the points, for a radio whose peak is the limit"
    )
    code.add_argument(
        "--peak-db", type=float, metavar="DB", help="with --shape, the most peak-to-average power"
    )
    search = parser.add_argument_group("search")
    search.add_argument(
        "--generations",
        type=int,
        metavar="N",
        help="the length of the search (default: 150)",
    )
    search.add_argument(
        "--exit-iterations",
        type=int,
        metavar="N",
        help="in which a candidate must converge (default: 200, and fewer for a short code)",
    )
    receiver = options.add_receiver_arguments(parser, "the decoder to design for and recommend")
    receiver.add_argument(
        "--budget", type=int, metavar="N", help="the budget of LDPC iterations to recommend"
    )


def run(arguments: argparse.Namespace) -> None:
    from ..design import design_code, design_interleaver, trials
    from ..design.designer import GENERATIONS
    from ..design.shaping import design_for_peak, design_shaped
    from .info import describe_code, describe_thresholds, print_facts

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(arguments, name)) is not None}

    def finished(scheme: "Scheme") -> "Scheme":
        recommended = scheme.recommended | given("iterations", "ldpc_iterations", "budget")
        return scheme.replace(recommended=recommended, **given("frame_slots"))

    output = arguments.output
    options.require_writable(output)
    search = given("decoder", "window", "generations", "exit_iterations", "seed")
    shape = given("max_degree", "circulant_size", "peak_db")
    if arguments.peak_db is not None and not arguments.shape:
        raise ValueError("--peak-db limits the levels that --shape chooses: give both")
    if arguments.interleaver is not None:
        raise ValueError("--interleaver does not apply here: the interleaver is what is designed")
    moved = [flag for flag in ("shape", "rings") if getattr(arguments, flag)]
    with live_status() as show_lines:

        def show(stage: str, share: float | None) -> None:
            show_lines([stage], share)

        if given("preset", "scheme", "code"):
            if arguments.code is not None:
                shape.pop("circulant_size", None)  # that of its base matrix
            for name in [*moved, *given("length", "rate"), *shape]:
                raise ValueError(
                    f"--{name.replace('_', '-')} is for a new code, yet a code is given"
                )
            scheme = design_interleaver(
                finished(options.scheme_from(arguments)), progress=show, **search
            )
            trial = None
        elif len(given("constellation", "length", "rate")) == 3:
            delays = None if arguments.delays == "auto" else arguments.delays
            request = given("constellation", "rate") | search | shape
            design: Callable[..., Scheme] = design_for_peak if arguments.rings else design_code
            design = design_shaped if arguments.shape else design
            request.setdefault(
                "exit_iterations", trials.exit_iterations_for(max(arguments.length, 1))
            )

            def make(seed: int) -> "Scheme":
                own: dict[str, Any] = request | {"seed": seed}
                return finished(design(n=arguments.length, delays=delays, progress=show, **own))

            generations = request.get("generations", GENERATIONS)
            scheme, trial = trials.best_candidate(make, generations, arguments.seed, show)
        else:
            raise ValueError("give --constellation, --length and --rate, or a code that exists")
    scheme.save(output)
    facts = describe_code(scheme.code) | (_describe_points(scheme, *moved) if moved else {})
    facts |= describe_thresholds(scheme) | (_describe_trial(trial) if trial else {})
    print_facts(facts | {"written to": output})


def _describe_trial(trial: "Trial") -> dict[str, object]:
    return {
        "wrong codewords": ", ".join(
            f"{own.codeword_errors} of {own.codewords} at Eb/N0 {own.ebn0_db:.2f} dB"
            for own in (trial.foot, trial.floor)
        )
    }


def _describe_points(scheme: "Scheme", flag: str) -> dict[str, object]:
    from .info import describe_peak

    points = scheme.constellation
    axis = sorted(points.imag[: 2 ** (scheme.bits_per_symbol // 2)])
    name, sizes = "positive levels", axis[len(axis) // 2 :]
    if flag == "rings":
        name, sizes = "radii", sorted(set(abs(points).round(2)))
    return {
        name: ", ".join(f"{x / sizes[-1]:.3f}" for x in sizes),
        **describe_peak(points),
        "delays": ",".join(map(str, scheme.delays)),
    }
