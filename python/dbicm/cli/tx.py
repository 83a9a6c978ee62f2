# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file, a stream or a test pattern through a radio, or into a recording."""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from ..storage.paths import open_unbuffered
from . import options
from .display import live_status, notify, say, waiting
from .side_outputs import SideOutputs
from .status_log import add_log_arguments, check_log_arguments, status_log

if TYPE_CHECKING:
    from ..link.pattern import PatternSource
    from ..link.sending import link_tx
    from ..radio.sinks import Sink
    from ..scheme import Scheme

EXAMPLE = (
    "dbicm tx photo.jpg --preset paper-32apsk --sink sigmf:photo\n"
    "  dbicm tx photo.jpg --preset paper-32apsk --sink uhd:type=b200 \\\n"
    "      --frequency 915e6 --sample-rate 2e6 --gain 30 --level max\n"
    "  tail -f app.log | dbicm tx - --stream --preset paper-16qam --sink file:samples\n"
    "  dbicm tx --test-pattern 300 --preset paper-32apsk --sink sigmf:pattern"
)
HEAD_START = 512  # pieces that are queued before the start, so that a recording is one burst
ROUNDING_ROOM_DB = 10  # above what the scheme needs. With less, rounding costs over 0.4 dB.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sent = parser.add_mutually_exclusive_group(required=True)
    sent.add_argument("file", nargs="?", metavar="FILE", help="or - for standard input")
    sent.add_argument(
        "--test-pattern",
        type=int,
        metavar="N",
        help="in place of a file: N known codewords as DBICM, and N as BICM",
    )
    parser.add_argument(
        "--sink", required=True, type=options.parse_sink, help=options.ENDPOINT_HELP
    )
    parser.add_argument(
        "--repeat", type=int, default=1, metavar="N", help="send it N times, to fill in losses"
    )
    parser.add_argument(
        "--stream", action="store_true", help="send FILE as it comes, for `dbicm rx --stream`"
    )
    parser.add_argument(
        "--format",
        metavar="NAME",
        help="of a recording, such as ci8, ci16_le, wav for I and Q, or audio for a mono WAV file "
        "(default: cf32_le)",
    )
    add_log_arguments(parser)
    options.add_scheme_arguments(parser)
    options.add_level_arguments(options.add_radio_arguments(parser))


def run(arguments: argparse.Namespace) -> int:
    from ..arguments import whole_number

    scheme = options.scheme_from(arguments)
    repeats = whole_number("--repeat", arguments.repeat, 1)
    if arguments.stream and repeats > 1:
        raise ValueError(f"--repeat is {repeats}, but a stream is sent once, as it comes")
    check_log_arguments(arguments)
    side_outputs = SideOutputs("tx")
    if arguments.test_pattern is not None:
        _send_pattern(arguments, scheme, repeats, side_outputs)
    elif arguments.stream:
        _send_stream(arguments, scheme, side_outputs)
    else:
        _send_file(arguments, scheme, repeats, side_outputs)
    return side_outputs.exit_status()


def _send_pattern(
    arguments: argparse.Namespace, scheme: "Scheme", repeats: int, side_outputs: SideOutputs
) -> None:
    from ..arguments import whole_number
    from ..link.pattern import PatternSource, check_pattern_scheme
    from ..link.waveform import PATTERN_VERSION

    if arguments.stream:
        raise ValueError("--stream sends a file as it comes, and does not go with --test-pattern")
    codewords = whole_number("--test-pattern", arguments.test_pattern, 1)
    check_pattern_scheme(scheme)
    with _sink(arguments, scheme, PATTERN_VERSION) as sink:
        source = PatternSource(scheme, sink.samples_per_symbol, codewords, repeats, arguments.level)
        _transmit(arguments, source, [], sink, side_outputs, lambda: source.share_sent)
    _conclude(
        arguments, scheme, sink, f"{codewords * repeats} codewords as DBICM, and as many as BICM,"
    )


