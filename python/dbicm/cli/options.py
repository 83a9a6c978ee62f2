# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that several subcommands share."""

import argparse
import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from itertools import combinations, product
from typing import TYPE_CHECKING, Any

from ..storage.paths import STANDARD, expand, is_standard_output, real_place, refuse_overlap
from .display import notify
from .spelling import parse_number

if TYPE_CHECKING:
    from ..codes import Code
    from ..radio.tuning import Tuning
    from ..scheme import Scheme
    from ..scheme.outline import AnyScheme

ENDPOINT_HELP = "uhd:ARGS, soapy:ARGS, sigmf:PATH, or file:PATH for raw samples"
CHANNEL_HELP = "the channel (default: 0). A receiver can combine several, such as 0,1"
GAIN_HELP = (
    "or stages, such as LNA=32,VGA=8 (default: the lowest to send; to receive, the AGC if it is "
    "on, or else the middle of the range)"
)
OF_ONE_SIDE = ("frequency", "gain", "antenna", "lo_offset", "ppm", "channel", "subdev")
_SCHEME_PARTS = ("code", "constellation", "delays", "interleaver", "frame_slots")


class Output(str):
    """An argument that names where data goes. Every name of standard output has become `-`."""


def parse_output(text: str) -> Output:
    return Output(STANDARD if is_standard_output(text) else text)


def parse_sink(text: str) -> Output:
    kind, _, path = text.partition(":")
    return Output(f"{kind}:{parse_output(path)}" if kind in ("file", "sigmf") and path else text)


def parse_delays(text: str) -> list[int] | str:
    if text.lower() == "auto":
        return "auto"
    try:
        return [int(word) for word in text.strip("[]").replace(",", " ").split()]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 0,0,1,0,1, nor auto") from None


