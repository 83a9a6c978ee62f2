# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file, a stream or the test pattern. It exits 0 only if a file or stream is whole."""

import argparse
import math
from collections.abc import Callable
from contextlib import closing, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import stopping
from . import options
from .display import live_status, notify, say, waiting
from .side_outputs import SideOutputs
from .status_log import add_log_arguments, check_log_arguments, status_log

if TYPE_CHECKING:
    from ..link.diagnostics import DiagnosticsFile
    from ..radio.sources import Source
    from ..scheme import Scheme
    from ..transfer.flowgraphs import Listener
    from ..transfer.recorder import Recorder

EXAMPLE = (
    "dbicm rx --source sigmf:photo --output copy.jpg\n"
    "  dbicm rx --source uhd:type=b200 --record sigmf:capture \\\n"
    "      --frequency 915e6 --sample-rate 2e6 --gain 30\n"
    "  rtl_sdr -f 915e6 -s 2e6 - | dbicm rx --stream --preset paper-16qam \\\n"
    "      --source file:- --format rtl_sdr --output -\n"
    "  dbicm rx --source file:pass.wav --symbol-rate 9600 --search all --output telemetry"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--source", required=True, help=options.ENDPOINT_HELP)
    parser.add_argument(
        "--output",
        type=options.parse_output,
        metavar="FILE",
        help="or - for standard output (default: only listen, as for the test pattern)",
    )
    parser.add_argument(
        "--timeout", type=float, metavar="SECONDS", help="give up after so long with no packet"
    )
    parser.add_argument(
        "--stream", action="store_true", help="write what `dbicm tx --stream` sends, as it comes"
    )
    parser.add_argument(
        "--record",
        type=options.parse_sink,
        metavar="SINK",
        help="store the samples, in sigmf:PATH or file:PATH",
    )
    add_log_arguments(parser)
    parser.add_argument(
        "--diagnostics",
        type=options.parse_output,
        metavar="FILE",
        help="store the synchroniser's estimates for each subframe, which `dbicm plot` draws",
    )
    options.add_raw_format_argument(parser)
    options.add_scheme_arguments(parser)
    options.add_search_argument(options.add_radio_arguments(parser))
    receiver = options.add_receiver_arguments(parser, "conventional, windowed or id")
    receiver.add_argument(
        "--threads", type=int, default=1, metavar="N", help="decoder threads (default: 1)"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..arguments import real_number
    from ..link.diagnostics import DiagnosticsFile
    from .rx_report import conclude

    timeout = (
        math.inf if arguments.timeout is None else real_number("--timeout", arguments.timeout, 0)
    )
    side_outputs = SideOutputs("rx")
    with closing(_source(arguments)) as source:
        diagnostics = None
        if arguments.diagnostics is not None:
            diagnostics = DiagnosticsFile(
                arguments.diagnostics,
                source.samples_per_symbol,
                source.sample_rate,
                partial(side_outputs.fail, "--diagnostics"),
            )
        listener = _listener(arguments, source, diagnostics, side_outputs)
        with stopping.polled():
            try:
                with (
                    diagnostics.writing() if diagnostics else nullcontext(),
                    status_log(arguments, side_outputs) as log,
                ):
                    _listen(listener, timeout, log)
            finally:
                whole = listener.collector.close()
            for remark in source.close():
                notify(remark)
            status = conclude(listener, arguments.output, whole)
            if listener.collector.complete:
                source.let_writer_finish()
            return side_outputs.exit_status(status)


def _listen(listener: "Listener", timeout: float, log: Callable[[dict[str, Any]], None]) -> None:
    from ..link.wording import NO_DATA
    from .rx_report import log_entry, status_lines

    collector = listener.collector
    with live_status(NO_DATA) as show:

        def progress(status: dict[str, Any]) -> None:
            share = collector.arrived / collector.size if collector.size else None
            show(status_lines(listener, status), share)
            log(log_entry(listener, status))

        listener.run(timeout, progress)
        log(log_entry(listener, listener.link.status()))


def _source(arguments: argparse.Namespace) -> "Source":
    from ..radio.endpoints import Endpoint

    endpoint = Endpoint(arguments.source)
    if arguments.stream and arguments.output is None:
        raise ValueError("--stream needs --output, which may be - for standard output")
    # What is wrong is refused before a radio is opened, which is slow.
    check_log_arguments(arguments)
    for flag, path in (("--output", arguments.output), ("--diagnostics", arguments.diagnostics)):
        if path is not None:
            options.require_writable(path, flag)
    if arguments.record and Endpoint(arguments.record).is_radio:
        raise ValueError(f"--record is {arguments.record}, and must be sigmf:PATH or file:PATH")
    if options.names_a_scheme(arguments):
        options.scheme_from(arguments)
    with waiting(f"opening {arguments.source}"):
        return endpoint.source(options.tuning_from(arguments))


def _listener(
    arguments: argparse.Namespace,
    source: "Source",
    diagnostics: "DiagnosticsFile | None",
    side_outputs: SideOutputs,
) -> "Listener":
    from ..blocks.coding import block_settings
    from ..link.receiving import link_rx
    from ..scheme.outline import loaded
    from ..transfer.collector import Discard
    from ..transfer.file_pieces import Assembly
    from ..transfer.flowgraphs import Listener
    from ..transfer.pattern_watch import PatternWatch
    from ..transfer.stream_pieces import Playout

    output = arguments.output
    schemes = options.schemes_to_follow(arguments, source.scheme)
    only_scheme = loaded(schemes[0]) if len(schemes) == 1 else None
    recorder = _recorder(arguments, source, only_scheme, side_outputs)
    written = [path for path in (output, arguments.log, arguments.diagnostics) if path is not None]
    written += recorder.paths if recorder else []
    options.refuse_clashes(source.paths, written, "--output, --record, --log and --diagnostics")
    if arguments.search is not None:
        source.set_search(arguments.search)
    for note in source.notes:
        notify(note)
    say(*source.choices)
    settings = options.receiver_settings_from(arguments)
    collector = (
        Discard(notify)
        if output is None
        else (Playout if arguments.stream else Assembly)(output, notify)
    )
    if recorder and output is not None:
        recorder.give_way_to(output, collector)
    return Listener(
        source,
        link_rx(
            schemes,
            source.samples_per_symbol,
            threads=arguments.threads,
            search=source.search,
            antennas=source.antennas,
            diagnostics=diagnostics.write if diagnostics else None,
            **settings,
        ),
        collector,
        PatternWatch(schemes, partial(block_settings, **settings)),
        recorder,
    )


def _recorder(
    arguments: argparse.Namespace,
    source: "Source",
    scheme: "Scheme | None",
    side_outputs: SideOutputs,
) -> "Recorder | None":
    from ..link.waveform import PATTERN_VERSION
    from ..radio.endpoints import Endpoint
    from ..radio.tuning import Tuning
    from ..transfer.recorder import Recorder

    if arguments.record is None:
        return None
    tuning = Tuning(arguments.frequency, source.sample_rate, source.samples_per_symbol)
    # What will be heard is not known yet, so it is the highest version.
    sink = Endpoint(arguments.record).recording_sink(
        tuning, scheme, PATTERN_VERSION, source.keep_captures(), source.antennas
    )
    return Recorder(sink, partial(side_outputs.fail, "--record"))
