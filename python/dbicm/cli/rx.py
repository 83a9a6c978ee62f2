# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file or a stream from a radio or a recording. It exits 0 only if that is whole."""

import argparse
import math
import signal
import sys
from typing import TYPE_CHECKING, Any

from ..paths import STANDARD, refuse_overlap
from . import options

if TYPE_CHECKING:
    from ..radio.sources import Source
    from ..scheme import Scheme
    from ..transfer.collector import Collector

EXAMPLE = (
    "dbicm rx --source sigmf:photo --output copy.jpg\n"
    "  dbicm rx --preset paper-32apsk --source uhd:type=b200 --output copy.jpg \\\n"
    "      --frequency 915e6 --sample-rate 2e6 --gain 30\n"
    "  rtl_sdr -f 915e6 -s 2e6 - | dbicm rx --stream --preset paper-16qam \\\n"
    "      --source file:- --format rtl_sdr --output -"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", required=True, help=options.ENDPOINT_HELP)
    parser.add_argument(
        "--output",
        required=True,
        type=options.parse_output,
        metavar="FILE",
        help="or - for standard output",
    )
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="give up after so long with no packet"
    )
    parser.add_argument(
        "--stream", action="store_true", help="write what `dbicm tx --stream` sends, as it comes"
    )
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of file:PATH: rtl_sdr, hackrf_transfer, sc16, wav, or any complex SigMF datatype "
        "(default: cf32_le)",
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
    from ..transfer.flowgraphs import receive
    from ..transfer.stream_pieces import Playout
    from .display import live_status, notify

    output, endpoint = arguments.output, Endpoint(arguments.source)
    options.require_writable(output)
    timeout = (
        math.inf if arguments.timeout is None else real_number("--timeout", arguments.timeout, 0)
    )
    # A wrong scheme is refused before a radio is opened, which is slow.
    needs_name = options.names_a_scheme(arguments) or endpoint.kind != "sigmf"
    named = options.scheme_from(arguments) if needs_name else None
    source = endpoint.source(options.tuning_from(arguments))
    for path in source.paths:
        refuse_overlap(path, output)
    for note in source.notes:
        notify(note)
    link = link_rx(
        _scheme(named, source.scheme) or options.scheme_from(arguments),
        source.samples_per_symbol,
        threads=arguments.threads,
        **options.receiver_settings_from(arguments),
    )

    collector = (Playout if arguments.stream else Assembly)(output, notify)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with live_status() as show:

            def progress(status: dict[str, Any]) -> None:
                share = collector.arrived / collector.size if collector.size else None
                show(f"{_state(status, collector)}\n{_summary(status, source)}", share)

            receive(source, link, collector, timeout, progress)
    except KeyboardInterrupt:
        pass
    finally:
        whole = collector.close()
    status = link.status()
    if status["codewords"]:
        print(_summary(status, source))
    if whole:
        place = "on standard output" if output == STANDARD else f"in {output}"
        print(f"Received {collector.size} bytes, whole, {place}.")
        return 0
    failure = collector.shortfall() or [f"nothing arrived: {_cause(status, collector, source)}"]
    print("dbicm rx:", "\n".join(failure), file=sys.stderr)
    return 1


def _scheme(named: "Scheme | None", recorded: "Scheme | None") -> "Scheme | None":
    if named and recorded and recorded != named:
        raise ValueError(
            f"the recording has a different scheme, {recorded!r}: name none, and that one is used"
        )
    return named or recorded


def _state(status: dict[str, Any], collector: "Collector") -> str:
    if status["other_scheme"]:
        return "hearing another scheme"
    if collector.other_mode and not collector.arrived:
        return collector.other_mode
    return "locked" if status["locked"] else "searching"


def _summary(status: dict[str, Any], source: "Source") -> str:
    offset = status["frequency_offset"]
    frequency = (
        f"{offset * source.sample_rate / source.samples_per_symbol:+.0f} Hz"
        if source.sample_rate
        else f"{offset:+.2%} of the symbol rate"
    )
    mirrored = ", mirrored spectrum (I and Q swapped)" if status["mirrored"] else ""
    return (
        f"Es/N0 {status['snr_db']:.1f} dB, frequency offset {frequency}{mirrored}\n"
        f"{status['codewords']} codewords ({status['failed_codewords']} failed), "
        f"{status['packets']} packets ({status['lost_packets']} lost)"
    )


def _cause(status: dict[str, Any], collector: "Collector", source: "Source") -> str:
    if status["other_scheme"]:
        return "the transmitter uses a different scheme, or link version"
    if collector.other_mode:
        return collector.other_mode
    if collector.foreign_packets:
        return f"{collector.foreign_packets} packets came, but none that `dbicm tx` sent"
    if status["codewords"]:
        return (
            f"a signal was found, but no packet decoded. {source.flaw() or 'Is the SNR too low?'}"
        )
    return f"no signal was found. {source.flaw() or source.content()}"