def parse_level(text: str) -> float | str:
    try:
        return "max" if text.lower() == "max" else float(text.lower().removesuffix("db"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a level such as -9, nor max") from None


def parse_channels(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no channel such as 1, nor a list such as 0,1"
        ) from None


def parse_gain(text: str) -> float | dict[str, float]:
    if "=" not in text:
        return parse_number(text)
    stages = [part.partition("=") for part in text.split(",")]
    if len({name.strip().casefold() for name, sign, _ in stages if sign}) < len(stages):
        raise argparse.ArgumentTypeError(f"{text!r} is not like LNA=32,VGA=8, with each stage once")
    return {name.strip(): parse_number(value) for name, _, value in stages}


def parse_search(text: str) -> float:
    hertz = math.inf if text.lower() == "all" else parse_number(text)
    if not hertz >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a distance such as 50k, nor all")
    return hertz


def parse_rate(text: str) -> float:
    try:
        numerator, _, denominator = text.partition("/")
        return float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a rate such as 1/2 or 0.5") from None


def add_scheme_arguments(parser: argparse.ArgumentParser, size_help: str = "") -> None:
    group = parser.add_argument_group(
        "scheme",
        "a preset or a scheme file, or a code and a constellation. Parts override a preset",
    )
    whole = group.add_mutually_exclusive_group()
    whole.add_argument("--preset", metavar="NAME", help="such as paper-32apsk; see `dbicm info`")
    whole.add_argument("--scheme", metavar="FILE", help="a scheme file")
    group.add_argument(
        "--code", help="a name, or a file: alist, .qc, MATLAB, .npy, .npz, text or CSV"
    )
    group.add_argument(
        "--circulant-size",
        type=int,
        metavar="Z",
        help=f"if that file is a base matrix of shifts{size_help}",
    )
    group.add_argument("--constellation", help="a name, or a text or CSV file of points")
    group.add_argument("--delays", type=parse_delays, help="such as 0,0,1,0,1, or auto")
    group.add_argument(
        "--interleaver",
        type=str.lower,
        choices=("random", "identity"),
        help="with an -nr constellation, identity is that of 5G NR (default: random)",
    )
    group.add_argument("--frame-slots", type=int, metavar="N", help="slots in a frame")


def names_a_scheme(arguments: argparse.Namespace) -> bool:
    return bool(scheme_flags(arguments))


def scheme_flags(arguments: argparse.Namespace) -> set[str]:
    """Those that were given."""
    names = ("preset", "scheme", "circulant_size", *_SCHEME_PARTS)
    return {name for name in names if getattr(arguments, name) is not None}


def code_from(arguments: argparse.Namespace) -> "Code":
    from ..codes import load_code

    if arguments.code is None:
        raise ValueError("--circulant-size needs --code, with a file that holds a base matrix")
    return load_code(arguments.code, circulant_size=arguments.circulant_size)


def scheme_from(arguments: argparse.Namespace) -> "Scheme":
    from ..presets import preset
    from ..scheme import Scheme, load_scheme

    parts = {
        name: value for name in _SCHEME_PARTS if (value := getattr(arguments, name)) is not None
    }
    if arguments.circulant_size is not None:
        parts["code"] = code_from(arguments)
    if arguments.preset is not None:
        return preset(arguments.preset, **parts)
    if arguments.scheme is not None:
        return load_scheme(arguments.scheme).replace(**parts)
    if "code" not in parts or "constellation" not in parts:
        raise ValueError("name a scheme: --preset, --scheme, or both --code and --constellation")
    return Scheme(**parts)


def warn_if_undelayed(arguments: argparse.Namespace, scheme: "Scheme") -> None:
    """Unless BICM is what was asked for."""

    decoders = set((getattr(arguments, "decoder", None) or "windowed").split(","))
    if not scheme.max_delay and arguments.delays is None and decoders - {"bicm", "id"}:
        notify(
            "This scheme has no delays, so it is plain BICM, and windowed or conventional decoding "
            "gains nothing. `--delays auto` finds the best delays."
        )


def schemes_to_follow(
    arguments: argparse.Namespace, recorded: "Scheme | None"
) -> "Sequence[AnyScheme]":
    """The one that the flags or the recording name, or else every preset."""
    from ..presets import NAMES, outline

    if not names_a_scheme(arguments):
        return [recorded] if recorded else list(map(outline, NAMES))
    named = scheme_from(arguments)
    if recorded and recorded != named:
        raise ValueError(
            f"the recording has a different scheme, {recorded!r}: name none, and that one is used"
        )
    return [named]


def add_raw_format_argument(parser: Any) -> None:
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of file:PATH: rtl_sdr, hackrf_transfer, sc16, wav, or any SigMF datatype "
        "(default: cf32_le)",
    )


def add_receiver_arguments(parser: argparse.ArgumentParser, decoder_help: str) -> Any:
    group = parser.add_argument_group("receiver", "the defaults are those the scheme recommends")
    group.add_argument("--decoder", help=decoder_help)
    group.add_argument("--window", type=int, metavar="W", help="slots in the window")
    group.add_argument(
        "--iterations", type=int, metavar="N", help="the most passes over the window"
    )
    group.add_argument(
        "--ldpc-iterations",
        type=int,
        metavar="N",
        help="the most LDPC iterations in one visit to a codeword",
    )
    return group


def receiver_settings_from(arguments: argparse.Namespace) -> dict[str, Any]:
    names = ("decoder", "window", "iterations", "ldpc_iterations")
    return {name: getattr(arguments, name) for name in names}


def add_stopping_arguments(group: Any, max_codewords: int) -> None:
    for flag, default, what in (
        ("--min-errors", 100, "wrong codewords"),
        ("--max-codewords", max_codewords, "codewords"),
    ):
        text = f"end a point after so many {what} (default: {default})"
        group.add_argument(flag, type=int, default=default, metavar="N", help=text)


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("workers").add_mutually_exclusive_group()
    group.add_argument(
        "--workers", type=int, metavar="N", help="local threads (default: all cores)"
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_radio_arguments(
    parser: argparse.ArgumentParser,
    sides: Sequence[str] = ("",),
    of_one_side: Sequence[str] = OF_ONE_SIDE,
    finds_gains: bool = False,
) -> Any:
    """With sides, such as tx and rx, each has its own flag for what may differ between them."""
    group = parser.add_argument_group("radio", "a radio needs a frequency and a sample rate")

    def add(name: str, kind: Callable[[str], Any], metavar: str, text: str) -> None:
        for side in sides if name in of_one_side else [""]:
            flag = "-".join(filter(None, [side, name.replace("_", "-")]))
            group.add_argument(f"--{flag}", type=kind, metavar=metavar, help=text)

    add("frequency", float, "HZ", "such as 915M or 915e6")
    add("sample_rate", float, "HZ", "such as 2M; a radio may take another")
    add("symbol_rate", float, "HZ", "(default: half of the sample rate)")
    add(
        "samples_per_symbol",
        float,
        "N",
        "the sample rate over the symbol rate: any number from 2 to 4096",
    )
    if finds_gains:
        group.add_argument(
            "--rx-gain",
            type=parse_gain,
            metavar="DB",
            help="(default: the gain that gives the best Es/N0)",
        )
    else:
        add("gain", parse_gain, "DB", GAIN_HELP)
    add("antenna", str, "NAME", "(default: the radio's)")
    add("lo_offset", float, "HZ", "tune the oscillator this far above the signal")
    add("ppm", float, "PPM", "by how much the radio's clock runs fast")
    add("bandwidth", float, "HZ", "of the analogue filter")
    add("clock_source", str, "NAME", "such as external or gpsdo")
    add("channel", parse_channels, "N", CHANNEL_HELP)
    if "rx" in sides:
        group.add_argument(
            "--channel", type=parse_channels, dest="rx_channel", metavar="N", help="as --rx-channel"
        )
    add("subdev", str, "SPEC", "a USRP's subdevice, such as A:B")
    return group


def add_level_argument(group: Any) -> None:
    group.add_argument(
        "--level",
        type=parse_level,
        metavar="DB",
        help="the mean power against full scale, such as -9, or max for the most range "
        "(default: the scheme's; see `dbicm info`)",
    )


def sent_level_db(
    arguments: argparse.Namespace, scheme: "Scheme", samples_per_symbol: float
) -> float:
    """The mean power that reaches the sink."""
    from ..link.levels import check_level, sent_at

    try:
        sent = sent_at(scheme, samples_per_symbol, check_level(arguments.level))
    except ValueError as error:
        name = "the scheme's level_db" if arguments.level is None else "--level"
        raise ValueError(str(error).replace("level_db", name, 1)) from None
    return sent.level_db - float(getattr(arguments, "backoff", 0) or 0)


def add_level_arguments(group: Any) -> None:
    add_level_argument(group)
    group.add_argument(
        "--backoff", type=float, metavar="DB", help="lower the samples, if the amplifier distorts"
    )


def add_search_argument(group: Any) -> None:
    group.add_argument(
        "--search",
        type=parse_search,
        metavar="HZ",
        help="find and follow the signal so far to either side, or in all of the sampled band "
        "(default: a quarter of the symbol rate)",
    )


def tuning_from(arguments: argparse.Namespace, side: str = "", **overrides: Any) -> "Tuning":
    from ..radio.tuning import Tuning

    given = {
        field.name: getattr(arguments, f"{side}_{field.name}", getattr(arguments, field.name, None))
        for field in fields(Tuning)
    }
    return Tuning(**given | overrides)


def require_writable(output: str, flag: str = "--output") -> None:
    """Says so now, and not after a long run."""
    if output == STANDARD:
        return
    path = expand(output)
    folder = real_place(output).parent
    can_write = os.access(path, os.W_OK) if path.exists() else os.access(f"{folder}/", os.W_OK)
    if path.is_dir() or not can_write:
        raise ValueError(f"{output}: {flag} must name a file, in a folder that can be written")


def refuse_clashes(read: Iterable[str], written: Sequence[str], flags: str) -> None:
    for source, target in product(read, written):
        refuse_overlap(source, target)
    for one, other in combinations(written, 2):
        if real_place(one) == real_place(other) != real_place(os.devnull):
            raise ValueError(f"{one}: two of {flags} would write to it")
