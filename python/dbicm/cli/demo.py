# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through real flowgraphs as BICM, conventional DBICM and windowed DBICM."""

import argparse
import shutil
import tempfile
from pathlib import Path

from ..paths import open_input

EXAMPLE = "dbicm demo\n  dbicm demo photo.jpg --ebn0 5.9"
LINKS = {"BICM": "bicm", "conventional DBICM": "conventional", "windowed DBICM": "windowed"}
FLOOR_NOTE = (
    "Expect 3 to 6 codewords in 1000 of this DVB-S2 code to have 2 wrong bits, under any decoder.\n"
    "The outer code of `dbicm tx` and `link_tx` removes them."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="(default: 1 MB of text)")
    parser.add_argument("--ebn0", type=float, default=5.7, metavar="DB", help="(default: 5.7)")


def run(arguments: argparse.Namespace) -> None:
    from ..demo import cross_link, sample_file
    from ..installation import grc_advice
    from ..presets import preset
    from ..scheme import signal_for
    from .display import format_table

    scheme = preset("paper-32apsk")
    scheme.noise_power(arguments.ebn0)
    rows = [["", "wrong codewords", "wrong bits", "BER", "Mbit/s", "file"]]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sent"  # a copy, since a pipe can be read only once
        if arguments.file is None:
            path.write_bytes(sample_file())
        else:
            with open_input(arguments.file) as source, path.open("wb") as copy:
                shutil.copyfileobj(source, copy)
        size = path.stat().st_size
        if size == 0:
            raise ValueError(f"{arguments.file}: the file is empty, so there is nothing to send")
        print(f"Sending {size} bytes at Eb/N0 = {arguments.ebn0:g} dB: 32-APSK, DVB-S2 rate 2/3.\n")
        for title, decoder in LINKS.items():
            crossing = cross_link(path, signal_for(scheme, decoder), decoder, arguments.ebn0)
            rows.append(
                [
                    title,
                    f"{crossing.wrong_codewords} of {crossing.codewords}",
                    str(crossing.wrong_bits),
                    f"{crossing.wrong_bits / (8 * size):.1e}",
                    f"{crossing.bits_per_second / 1e6:.1f}",
                    "damaged" if crossing.wrong_bits else "intact",
                ]
            )
    print(format_table(rows), FLOOR_NOTE, grc_advice(), sep="\n\n")
