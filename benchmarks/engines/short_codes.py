# SPDX-License-Identifier: GPL-3.0-or-later
"""`simulate` on short codes and one core, beside AFF3CT's fastest mode if you have that.

A code is a built-in name or an alist file, with its Eb/N0, such as wifi-648-1/2@2.2.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
from functools import partial
from unittest import mock

from gnuradio import dbicm
from gnuradio.dbicm.simulation import simulated_channels

from benchmarks.harness import compare, peak_megabytes

BITS = 8e7  # information bits in a trial
AFF3CT_FLAGS = (
    "-C LDPC --src-type AZCW --enc-type AZCW --dec-type BP_HORIZONTAL_LAYERED --dec-implem NMS "
    "--dec-norm 0.875 --dec-simd INTER -i 50 -F 32 -t 1 --chn-implem FAST --mdm-implem FAST "
    "--qnt-implem FAST -e 1000000 --ter-freq 0"
)
error_rates: dict[str, list[float]] = {}


def ours(label: str, scheme: dbicm.Scheme, ebn0_db: float, lanes: bool = True) -> float:
    count, suits = (
        round(BITS / scheme.code.k / (1 if lanes else 8)),
        simulated_channels._suits_lanes,
    )
    seed = len(error_rates.setdefault(label, []))
    with mock.patch.object(
        simulated_channels, "_suits_lanes", lambda *given: lanes and suits(*given)
    ):
        start = time.perf_counter()
        rule = {"min_errors": count, "max_codewords": count}
        (point,) = dbicm.simulate(scheme, ebn0_db, workers=1, seed=seed, **rule)
    error_rates[label].append(point.fer)
    return count * scheme.code.k / (time.perf_counter() - start) / 1e6


def aff3ct(program: str, code: dbicm.Code, ebn0_db: float) -> float:
    """By its own clock, which leaves its start out."""
    with tempfile.TemporaryDirectory() as folder:
        code.save(f"{folder}/code.alist")
        own = ["--dec-h-path", f"{folder}/code.alist", "-K", code.k, "-N", code.n]
        own += ["-m", ebn0_db, "-M", ebn0_db, "--sim-max-fra", round(BITS / code.k)]
        table = subprocess.check_output([program, *AFF3CT_FLAGS.split(), *map(str, own)], text=True)
    cells = [line for line in table.splitlines() if "||" in line][-1].replace("||", "|").split("|")
    error_rates.setdefault("AFF3CT", []).append(float(cells[6]))
    return float(cells[7])


def run(title: str, trials: dict[str, partial[float]], rounds: int) -> None:
    error_rates.clear()
    compare(title, "Mbit/s", trials, rounds)
    rates = (f"{label} {statistics.mean(own):.2e}" for label, own in error_rates.items())
    print("  codeword error rates:", ", ".join(rates))


def both_ways(scheme: dbicm.Scheme, ebn0_db: float) -> dict[str, partial[float]]:
    ways = {"one frame at a time": False, "frames side by side": True}
    return {label: partial(ours, label, scheme, ebn0_db, lanes) for label, lanes in ways.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codes", nargs="*", default=["wifi-648-1/2@2.2", "wifi-1944-1/2@1.8"])
    parser.add_argument("--aff3ct", metavar="PROGRAM", help="version 3.0.2, with 16-bit LLRs")
    parser.add_argument("--dbicm", metavar="CODE", help="also this one, windowed on 16-QAM")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    for name, _, level in (code.rpartition("@") for code in given.codes):
        bpsk = dbicm.Scheme(name, "bpsk")
        peer = {"AFF3CT": partial(aff3ct, given.aff3ct, bpsk.code, float(level))}
        trials = (peer if given.aff3ct else {}) | both_ways(bpsk, float(level))
        run(f"{bpsk.code.name} at {level} dB", trials, given.rounds)
    if given.dbicm:
        name, _, level = given.dbicm.rpartition("@")
        windowed = dbicm.Scheme(name, "16qam", [0, 1, 0, 1])
        run(f"Windowed DBICM at {level} dB", both_ways(windowed, float(level)), given.rounds)
    print(f"\nThe peak memory was {peak_megabytes():.0f} MB.")
