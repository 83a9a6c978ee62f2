# SPDX-License-Identifier: GPL-3.0-or-later
"""The Es/N0 that a tone at full scale must have, for 3% of the packets to be lost on the link.

A scheme is a preset, a scheme file, or one of DVB-S2's modes such as 16apsk:3/4. It prints CSV.
"""

import argparse
import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm import presets
from gnuradio.dbicm.channels.radio_path import Amplifier
from gnuradio.dbicm.link.levels import levels_of

from benchmarks.link.conditions import draw
from benchmarks.link.ends import burst, codeword_packets, listen
from benchmarks.link.loss import LOST, crossing
from benchmarks.presets.ladder import dvbs2_mode

CODEWORDS = 100  # on each channel, which starts with a receiver that knows nothing
LEVEL_STEP_DB = 0.6


def scheme_named(name: str) -> dbicm.Scheme:
    if name in presets.NAMES:
        return dbicm.preset(name)
    return dbicm.load_scheme(name) if Path(name).exists() else dvbs2_mode(*name.split(":"))


def read_amplifier(path: str, name: str) -> Amplifier:
    rows = csv.DictReader(Path(path).read_text().splitlines())
    own = [row for row in rows if row["amplifier"] == name]
    if not own:
        raise SystemExit(f"{path} has no amplifier {name!r}")
    return Amplifier(*(tuple(float(x[key]) for x in own) for key in ("input", "output", "degrees")))


def need_at(
    scheme: dbicm.Scheme,
    level_db: float,
    amplifier: Amplifier,
    guess_db: float,
    arguments: argparse.Namespace,
) -> tuple[float, float]:
    """The Es/N0 at the mean power, and at full scale."""
    rate = arguments.samples_per_symbol
    sent = amplifier.apply(burst(scheme, codeword_packets(scheme, CODEWORDS), rate, level_db))
    channels = [
        replace(
            draw(arguments.condition, seed), sent_samples_per_symbol=rate, samples_per_symbol=rate
        )
        for seed in range(arguments.seed, arguments.seed + arguments.channels)
    ]
    signals = [channel.propagate(sent) for channel in channels]

    def lost(esn0_db: float) -> float:
        missing = offered = 0
        for channel, signal in zip(channels, signals, strict=True):
            offered += CODEWORDS
            samples = channel.receive(signal, channel.esn0_for(esn0_db))
            missing += CODEWORDS - len(listen(dbicm.link_rx(scheme, rate), samples))
            if missing > 5 * LOST * CODEWORDS * len(channels):  # far below: the rest would be slow
                break
        return missing / offered

    mean_db = crossing(lost, guess_db)
    return mean_db, mean_db - 10 * math.log10(np.mean(abs(sent) ** 2))


def measure(name: str, amplifier: Amplifier, arguments: argparse.Namespace) -> str:
    """With an amplifier and no level, it steps down from "max" for as long as that helps."""
    scheme = scheme_named(name)
    levels = levels_of(scheme, arguments.samples_per_symbol)
    level_db = levels.best_db if arguments.level is None else arguments.level
    outcome = levels.at(level_db)
    guess_db = outcome.full_scale_db(levels.needed_db) + level_db
    best = need_at(scheme, level_db, amplifier, guess_db, arguments)
    while arguments.level is None and amplifier != Amplifier():
        guess_db = min(best[0] - 0.1, guess_db + 1)
        lower = need_at(scheme, level_db - LEVEL_STEP_DB, amplifier, guess_db, arguments)
        if lower[1] >= best[1] < math.inf:
            break
        best, level_db = lower, level_db - LEVEL_STEP_DB
    return f"{scheme.spectral_efficiency:.4f},{level_db:.1f},{best[0]:.2f},{best[1]:.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("schemes", nargs="+")
    parser.add_argument("--level", type=float, help='in dB (default: "max")')
    parser.add_argument("--samples-per-symbol", type=float, default=4)
    parser.add_argument("--condition", default="clean", help="of link/conditions.py")
    parser.add_argument("--channels", type=int, default=3, help=f"of {CODEWORDS} codewords each")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--amplifier",
        nargs=2,
        metavar=("FILE", "NAME"),
        help="from a CSV file with the columns amplifier, input, output and degrees",
    )
    given = parser.parse_args()
    curve = read_amplifier(*given.amplifier) if given.amplifier else Amplifier()
    print("scheme,amplifier,bits_per_symbol,level_db,esn0_db,full_scale_esn0_db")
    for own in given.schemes:
        kind = given.amplifier[1] if given.amplifier else "ideal"
        print(f"{own},{kind},{measure(own, curve, given)}", flush=True)