def _send_stream(
    arguments: argparse.Namespace, scheme: "Scheme", side_outputs: SideOutputs
) -> None:
    from ..link.waveform import LINK_VERSION
    from ..transfer.stream_pieces import StreamPieces

    with open_unbuffered(arguments.file) as file, _sink(arguments, scheme, LINK_VERSION) as sink:
        packets = StreamPieces(file, scheme.code.k // 8)
        _transmit(
            arguments, _link(arguments, sink, scheme), packets, sink, side_outputs, lambda: None
        )
    _conclude(arguments, scheme, sink, f"{packets.size} bytes")


def _send_file(
    arguments: argparse.Namespace, scheme: "Scheme", repeats: int, side_outputs: SideOutputs
) -> None:
    from ..link.waveform import LINK_VERSION
    from ..transfer.file_pieces import PIECE_BYTES, open_whole, pieces

    share = 0.0

    def counted(packets: Iterable[bytes]) -> Iterator[bytes]:
        nonlocal share
        for count, packet in enumerate(packets):
            share = count * PIECE_BYTES / (max(size, PIECE_BYTES) * repeats)
            yield packet

    with open_whole(arguments.file) as file, _sink(arguments, scheme, LINK_VERSION) as sink:
        link, size = _link(arguments, sink, scheme), file.seek(0, 2)
        packets = pieces(arguments.file, file, repeats)
        for packet in islice(packets, HEAD_START):
            link.send(packet)
        _transmit(arguments, link, counted(packets), sink, side_outputs, lambda: share)
    _conclude(arguments, scheme, sink, f"{size} bytes")


@contextmanager
def _sink(arguments: argparse.Namespace, scheme: "Scheme", link_version: int) -> Iterator["Sink"]:
    from ..radio.endpoints import Endpoint

    endpoint, tuning = Endpoint(arguments.sink), options.tuning_from(arguments)
    if endpoint.is_radio:  # a level is refused before it opens, which is slow
        options.sent_level_db(arguments, scheme, tuning.resolved().samples_per_symbol or 2)
    with waiting(f"opening {arguments.sink}"):
        sink = endpoint.sink(tuning, scheme, link_version)
    try:
        read, log = ([path] if path else [] for path in (arguments.file, arguments.log))
        options.refuse_clashes(read, [*sink.paths, *log], "--sink and --log")
        for note in [*sink.notes, *_level_notes(arguments, scheme, sink)]:
            notify(note)
        say(*sink.choices)
        yield sink
    finally:
        for remark in sink.close():
            notify(remark)


def _level_notes(arguments: argparse.Namespace, scheme: "Scheme", sink: "Sink") -> list[str]:
    """A radio's own sample rate may allow less than the one that was asked, so this may refuse."""
    from ..link.levels import levels_of

    level_db = options.sent_level_db(arguments, scheme, sink.samples_per_symbol)
    if not sink.rounding_power:
        return []
    esn0_db = level_db - 10 * math.log10(sink.rounding_power / sink.samples_per_symbol)
    needed_db = levels_of(scheme, sink.samples_per_symbol).needed_db
    return [
        f"At this level, rounding to {arguments.format} leaves an Es/N0 of {esn0_db:.0f} dB, and "
        f"the scheme needs {needed_db:.0f}. Raise the level, or choose a finer --format."
    ] * (esn0_db < needed_db + ROUNDING_ROOM_DB)


def _link(arguments: argparse.Namespace, sink: "Sink", scheme: "Scheme") -> "link_tx":
    from ..transfer.flowgraphs import link_for

    link = link_for(sink, scheme, arguments.level)
    options.warn_if_undelayed(arguments, scheme)
    return link


def _transmit(
    arguments: argparse.Namespace,
    source: "link_tx | PatternSource",
    packets: Iterable[bytes | None],
    sink: "Sink",
    side_outputs: SideOutputs,
    share_sent: Callable[[], float | None],
) -> None:
    from ..transfer.flowgraphs import transmit

    with live_status() as show, status_log(arguments, side_outputs) as log:

        def progress() -> None:
            underruns = f", with {sink.underruns} underrun(s)" if sink.underruns else ""
            show([f"sending {arguments.file or 'the test pattern'}{underruns}"], share_sent())
            log({"underruns": sink.underruns})

        progress()
        transmit(source, packets, sink, progress)
        progress()


def _conclude(arguments: argparse.Namespace, scheme: "Scheme", sink: "Sink", what: str) -> None:
    from ..radio.wording import underrun_text

    level_db = options.sent_level_db(arguments, scheme, sink.samples_per_symbol)
    say(f"Sent {what} to {arguments.sink}, at a level of {level_db:.1f} dBFS.")
    if sink.is_paced:
        say(underrun_text(sink.underruns))
