# SPDX-License-Identifier: GPL-3.0-or-later
"""What several antennas lose against the ideal linear receiver, as link/loss counts it."""

import argparse
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.link.margin import needed_esn0_db
from gnuradio.dbicm.link.waveform import subframe_symbols

from benchmarks.harness import compare, seconds
from benchmarks.link.arrays import ARRAYS, Array, draw_array, measured_places
from benchmarks.link.conditions import draw
from benchmarks.link.ends import listen
from benchmarks.link.loss import STEP_DB, LostShare, codewords_of, crossing, ideal, sent
from benchmarks.link.real_noise import PRESETS

NEIGHBOUR = "paper-16qam"


def through_link(scheme: dbicm.Scheme, arrays: Sequence[Array]) -> LostShare:
    """Its Es/N0 is what the ideal receiver would give."""
    signals = [own.propagate(sent(scheme, 2), sent(dbicm.preset(NEIGHBOUR), 2)) for own in arrays]

    def lost(esn0_db: float) -> float:
        arrived = 0
        for array, heard in zip(arrays, signals, strict=True):
            link = dbicm.link_rx(scheme, antennas=len(heard))
            arrived += len(listen(link, *array.receive(heard, array.esn0_for(esn0_db))))
        return 1 - arrived / (len(arrays) * codewords_of(scheme))

    return lost


def ideal_in_fading(scheme: dbicm.Scheme, arrays: Sequence[Array]) -> LostShare:
    class Combined:
        doppler = 1

        def __init__(self, array: Array):
            self.fading, self.delay, self.seed = array.fading, array.common.delay, array.common.seed

    channels: list[Any] = list(map(Combined, arrays))
    return ideal(scheme, channels)


def unplugging(scheme: dbicm.Scheme, count: int) -> None:
    """The codewords that it costs, beside those that a dropped subframe costs the other antenna."""
    costs, length = [], 2 * subframe_symbols(scheme)
    for seed in range(count):
        array = draw_array("two equal", seed)
        heard = array.propagate(sent(scheme, 2))
        place = int(np.random.default_rng(seed).uniform(0.3, 0.6) * len(heard[0]))
        heard[seed % 2][place:] = 0
        samples = array.receive(heard, needed_esn0_db(scheme) + 0.5)
        dropped = np.delete(samples[1 - seed % 2], slice(place, place + length))
        arrived = (
            len(listen(dbicm.link_rx(scheme, antennas=len(own)), *own))
            for own in (samples, [dropped])
        )
        costs.append([codewords_of(scheme) - own for own in arrived])
    most, least = np.max(costs, axis=0)[0], np.min(costs, axis=0)[1]
    print(f"  unplugging costs up to {most} codewords, and a dropped subframe {least} or more")


def cpu_time(scheme: dbicm.Scheme) -> None:
    def trial(condition: str) -> Any:
        array = draw_array(condition, 0)
        heard = array.propagate(np.tile(sent(scheme, 2), 4))
        samples = array.receive(heard, array.esn0_for(needed_esn0_db(scheme) + 1))

        def run() -> float:
            link = dbicm.link_rx(scheme, antennas=len(samples))
            return seconds(lambda: listen(link, *samples), time.process_time)

        return run

    compare(f"{scheme}: CPU time", "s", {name: trial(name) for name in ("one", "two equal")}, 15)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=PRESETS)
    parser.add_argument("--conditions", nargs="*", default=list(ARRAYS), choices=ARRAYS)
    parser.add_argument("--channels", type=int, default=4, help="random ones of each condition")
    parser.add_argument("--places", help="a CSV file of measured responses; see arrays.py")
    parser.add_argument("--cpu", action="store_true", help="also compare one antenna with two")
    arguments = parser.parse_args()
    seeds = range(arguments.channels)
    for scheme in map(dbicm.preset, arguments.presets):
        print(f"\n{scheme}: the loss in dB")
        guess = needed_esn0_db(scheme) - STEP_DB / 2
        clean = crossing(ideal(scheme, [draw("clean", seed) for seed in seeds]), guess)
        for condition in arguments.conditions:
            arrays, best = [draw_array(condition, seed) for seed in seeds], clean
            if arrays[0].antennas[0].fading:
                best = crossing(ideal_in_fading(scheme, arrays), clean + 3)
            loss = crossing(through_link(scheme, arrays), best + STEP_DB / 2) - best
            print(f"  {condition:<24}{loss:6.2f}", flush=True)
        unplugging(scheme, 2 * arguments.channels)
        for rate in (1e6, 10e6) if arguments.places else ():
            losses = [
                crossing(through_link(scheme, [place]), clean + STEP_DB / 2) - clean
                for place in measured_places(arguments.places, rate)
            ]
            median, nine_in_ten, worst = np.quantile(losses, [0.5, 0.9, 1])
            name = f"places at {rate / 1e6:g} Msymbol/s"
            print(f"  {name:<24}{median:6.2f}, 9 in 10 {nine_in_ten:.2f}, worst {worst:.2f}")
        if arguments.cpu:
            cpu_time(scheme)


if __name__ == "__main__":
    main()
