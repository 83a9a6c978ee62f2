# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through the link and noise, as BICM, conventional DBICM and windowed DBICM."""

import argparse

from ..storage.paths import open_input
from .display import format_table, live_status, say

EXAMPLE = "dbicm demo\n  dbicm demo photo.jpg --ebn0 5.9"
LINKS = {"BICM": "bicm", "conventional DBICM": "conventional", "windowed DBICM": "windowed"}
MAX_BYTES = 2**30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="(default: 1 MB of text)")
    parser.add_argument("--ebn0", type=float, default=5.75, metavar="DB", help="(default: 5.75)")
    parser.add_argument("--seed", type=int, default=0, help="of the noise (default: 0)")


def run(arguments: argparse.Namespace) -> None:
    from ..arguments import whole_number
    from ..installation import grc_advice
    from ..presets import preset
    from ..scheme import signal_for
    from ..transfer.demo import cross_link, sample_file

    scheme, seed = preset("paper-32apsk"), whole_number("--seed", arguments.seed, 0, 2**31 - 2)
    scheme.noise_power(arguments.ebn0)
    data = sample_file() if arguments.file is None else _read(arguments.file)
    say(
        f"Sending {len(data)} bytes at Eb/N0 = {arguments.ebn0:g} dB: 32-APSK, DVB-S2 rate 2/3.", ""
    )
    rows = [["", "wrong codewords", "bytes arrived", "Mbit/s", "file"]]
    with live_status() as show:
        for title, decoder in LINKS.items():
            show([f"as {title}"], (len(rows) - 1) / len(LINKS))
            crossing = cross_link(data, signal_for(scheme, decoder), decoder, arguments.ebn0, seed)
            rows.append(
                [
                    title,
                    f"{crossing.wrong_codewords} of {crossing.codewords}",
                    str(crossing.bytes_arrived),
                    f"{crossing.bits_per_second / 1e6:.1f}",
                    "intact" if crossing.intact else "damaged",
                ]
            )
    say(*format_table(rows), "", *grc_advice().split("\n"))


def _read(path: str) -> bytes:
    with open_input(path) as file:
        data = file.read(MAX_BYTES + 1)
    if not data:
        raise ValueError(f"{path}: the file is empty, so there is nothing to send")
    if len(data) > MAX_BYTES:
        raise ValueError(
            f"{path}: the demo takes {MAX_BYTES >> 30} GiB at most, and `dbicm tx` any size"
        )
    return data
