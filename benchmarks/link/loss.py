# SPDX-License-Identifier: GPL-3.0-or-later
"""What the link loses against an ideal receiver, in Es/N0 where 3% of the packets are lost."""

import argparse
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.link.margin import needed_esn0_db
from gnuradio.dbicm.link.waveform import subframe_slots, subframe_symbols

from benchmarks.harness import random_bits, with_noise
from benchmarks.link.conditions import CONDITIONS, draw
from benchmarks.link.ends import burst, codeword_packets, listen

LOST = 0.03
PRESETS = ["paper-16qam", "paper-64qam", "paper-32apsk"]
CHANNEL_SYMBOLS = 400_000  # each starts with a receiver that knows nothing
LEAST_CODEWORDS = 50
FINEST_STEP_DB = 0.04
STEP_DB = 0.16
UNLIMITED_DB = -9  # for the peak presets, so that the limiter is no part of the loss

LostShare = Callable[[float], float]  # of Es/N0


def crossing(lost: LostShare, guess: float) -> float:
    """Brackets the Es/N0, halves the bracket, and interpolates on a logarithmic scale."""
    lost, step = cache(lost), STEP_DB
    low, high = guess - step / 2, guess + step / 2
    while lost(low) < LOST:
        low, high, step = low - step, low, 2 * step
    while lost(high) >= LOST:
        if step > 20:
            return math.inf
        low, high, step = high, high + step, 2 * step
    while high - low > 1.01 * FINEST_STEP_DB and lost(low) > 3 * lost(high):
        middle = (low + high) / 2
        low, high = (middle, high) if lost(middle) >= LOST else (low, middle)
    ends = np.log([max(lost(high), LOST / 10), lost(low)])
    return float(np.interp(math.log(LOST), ends, [high, low]))


def codewords_of(scheme: dbicm.Scheme) -> int:
    return max(CHANNEL_SYMBOLS // scheme.slot_symbols, LEAST_CODEWORDS)


def ideal(scheme: dbicm.Scheme, channels: Sequence[ChannelModel]) -> LostShare:
    """Our own decoder, with perfect synchronisation and the true gains of any fading."""
    symbols = dbicm.transmit(scheme, random_bits(codewords_of(scheme) * scheme.code.k))
    stretch = subframe_symbols(scheme) / (subframe_slots(scheme) * scheme.slot_symbols)
    times = np.arange(len(symbols)) * stretch
    gains = [c.fading(times + c.delay + 160) if c.doppler else 1 + 0 * times for c in channels]

    def lost(esn0_db: float) -> float:
        noise_power, passed = 10 ** (-esn0_db / 10), []
        for channel, gain in zip(channels, gains, strict=True):
            received = with_noise(symbols * gain, noise_power, channel.seed) / gain
            passed += [*dbicm.receive(scheme, received, noise_power / abs(gain) ** 2).ok]
        return 1 - float(np.mean(passed))

    return lost


@cache
def sent(scheme: dbicm.Scheme, samples_per_symbol: float) -> Any:
    level_db = UNLIMITED_DB if "level_db" in scheme.recommended else None
    packets = codeword_packets(scheme, codewords_of(scheme))
    return burst(scheme, packets, samples_per_symbol, level_db)


def through_link(scheme: dbicm.Scheme, channels: Sequence[ChannelModel]) -> LostShare:
    """With multipath, the Es/N0 is what the ideal equaliser would give."""
    signals = [c.propagate(sent(scheme, c.sent_samples_per_symbol)) for c in channels]

    def lost(esn0_db: float) -> float:
        arrived = 0
        for channel, signal in zip(channels, signals, strict=True):
            samples = channel.receive(signal, channel.esn0_for(esn0_db))
            arrived += len(listen(dbicm.link_rx(scheme, channel.samples_per_symbol), samples))
        return 1 - arrived / (len(channels) * codewords_of(scheme))

    return lost


def measure(scheme: dbicm.Scheme, conditions: Sequence[str], count: int, first_seed: int) -> None:
    def channels(condition: str) -> list[ChannelModel]:
        return [draw(condition, seed) for seed in range(first_seed, first_seed + count)]

    clean = crossing(ideal(scheme, channels("clean")), needed_esn0_db(scheme) - STEP_DB / 2)
    print(f"  {'condition':<20}{'ideal':>7}{'link':>7}{'loss':>7}")
    for condition in conditions:
        drawn = channels(condition)
        best = crossing(ideal(scheme, drawn), clean + 1) if drawn[0].doppler else clean
        link = crossing(through_link(scheme, drawn), best + STEP_DB / 2)
        print(f"  {condition:<20}{best:7.2f}{link:7.2f}{link - best:7.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=PRESETS)
    parser.add_argument("--conditions", nargs="+", default=list(CONDITIONS), choices=CONDITIONS)
    parser.add_argument("--channels", type=int, default=8, help="random ones of each condition")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bicm", action="store_true", help="send the presets with no delays")
    arguments = parser.parse_args()
    for name in arguments.presets:
        print(f"\n{name}{', as BICM' * arguments.bicm}: Es/N0 in dB")
        scheme = dbicm.preset(name, **{"delays": None} if arguments.bicm else {})
        measure(scheme, arguments.conditions, arguments.channels, arguments.seed)


if __name__ == "__main__":
    main()
