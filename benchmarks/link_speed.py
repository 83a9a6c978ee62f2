# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link_rx against the bare receiver block, on all cores."""

import time
from functools import partial
from typing import Any

from gnuradio import blocks, dbicm
from harness import compare, noisy_frame, replayed, run_chain, with_noise
from radio_channel import Impairments, burst, codeword_packets

# About 0.4 dB above each ideal waterfall.
EBN0_DB = {"paper-16qam": 3.4, "paper-64qam": 5.4, "paper-32apsk": 5.9}


def symbol_rate(samples: Any, samples_per_symbol: int, make_chain: Any) -> float:
    with replayed(samples) as source:
        elapsed = run_chain(*source, *make_chain(), clock=time.perf_counter)
    return len(samples) / samples_per_symbol / elapsed / 1e6


def measure(name: str, ebn0_db: float) -> None:
    scheme = dbicm.preset(name)
    symbols = noisy_frame(scheme, ebn0_db)
    signal = Impairments().apply(burst(scheme, codeword_packets(scheme, scheme.frame_codewords)))
    samples = with_noise(signal, 2 * scheme.noise_power(ebn0_db))
    trials = {
        "receiver": partial(
            symbol_rate, symbols, 1, lambda: [dbicm.receiver(scheme), blocks.null_sink(1)]
        ),
        "link_rx": partial(symbol_rate, samples, 2, lambda: [dbicm.link_rx(scheme)]),
        "link_rx, searching noise": partial(
            symbol_rate, with_noise(0 * samples, 1), 2, lambda: [dbicm.link_rx(scheme)]
        ),
    }
    compare(f"{name} at {ebn0_db} dB, elapsed time", "Msymbol/s", trials)


if __name__ == "__main__":
    for name, ebn0_db in EBN0_DB.items():
        measure(name, ebn0_db)
