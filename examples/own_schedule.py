# SPDX-License-Identifier: GPL-3.0-or-later
"""A schedule of your own, on a channel of your own.

It prints the Eb/N0 that the paper's decoder and a new one need under phase noise, and draws how
each codeword's information grows. Usage: own_schedule.py [PICTURE]
"""

import sys
from collections import defaultdict
from typing import Any

import numpy as np
from gnuradio import dbicm
from matplotlib.figure import Figure
from scipy.signal import lfilter
from scipy.special import entr, expit

SCHEME = dbicm.Scheme("dvbs2-short-2/3", "32apsk-3/4", delays=[0, 0, 1, 0, 1])
JITTER, MEMORY = np.radians(4), 0.9  # the phase's deviation, and its correlation between symbols


def phase_noise(symbols: Any, n0: float, random: np.random.Generator) -> tuple[Any, float]:
    steps = random.normal(0, JITTER * np.sqrt(1 - MEMORY**2), len(symbols))
    phase = lfilter([1], [1, -MEMORY], steps)
    noise = random.normal(0, np.sqrt(n0 / 2), (len(symbols), 2)) @ [1, 1j]
    return symbols * np.exp(1j * phase) + noise, n0 + JITTER**2  # the demapper takes both as noise


def short_visits(window: Any, after_pass: Any = None) -> None:
    """Forward passes of four LDPC iterations, in which a codeword also helps to demap itself."""
    for _ in range(4 * window.iterations):
        for codeword in window:
            if codeword.demap(own_priors=True):
                codeword.decode(4)
        if after_pass:
            after_pass(window)
        if window[0].ok:
            break


def information(llrs: Any) -> float:
    """In bits for each code bit, from the sizes of the LLRs alone."""
    return float(1 - np.mean(entr(expit(llrs)) + entr(expit(-llrs))) / np.log(2))


def draw(ebn0_db: float, path: str, codewords: int = 100, drawn: int = 8) -> None:
    passes: list[dict[int, float]] = []

    def record(window: Any) -> None:
        passes.append({c.index: information(c.extrinsic_llrs) for c in window if c.index < drawn})

    random, n0 = np.random.default_rng(0), SCHEME.noise_power(ebn0_db, codewords)
    sent = dbicm.transmit(SCHEME, random.integers(0, 2, codewords * SCHEME.code.k))
    received, told = phase_noise(sent, n0, random)
    dbicm.receive(SCHEME, received, told, decoder=lambda window: short_visits(window, record))

    traces = defaultdict(list)
    for number, known in enumerate(passes, 1):
        for index, bits in known.items():
            traces[index].append((number, bits))
    axes = Figure(figsize=(8, 4), layout="constrained").add_subplot()
    for index, trace in traces.items():
        axes.plot(*zip(*trace, strict=True), marker=".", label=f"codeword {index}")
    axes.set(xlabel="Pass over the window", ylabel="Extrinsic information (bits a code bit)")
    axes.set_title(f"short_visits under phase noise, at Eb/N0 = {ebn0_db:.2f} dB")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    axes.figure.savefig(path, dpi=110)


if __name__ == "__main__":
    points = dbicm.simulate(
        SCHEME,
        np.arange(5.5, 6.2, 0.1),
        decoder=["windowed", short_visits],
        channel=phase_noise,
        min_errors=30,
        max_codewords=1000,
        ber_floor=1e-3,
        progress=True,
    )
    required = dbicm.required_ebn0(points, fer=0.1)
    for decoder, ebn0_db in required.items():
        print(f"{decoder} needs {ebn0_db:.2f} dB")
    draw(required["short_visits()"] + 0.1, sys.argv[1] if sys.argv[1:] else "information.png")
