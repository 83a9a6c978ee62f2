# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure error-rate curves, in noise, in fading, or from a recording."""

import argparse
import math
from functools import partial
from typing import TYPE_CHECKING, Any

from ..storage.paths import is_stream
from . import options, plot
from .display import format_table, live_status, notify, say

if TYPE_CHECKING:
    from ..measuring.curves import Receivers
    from ..recordings.replay import RecordedChannel
    from ..scheme import Scheme
    from ..simulation import ErrorRates

EXAMPLE = (
    "dbicm ber --preset paper-32apsk --decoder bicm,conventional,windowed \\\n"
    "      --ebn0 5.4:6.3:0.05 --ber-floor 1e-6 --output r.csv"
)
MAX_POINTS = 10000
PATTERN_DECODERS = "bicm,conventional,windowed"


def parse_levels(text: str) -> list[float]:
    levels = []
    try:
        for part in text.split(","):
            if ":" in part:
                first, last, step = map(float, part.split(":"))
                steps = math.floor((last - first) / step + 1e-6)
                if not 0 <= steps < MAX_POINTS:
                    raise ValueError
                levels += [first + index * step for index in range(steps + 1)]
            else:
                levels.append(float(part))
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a list such as 5.4,5.5 nor FIRST:LAST:STEP "
            f"with 1 to {MAX_POINTS} points"
        ) from None
    return levels


