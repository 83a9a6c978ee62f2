# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's rates in elapsed time, at two samples a symbol and with 1 dB of margin.

Each trial is a program of its own, so that another build can take turns with this one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, gr

SYMBOLS = 2e7  # in a trial
MARGIN_DB = 1
SIZE = gr.sizeof_gr_complex


def elapsed(*chain: Any) -> float:
    flowgraph, began = gr.top_block(), time.perf_counter()
    flowgraph.connect(*chain)
    flowgraph.run()
    return time.perf_counter() - began


def trial(kind: str, preset: str, path: str) -> float:
    """In Msymbol/s. The command's own start is left out, by a second run on no samples."""
    scheme, symbols = dbicm.preset(preset), os.path.getsize(path) / SIZE / 2
    if kind == "link_tx":
        link = dbicm.link_tx(scheme, burst=True)
        link.send(np.random.default_rng(0).bytes(int(symbols * scheme.spectral_efficiency / 8)))
        link.close()
        seconds = elapsed(link, sink := blocks.null_sink(SIZE))
        return float(sink.nitems_read(0) / 2 / seconds / 1e6)
    if kind == "link_rx":
        return symbols / elapsed(blocks.file_source(SIZE, path), dbicm.link_rx(scheme)) / 1e6

    def command(source: str) -> float:
        words = ["rx", "--preset", preset, "--source", f"file:{source}", "--output", os.devnull]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "gnuradio.dbicm", *words], capture_output=True)
        return time.perf_counter() - began

    return symbols / (command(path) - command(os.devnull)) / 1e6


def in_build(site: str | None, *words: str) -> float:
    environment = os.environ | ({"PYTHONPATH": site} if site else {})
    command = [sys.executable, __file__, "--trial", *words]
    return float(subprocess.check_output(command, env=environment).split()[-1])


def with_margin(scheme: dbicm.Scheme, channel: Any, signal: Any) -> float:
    """The Es/N0 at which the link's status shows the margin, with the limiter's distortion."""
    from gnuradio.dbicm.link.receiving import whole_status

    from benchmarks.link.ends import listen

    esn0_db = 15.0
    for _ in range(4):
        listen(link := dbicm.link_rx(scheme), channel.receive(signal[:2_000_000], esn0_db))
        esn0_db += MARGIN_DB - whole_status(link)["margin_db"]
    return esn0_db


def recordings(preset: str, conditions: list[str], folder: Path) -> Iterator[tuple[str, str]]:
    from gnuradio.dbicm.cli import main

    from benchmarks.link.conditions import draw

    scheme, sent, file = dbicm.preset(preset), folder / "sent", folder / "file"
    paths = {condition: folder / f"{preset}-{condition}" for condition in conditions}
    if not all(path.exists() for path in paths.values()):
        file.write_bytes(os.urandom(int(SYMBOLS * scheme.spectral_efficiency / 8)))
        main(["tx", str(file), "--preset", preset, "--sink", f"file:{sent}"])
    for condition, path in paths.items():
        if not path.exists():
            channel = draw(condition.replace("noise", "clean"), 0)
            signal = np.fromfile(sent, np.complex64)
            if condition == "noise":
                samples = channel.receive(0 * signal, 0)
            else:
                signal = channel.propagate(signal)
                samples = channel.receive(signal, with_margin(scheme, channel, signal))
            samples.tofile(path)
        yield condition, str(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=["peak-3", "paper-32apsk"])
    parser.add_argument("--conditions", nargs="+", default=["clean", "room", "noise"])
    parser.add_argument("--kinds", nargs="+", default=["link_rx", "dbicm rx", "link_tx"])
    parser.add_argument("--against", metavar="SITE", help="the build/site of another checkout")
    parser.add_argument("--folder", help="keeps the recordings for the next run")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--trial", nargs=3, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.trial:
        return print(trial(*given.trial))
    from benchmarks.harness import compare

    builds = ({"the other build": given.against} if given.against else {}) | {"this build": None}
    with tempfile.TemporaryDirectory() as scratch:
        for preset in given.presets:
            for condition, path in recordings(
                preset, given.conditions, Path(given.folder or scratch)
            ):
                for kind in given.kinds:
                    if (
                        kind == "link_rx"
                        or condition == "clean"
                        or (kind, condition) == ("dbicm rx", "room")
                    ):
                        trials = {
                            name: partial(in_build, site, kind, preset, path)
                            for name, site in builds.items()
                        }
                        compare(f"{kind}, {preset}, {condition}", "Msymbol/s", trials, given.rounds)
    return None


if __name__ == "__main__":
    main()
