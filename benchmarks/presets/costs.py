# SPDX-License-Identifier: GPL-3.0-or-later
"""Each preset's peak power and decoding rate, and what it costs to find it and to limit it."""

import argparse
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm
from gnuradio.dbicm import cli, presets
from gnuradio.dbicm.constellations import peak_to_average_db
from gnuradio.dbicm.link.levels import levels_of

from benchmarks.harness import compare, random_bits, replayed, run_chain, with_noise
from benchmarks.link.conditions import draw
from benchmarks.link.ends import burst, codeword_packets

MARGINS_DB = (0, 0.3, 1)
BITS = 64800 * 60
ROUNDS = 3
SAMPLES_PER_SYMBOL = 4
FOLLOWER = """
import sys, time
from gnuradio.dbicm import cli
status = cli.main(["rx", "--source", "file:" + sys.argv[1], "--output", "/dev/null", *sys.argv[2:]])
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
print(f"status {status}, {time.process_time():.1f} s, {peak / 1024:.0f} MB")
"""


def rate(scheme: dbicm.Scheme, symbols: Any) -> float:
    with replayed(symbols) as source:
        seconds = run_chain(*source, dbicm.receiver(scheme), blocks.null_sink(1))
    return len(symbols) * scheme.spectral_efficiency / seconds / 1e6


def decoding(names: list[str]) -> None:
    trials = {}
    for name in names:
        scheme, entry = dbicm.preset(name), presets.CATALOGUE[name]
        symbols = dbicm.transmit(scheme, random_bits(BITS // scheme.code.n * scheme.code.k))
        noisy = (with_noise(symbols, 10 ** (-(entry.esn0_db + x) / 10)) for x in MARGINS_DB)
        trials[name] = [partial(rate, scheme, own.astype(np.complex64)) for own in noisy]
    rounds = [[[trial() for trial in own] for own in trials.values()] for _ in range(ROUNDS)]
    print(f"{'preset':<14}{'peak, dB':>9}   Mbit/s at margins of {MARGINS_DB} dB")
    for name, rates in zip(trials, np.median(rounds, axis=0), strict=True):
        peak = peak_to_average_db(dbicm.preset(name).constellation)
        print(f"{name:<14}{peak:9.2f}", *(f"{value:9.1f}" for value in rates))


def finding(name: str) -> None:
    """Times the whole of `dbicm rx` on a short file, told the preset and not."""
    with tempfile.NamedTemporaryFile() as file:
        cli.main(["tx", __file__, "--preset", name, "--sink", f"file:{file.name}"])
        for title, flags in {"Told": ["--preset", name], "By itself": []}.items():
            command = [sys.executable, "-c", FOLLOWER, file.name, *flags]
            report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            print(f"{title}: {report.splitlines()[-1]}")


def limiting(name: str) -> None:
    scheme = dbicm.preset(name)
    packets = codeword_packets(scheme, 1_000_000 // scheme.slot_symbols)
    levels, sps = levels_of(scheme, SAMPLES_PER_SYMBOL), SAMPLES_PER_SYMBOL
    need_db = levels.at(levels.best_db).full_scale_db(levels.needed_db) + levels.best_db
    channel = replace(draw("clean", 0), sent_samples_per_symbol=sps, samples_per_symbol=sps)
    samples = channel.apply(burst(scheme, packets, sps, "max"), need_db + MARGINS_DB[1])

    def sending() -> float:
        link, sink = dbicm.link_tx(scheme, sps, level_db="max"), blocks.null_sink(8)
        return len(samples) / run_chain(link, blocks.head(8, len(samples)), sink) / sps / 1e6

    def receiving() -> float:
        with replayed(samples) as source:
            return len(samples) / run_chain(*source, dbicm.link_rx(scheme, sps)) / sps / 1e6

    compare(f"{name} at its best level", "Msymbol/s", {"link_rx": receiving, "link_tx": sending})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=presets.NAMES)
    parser.add_argument("--link", action="store_true", help="the costs on the link instead")
    given = parser.parse_args()
    if given.link:
        for own in given.presets:
            finding(own)
            limiting(own)
    else:
        decoding(given.presets)
