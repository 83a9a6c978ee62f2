# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from a radio or a recording. The exit status is 0 only if it is whole."""

import argparse
import math
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    from ..radio.recordings import Recording
    from ..scheme import Scheme
    from ..transfer.file_pieces import Assembly

EXAMPLE = (
    "dbicm rx --source sigmf:photo --output copy.jpg\n"
    "  dbicm rx --preset paper-32apsk --source uhd:type=b200 --output copy.jpg \\\n"
    "      --frequency 915e6 --sample-rate 2e6 --gain 30"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", required=True, help=options.ENDPOINT_HELP)
    parser.add_argument("--output", required=True, type=Path, metavar="FILE")
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="give up after so long with no packet"
    )
    options.add_scheme_arguments(parser)
    options.add_radio_arguments(parser)
    receiver = options.add_receiver_arguments(parser, "conventional, windowed or id")
    receiver.add_argument("--threads", type=int, default=1, metavar="N", help="(default: 1)")


def run(arguments: argparse.Namespace) -> int:
    from ..checks import real_number
    from ..link import link_rx
    from ..radio.endpoints import Endpoint
    from ..transfer.file_pieces import Assembly
    from ..transfer.flowgraphs import receive_file
    from .display import live_status

    output, source = arguments.output, Endpoint(arguments.source)
    options.require_writable(output)
    source.refuse_overlap(output)
    timeout = (
        math.inf if arguments.timeout is None else real_number("--timeout", arguments.timeout, 0)
    )
    recording = source.recording()
    given = (arguments.samples_per_symbol, recording and recording.samples_per_symbol, 2)
    samples_per_symbol: Any = next(value for value in given if value is not None)
    link = link_rx(
        _scheme(arguments, recording),
        samples_per_symbol,
        threads=arguments.threads,
        **options.receiver_settings_from(arguments),
    )
    chain = source.open_source(options.tuning_from(arguments))
    sample_rate = arguments.sample_rate or (recording and recording.sample_rate)
    symbol_rate = sample_rate / samples_per_symbol if sample_rate else None

    assembly = Assembly(output)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with live_status() as show:

            def progress(status: dict[str, Any]) -> None:
                state = "locked" if status["locked"] else "searching"
                state = "hearing another scheme" if status["other_scheme"] else state
                share = assembly.arrived / assembly.size if assembly.size else None
                show(f"{state}\n{_summary(status, symbol_rate)}", share)

            receive_file(assembly, link, chain, timeout, progress)
    except KeyboardInterrupt:
        pass
    finally:
        whole = assembly.close()
    status = link.status()
    if status["codewords"]:
        print(_summary(status, symbol_rate))
    if whole:
        print(f"Received {assembly.size} bytes, whole, in {output}.")
        return 0
    print(f"dbicm rx: {_failure(assembly, status, output)}", file=sys.stderr)
    for start, end in assembly.missing():
        print(f"  missing bytes {start} to {end - 1}", file=sys.stderr)
    return 1


def _scheme(arguments: argparse.Namespace, recording: "Recording | None") -> "Scheme":
    recorded = recording.scheme if recording else None
    if recorded and not options.names_a_scheme(arguments):
        return recorded
    scheme = options.scheme_from(arguments)
    if recorded and recorded != scheme:
        raise ValueError(
            f"the recording has a different scheme, {recorded!r}: name none, and that one is used"
        )
    return scheme


def _summary(status: dict[str, Any], symbol_rate: float | None) -> str:
    offset = status["frequency_offset"]
    frequency = (
        f"{offset * symbol_rate:+.0f} Hz" if symbol_rate else f"{offset:+.2%} of the symbol rate"
    )
    return (
        f"Es/N0 {status['snr_db']:.1f} dB, frequency offset {frequency}\n"
        f"{status['codewords']} codewords ({status['failed_codewords']} failed), "
        f"{status['packets']} packets ({status['lost_packets']} lost)"
    )


def _failure(assembly: "Assembly", status: dict[str, Any], output: Path) -> str:
    if assembly.complete:
        return f"{output} has every piece but not the sender's digest: did the original change?"
    if assembly.size is not None:
        return f"{assembly.arrived} of {assembly.size} bytes are in {output}, with zeros between"
    if status["other_scheme"]:
        return "nothing arrived: the transmitter uses a different scheme, or link version"
    if assembly.foreign_packets:
        return f"{assembly.foreign_packets} packets arrived, but none that `dbicm tx` sent"
    if status["codewords"]:
        return "nothing arrived: a signal was found, but no packet decoded. Is the SNR too low?"
    return "nothing arrived: no signal was found. Check the frequency and the samples a symbol"
