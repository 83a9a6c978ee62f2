# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's window on paper-64qam: what W and the iterations are worth, and what Python costs.

Name the parts to run: `table`, `function` or `speed`. The first two take a few minutes.
"""

import sys
from functools import partial
from typing import Any

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.scheme.decoders import back_and_forth

from benchmarks.harness import compare, noisy_frame, seconds

SCHEME = dbicm.preset("paper-64qam")
TARGET_FER, STEP_DB = 1e-2, 0.05


def required_db(**settings: Any) -> float:
    points: list[dbicm.ErrorRates] = []
    for level in np.arange(4.75, 6, STEP_DB):
        points += dbicm.simulate(SCHEME, level, min_errors=300, max_codewords=20000, **settings)
        if points[-1].fer < TARGET_FER:
            break
    return float(dbicm.required_ebn0(points, fer=TARGET_FER))


def table() -> None:
    print(f"Eb/N0 in dB at a FER of {TARGET_FER}, with 1, 2 and 5 iterations")
    for window in (2, 3, 5, 9):
        cells = [required_db(window=window, iterations=count) for count in (1, 2, 5)]
        print(f"  W = {window}:", *(f"{cell:.2f}" for cell in cells), flush=True)
    for decoder in ("conventional", "bicm"):
        print(f"  {decoder}: {required_db(decoder=decoder):.2f}", flush=True)


def function() -> None:
    for decoder in ("windowed", back_and_forth):
        print(f"  {getattr(decoder, '__name__', decoder)}: {required_db(decoder=decoder):.3f} dB")


def speed() -> None:
    def rate(symbols: Any, n0: float, decoder: Any) -> float:
        elapsed = seconds(lambda: dbicm.receive(SCHEME, symbols, n0, decoder=decoder))
        return SCHEME.frame_codewords * SCHEME.code.k / elapsed / 1e6

    for ebn0_db in (4.8, 4.9, 5.0, 5.5):
        trial = partial(rate, noisy_frame(SCHEME, ebn0_db), SCHEME.noise_power(ebn0_db))
        trials = {
            "windowed": partial(trial, "windowed"),
            "in Python": partial(trial, back_and_forth),
        }
        compare(f"CPU time at {ebn0_db} dB", "Mbit/s", trials)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (table, function, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