def add_channel_argument(parser: Any) -> None:
    parser.add_argument(
        "--channel",
        default="awgn",
        help="awgn (the default), rayleigh, or rice:K_DB such as rice:6",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    levels = parser.add_mutually_exclusive_group()
    for flag, words in (("--ebn0", "FIRST:LAST:STEP or a list"), ("--esn0", "the same, as Es/N0")):
        levels.add_argument(flag, type=parse_levels, nargs="+", metavar="DB", help=words)
    parser.add_argument(
        "--output",
        type=options.parse_output,
        metavar="FILE",
        help="a CSV file; the same command resumes it",
    )
    parser.add_argument(
        "--plot",
        type=options.parse_output,
        metavar="FILE",
        help="draw --output's curves too, as `dbicm plot` does",
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="of payloads, noise and fades (default: 0)"
    )
    channel = parser.add_argument_group("channel", "the receiver knows the gains of a fading one")
    add_channel_argument(channel)
    channel.add_argument(
        "--coherence",
        type=int,
        default=1,
        metavar="N",
        help="how many symbols one fading gain lasts (default: 1)",
    )
    recording = parser.add_argument_group(
        "or a recording",
        "of `dbicm tx --test-pattern`: noise is added, and the whole link is run. With no --ebn0 "
        "or --esn0, it gives one point, at the recording's own Es/N0. "
        "--channel N chooses among its channels",
    )
    recording.add_argument("--source", metavar="RECORDING", help="sigmf:PATH or file:PATH")
    options.add_raw_format_argument(recording)
    recording.add_argument("--samples-per-symbol", type=float, metavar="N", help="(default: 2)")
    options.add_scheme_arguments(parser)
    receiver = options.add_receiver_arguments(
        parser, "one or more of bicm,conventional,windowed,id,genie"
    )
    receiver.add_argument("--engine", default="fast", help="fast (the default) or reference")
    receiver.add_argument(
        "--budget",
        type=int,
        default=0,
        metavar="N",
        help="limit the mean LDPC iterations for each slot (default: no limit)",
    )
    stop = parser.add_argument_group("when to stop")
    options.add_stopping_arguments(stop, max_codewords=10000)
    stop.add_argument("--time-limit", type=float, metavar="SECONDS", help="for the whole sweep")
    stop.add_argument("--ber-floor", type=float, metavar="BER", help="end a curve below this")
    options.add_worker_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..simulation import simulate

    if arguments.plot is not None:
        check_plot(arguments)
    if arguments.ebn0 is None and arguments.esn0 is None:
        if arguments.source is None:
            raise ValueError("give --ebn0 or --esn0, such as --ebn0 5:6:0.1")
        return _score_recording(arguments)
    if arguments.source is None:
        tuning = options.tuning_from(arguments, channel=None)
        tuning.refuse("a simulation", "format", "samples_per_symbol")
        scheme = options.scheme_from(arguments)
    else:
        arguments.channel = _recorded_channel(arguments)
        if wrong := arguments.channel.wrong_codewords:
            notify(
                f"{wrong} of DBICM's fail with no noise added, so the curves will have a floor. "
                "The signal was weak, or samples were dropped."
            )
        arguments.decoder = arguments.decoder or PATTERN_DECODERS
        scheme = arguments.channel.scheme
    passed_on = ["budget", "engine", "seed", "min_errors", "max_codewords", "time_limit"]
    passed_on += ["ber_floor", "workers", "scheduler", "output", "channel", "coherence"]
    by_esn0 = arguments.esn0 is not None
    levels: Any = [level for part in arguments.esn0 or arguments.ebn0 for level in part]
    table, done = list[str](), 1.0
    try:
        with live_status() as show:

            def progress(points: list["ErrorRates"], share: float) -> None:
                nonlocal table, done
                if not table:
                    options.warn_if_undelayed(arguments, scheme)
                table, done = format_points(points, by_esn0), share
                show(table, share)

            simulate(
                scheme,
                None if by_esn0 else levels,
                esn0_db=levels if by_esn0 else None,
                progress=progress,
                **options.receiver_settings_from(arguments),
                **{name: getattr(arguments, name) for name in passed_on},
            )
    finally:
        say(*table)
        if done < 1:
            then = (
                "the same command resumes"
                if arguments.output and not is_stream(arguments.output)
                else "a file as --output would let it resume"
            )
            notify(f"The sweep is not finished: {then}.")
    return _plot(arguments, by_esn0)


def _plot(arguments: argparse.Namespace, by_esn0: bool) -> None:
    from ..curves import draw
    from ..curves.reading import read_curves

    if arguments.plot is not None:
        curves = read_curves([arguments.output], esn0=by_esn0)
        draw(curves, output=arguments.plot)
        plot.print_crossings(curves)


def pattern_receivers(arguments: argparse.Namespace, scheme: "Scheme") -> "Receivers":
    from ..simulation import receivers_for

    given = options.receiver_settings_from(arguments)
    given |= {
        "decoder": arguments.decoder or PATTERN_DECODERS,
        "budget": getattr(arguments, "budget", 0),
    }
    receivers = receivers_for(scheme, **given)
    if "genie" in receivers:
        raise ValueError("the decoder 'genie' exists only in simulations, and not with radios")
    return receivers


def _score_recording(arguments: argparse.Namespace) -> None:
    from ..measuring.curves import add_as_it_is, measured_curves

    if arguments.output is not None:
        options.require_writable(arguments.output)
    found = _recorded_channel(arguments)
    receivers = pattern_receivers(arguments, found.scheme)
    with measured_curves(arguments.output, found.scheme, receivers, "air:recorded") as curves:
        add_as_it_is(curves, found.subframes())
        say(*format_points(curves.points(), by_esn0=True))
    _plot(arguments, by_esn0=False)


def check_plot(arguments: argparse.Namespace) -> None:
    from ..curves.figures import plot_format

    if arguments.output is None or is_stream(arguments.output):
        raise ValueError("--plot draws the results file, so it needs a file as --output")
    options.require_writable(arguments.plot, "--plot")
    plot_format(arguments.plot)


def _recorded_channel(arguments: argparse.Namespace) -> "RecordedChannel":
    from ..link.band import Band
    from ..radio.endpoints import Endpoint
    from ..recordings.replay import survey

    is_list = all(part.strip().isdecimal() for part in arguments.channel.split(","))
    channel = options.parse_channels(arguments.channel) if is_list else None
    for flag, value, plain in [
        ("--channel", arguments.channel, "awgn" if channel is None else arguments.channel),
        ("--coherence", arguments.coherence, 1),
        ("--engine", arguments.engine, "fast"),
        ("--scheduler", arguments.scheduler, None),
    ]:
        if value != plain:
            raise ValueError(f"{flag} is {value}, which does not go with --source")
    if "genie" in (arguments.decoder or "").split(","):
        raise ValueError("the decoder 'genie' exists only in simulations, and not with --source")
    tuning = options.tuning_from(arguments, channel=channel)
    opener = partial(Endpoint(arguments.source).recording, tuning)
    recording = opener()
    with recording.file:
        recording.verify()
    for note in recording.notes:
        notify(note)
    found = survey(
        opener,
        options.schemes_to_follow(arguments, recording.scheme),
        Band(
            arguments.samples_per_symbol or recording.samples_per_symbol or 2,
            antennas=len(recording.chosen),
        ),
    )
    notify(
        f"The recording holds {found.codewords[0]} codewords of {found.scheme} as DBICM and "
        f"{found.codewords[1]} as BICM, at an Es/N0 of {found.esn0_db:.1f} dB."
    )
    return found


def format_points(points: list["ErrorRates"], by_esn0: bool = False) -> list[str]:

    axis = "Es/N0" if by_esn0 else "Eb/N0"
    header = ["decoder", axis, "codewords", "errors", "FER", "BER", "95% interval", "iter."]
    rows = [
        [
            point.decoder,
            f"{point.esn0_db if by_esn0 else point.ebn0_db:z.3f}",
            str(point.codewords),
            str(point.codeword_errors),
            f"{point.fer:.1e}",
            f"{point.ber:.1e}",
            f"{point.ber_low:.0e}..{point.ber_high:.0e}",
            f"{point.mean_ldpc_iterations:.1f}",
        ]
        for point in points
    ]
    return format_table([header, *rows])
