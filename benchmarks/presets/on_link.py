# SPDX-License-Identifier: GPL-3.0-or-later
"""How far above its ideal Es/N0 each preset of a ladder crosses the link.

link/loss.py searches on both sides of a waterfall, which is slow for codes that fail so dearly.
"""

import argparse
from dataclasses import replace

from gnuradio import dbicm
from gnuradio.dbicm import presets
from gnuradio.dbicm.link.levels import sent_at

from benchmarks.link.conditions import CONDITIONS, draw
from benchmarks.link.ends import burst, codeword_packets, listen

CODEWORDS = 100  # on each channel, which starts with a receiver that knows nothing
BURSTS_A_PATH = 10  # each with noise of its own. A path takes longer than the receiver does.
ALLOWED_SHARE = 1e-3
MARGINS_DB = [0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1]


def measure(name: str, condition: str, margins_db: list[float], channels: int, rate: float) -> str:
    """The need is the one at the preset's own level, as `dbicm info` gives it."""
    scheme, level = dbicm.preset(name), sent_at(dbicm.preset(name), rate, None)
    need_db = level.full_scale_db(presets.CATALOGUE[name].esn0_db) + level.level_db
    signal = burst(scheme, codeword_packets(scheme, CODEWORDS), rate)
    for margin in margins_db:
        lost = 0
        for seed in range(channels):
            if seed % BURSTS_A_PATH == 0:
                path = replace(
                    draw(condition, seed), sent_samples_per_symbol=rate, samples_per_symbol=rate
                )
                arriving = path.propagate(signal)
            channel = replace(path, seed=seed)
            esn0_db = channel.esn0_for(need_db + margin)
            link = dbicm.link_rx(scheme, channel.samples_per_symbol)
            lost += CODEWORDS - len(listen(link, channel.receive(arriving, esn0_db)))
            if lost > ALLOWED_SHARE * channels * CODEWORDS:
                print(f"  {margin} dB: {lost} of {(seed + 1) * CODEWORDS} lost", flush=True)
                break
        else:
            return f"{margin} dB above {need_db:.2f}, with {lost} of {channels * CODEWORDS} lost"
    return f"more than {margins_db[-1]} dB"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=presets.family("shaped"))
    parser.add_argument(
        "--condition", default="clean", choices=CONDITIONS.keys() - {"sample rates"}
    )
    parser.add_argument("--margins", nargs="+", type=float, default=MARGINS_DB, help="in dB")
    parser.add_argument("--channels", type=int, default=10, help=f"of {CODEWORDS} codewords each")
    parser.add_argument("--samples-per-symbol", type=float, default=2)
    arguments = parser.parse_args()
    for name in arguments.presets:
        found = measure(
            name,
            arguments.condition,
            arguments.margins,
            arguments.channels,
            arguments.samples_per_symbol,
        )
        print(f"{name}: {found}", flush=True)
