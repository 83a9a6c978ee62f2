# SPDX-License-Identifier: GPL-3.0-or-later
"""Does DBICM still win when BICM may spend the same latency on a longer code?

It draws the gap to Shannon's limit, at one wrong codeword in 1000, against the mean latency.
"""

import argparse
import csv
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm import cli, presets
from gnuradio.dbicm.constellations.capacity import Capacities, shannon_limit
from gnuradio.dbicm.curves.figures import line_style, new_figure, save_figure
from gnuradio.dbicm.engines import fast
from gnuradio.dbicm.scheme import settings_for
from scipy.optimize import brentq
from scipy.special import ndtri

from benchmarks.harness import random_bits, with_noise

DOCS = Path(__file__).parents[2] / "docs"
RESULTS = DOCS / "results/latency.csv"
BITS, RATE = 2, 1e-3
CODEWORDS, STEP_DB = 6000, 0.04


def designed(length: int, bits: int) -> dbicm.Scheme:
    request = (
        f"design --shape --constellation {2**bits}qam --length {length} --rate {BITS}/{bits} "
        f"--delays {','.join('0' * bits)} --decoder bicm --generations 40 --output"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/scheme.json"
        cli.main([*request.split(), path])
        return dbicm.load_scheme(path)


def rivals() -> Iterator[tuple[str, dbicm.Scheme]]:
    for name in ("short-2", "shaped-2"):
        yield "DBICM: short-2 and shaped-2", dbicm.preset(name)
    yield "DBICM: paper-16qam", dbicm.preset("paper-16qam")
    for k in (2048, 4096, 8192):
        yield (
            "BICM: 5G NR on 16-QAM",
            dbicm.Scheme(f"nr-bg1-{k}-{2 * k}", "16qam-nr", interleaver="identity"),
        )
    for bits in (6, 4):
        for symbols in (1440, 2880, 7200):
            yield f"BICM: our design, {2**bits} labels", designed(bits * symbols, bits)


def needed_esn0_db(scheme: dbicm.Scheme) -> float:
    """The first step with no more than the share RATE of wrong codewords."""
    if (known := presets.needed_esn0_db(scheme)) is not None:
        return known
    level, allowed = (
        Capacities(scheme.constellation).limit(scheme.code.rate, None) + 0.3,
        round(RATE * CODEWORDS),
    )
    while True:
        (point,) = dbicm.simulate(
            scheme, esn0_db=level, min_errors=allowed + 1, max_codewords=CODEWORDS, seed=1
        )
        if point.codeword_errors <= allowed:
            return level
        level += STEP_DB * (2 if point.fer > 0.1 else 1)


def mean_latency(scheme: dbicm.Scheme, esn0_db: float, codewords: int = 300) -> float:
    """In symbols, from the start of a codeword's first slot until the decoder gives it up."""
    symbols = dbicm.transmit(scheme, random_bits(codewords * scheme.code.k))
    decoder, left = fast.Decoder(scheme, settings_for(scheme)), []
    decoder.start(10 ** (-esn0_db / 10))
    for count, slot in enumerate(
        with_noise(symbols, 10 ** (-esn0_db / 10)).reshape(-1, scheme.slot_symbols), 1
    ):
        left += [count] * len(decoder.decode(slot, False).ok)
    return float(np.mean(left - np.arange(len(left)))) * scheme.slot_symbols


def normal_approximation_db(symbols: float) -> float:
    """The least gap of any code of this length (Polyanskiy, Poor and Verdu, 2010)."""

    def spare_nats(esn0_db: float) -> float:
        snr = 10 ** (esn0_db / 10)
        doubt = math.sqrt((1 - (1 + snr) ** -2) / symbols) * ndtri(RATE)
        return math.log1p(snr) + doubt + math.log(2 * symbols) / (2 * symbols) - BITS * math.log(2)

    return brentq(spare_nats, 0, 20) - shannon_limit(BITS)


def measure() -> None:
    rows = ["curve,n,latency_symbols,gap_db"]
    for label, scheme in rivals():
        level = needed_esn0_db(scheme)
        gap = level - shannon_limit(scheme.spectral_efficiency)
        rows.append(
            f'"{label}",{len(scheme.interleaver)},{mean_latency(scheme, level):.0f},{gap:.2f}'
        )
        print(rows[-1], flush=True)
    RESULTS.write_text("\n".join(rows) + "\n")


def draw() -> None:
    curves: dict[str, list[tuple[float, float]]] = {}
    for row in csv.DictReader(RESULTS.read_text().splitlines()):
        curves.setdefault(row["curve"], []).append(
            (float(row["latency_symbols"]), float(row["gap_db"]))
        )
    figure, (axes,) = new_figure(columns=1)
    for index, (label, points) in enumerate(curves.items()):
        axes.plot(*zip(*points, strict=True), label=label, **line_style(index))
    lengths = np.geomspace(800, 120000)
    axes.plot(
        lengths,
        list(map(normal_approximation_db, lengths)),
        color="black",
        label="The normal approximation",
    )
    axes.set(
        xscale="log",
        xlabel="Mean latency (symbols)",
        ylabel="Gap to Shannon's limit (dB)",
        xlim=(800, 120000),
        ylim=(0, 2.1),
    )
    axes.set_title(f"{BITS} bits a symbol, at one wrong codeword in 1000")
    axes.legend(loc="upper right")
    save_figure(figure, DOCS / "images/latency.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--measure", action="store_true", help="design and simulate anew")
    if parser.parse_args().measure:
        measure()
    draw()
