# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a radio, or into a recording."""

import argparse
from pathlib import Path

from . import options

EXAMPLE = (
    "dbicm tx photo.jpg --preset paper-32apsk --sink sigmf:photo\n"
    "  dbicm tx photo.jpg --preset paper-32apsk --sink uhd:type=b200 \\\n"
    "      --frequency 915e6 --sample-rate 2e6 --gain 30"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--sink", required=True, help=options.ENDPOINT_HELP)
    parser.add_argument(
        "--repeat", type=int, default=1, metavar="N", help="send it N times, to fill in losses"
    )
    options.add_scheme_arguments(parser)
    options.add_radio_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..radio.endpoints import Endpoint
    from ..transfer.flowgraphs import send_file
    from .display import live_status

    sink = Endpoint(arguments.sink)
    with live_status() as show:
        size = send_file(
            arguments.file,
            options.scheme_from(arguments),
            sink,
            options.tuning_from(arguments),
            2 if arguments.samples_per_symbol is None else arguments.samples_per_symbol,
            arguments.repeat,
            lambda share: show(f"sending {arguments.file}", share),
        )
    print(f"Sent {size} bytes to {arguments.sink}.")
