# SPDX-License-Identifier: GPL-3.0-or-later
"""How much more Eb/N0 the fast engine needs than the reference engine, on random settings.

Each seed draws a code, a constellation, delays, a decoder and its settings. Both engines get the
same noise, near a codeword error rate of 0.2.
"""

import argparse
import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.constellations.capacity import shannon_limit

SHORT_CODES = [
    "wifi-648-1/2",
    "wifi-648-2/3",
    "wifi-648-3/4",
    "wifi-648-5/6",
    "wifi-1296-1/2",
    "nr-bg2-40-200",
    "nr-bg2-160-480",
    "nr-bg2-320-640",
    "nr-bg1-704-1056",
]
LONG_CODES = ["nr-bg1-2816-5632", "nr-bg2-1280-3840", "dvbs2-short-1/2", "dvbs2-short-3/4"]
CONSTELLATIONS = ["bpsk", "qpsk", "8psk", "16qam", "16apsk-2/3", "32apsk-3/4", "64qam", "256qam"]
TARGET_FER = 0.2  # many errors from few codewords, yet on the waterfall's slope
STRETCHES = 20  # of the stream, which are long enough to count as independent


@dataclass(frozen=True)
class Trial:
    scheme: dbicm.Scheme
    settings: dict[str, Any]


@dataclass(frozen=True)
class Loss:
    db: float
    standard_error_db: float
    ebn0_db: float
    codewords: int


def draw(seed: int, codes: list[str]) -> Trial:
    random = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[random.integers(len(choices))]

    constellation = pick(*CONSTELLATIONS)
    m = len(dbicm.load_constellation(constellation)).bit_length() - 1
    delays = random.integers(0, pick(2, 2, 3), m)
    scheme = dbicm.Scheme(
        pick(*codes), constellation, delays - delays.min(), frame_slots=pick(12, 51, 1001)
    )
    settings = {
        "decoder": pick("bicm", "conventional", *["windowed", "id"] * 4),
        "window": scheme.max_delay + pick(1, 2, 3, 4, 6),
        "iterations": pick(1, 1, 2, 3, 5, 8),
        "ldpc_iterations": pick(*[None] * 6, 3, 20),
    }
    return Trial(scheme, settings)


def failures(trial: Trial, codewords: int, seed: int) -> Callable[..., Any]:
    """Gives a function of Eb/N0 and more settings: which codewords are wrong, on one noise."""
    scheme, random = trial.scheme, np.random.default_rng([seed, codewords])
    bits = random.integers(0, 2, (codewords, scheme.code.k), np.uint8)
    n0_at_0_db = scheme.noise_power(0, codewords)
    symbols = dbicm.transmit(scheme, bits)
    noise = random.normal(0, 0.5**0.5, 2 * len(symbols)).view(np.complex128)

    def wrong(ebn0_db: float, **settings: Any) -> Any:
        n0 = n0_at_0_db / 10 ** (ebn0_db / 10)
        got = dbicm.receive(scheme, symbols + noise * n0**0.5, n0, **trial.settings | settings)
        return (got.bits.reshape(bits.shape) != bits).any(axis=1)

    return wrong


def waterfall(trial: Trial, codewords: int, seed: int) -> tuple[float, float]:
    """The Eb/N0 for the target, and how far on the error rate has fallen to about half."""
    wrong, bits = failures(trial, codewords, seed), trial.scheme.spectral_efficiency
    level = shannon_limit(bits) - 10 * math.log10(bits) + 7
    for step in 4 / 2 ** np.arange(9):
        level += step if wrong(level).mean() > TARGET_FER else -step
    return level, 8 / math.sqrt(len(trial.scheme.interleaver)) / 2


def measure(
    trial: Trial, codewords: int, seed: int, ours: dict[str, Any], theirs: dict[str, Any]
) -> Loss:
    """The gap between two error rates at one Eb/N0, over the slope of the curve there."""
    level, reach = waterfall(trial, max(codewords // 8, 60), seed)
    wrong = failures(trial, codewords - codewords % STRETCHES, seed)
    below, here, above = (wrong(level + offset, **ours) for offset in (-reach, 0, reach))
    slope = max(below.mean() - above.mean(), 1 / codewords) / (2 * reach)
    gaps = (1.0 * here - wrong(level, **theirs)).reshape(STRETCHES, -1).mean(axis=1) / slope
    return Loss(gaps.mean(), gaps.std(ddof=1) / math.sqrt(STRETCHES), level, len(here))


def run(seed: int, arguments: argparse.Namespace) -> tuple[Trial, Loss]:
    trial = draw(seed, LONG_CODES if seed % 20 == 19 else SHORT_CODES)
    theirs = {"engine": "reference"}
    if arguments.shortcuts:
        theirs = {"ldpc_iterations": trial.settings["ldpc_iterations"] or 50}
    codewords = max(arguments.bits // trial.scheme.code.n, 60)
    measured = partial(
        measure, trial, seed=seed, ours={"threads": arguments.threads}, theirs=theirs
    )
    loss = measured(codewords)
    # A figure that chance may have put on either side of the bound is measured again, for longer.
    if -loss.standard_error_db < abs(loss.db) - arguments.bound < 2 * loss.standard_error_db:
        loss = measured(5 * codewords)
    return trial, loss


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="seed")
    parser.add_argument("--count", type=int, default=200, help="of settings")
    parser.add_argument("--bits", type=int, default=300_000, help="for each, at first")
    parser.add_argument("--bound", type=float, default=0.05, help="in dB")
    parser.add_argument("--threads", type=int, default=1, help="of the fast engine")
    parser.add_argument("--workers", type=int, help="processes")
    parser.add_argument(
        "--shortcuts",
        action="store_true",
        help="compare with the fast engine when it finishes every visit, which is much quicker",
    )
    arguments = parser.parse_args()
    seeds, losses = range(arguments.first, arguments.first + arguments.count), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        results = pool.map(partial(run, arguments=arguments), seeds)
        for seed, (trial, loss) in zip(seeds, results, strict=True):
            losses.append(loss.db)
            print(
                f"{seed:4} {loss.db:+.3f} ± {loss.standard_error_db:.3f} dB at "
                f"{loss.ebn0_db:5.2f}, {loss.codewords:5} codewords "
                f"{trial.scheme!r} {[*trial.settings.values()]}",
                flush=True,
            )
    print(
        f"The loss is {min(losses):+.3f} to {max(losses):+.3f} dB, with a mean of "
        f"{np.mean(losses):+.3f}. {sum(abs(db) > arguments.bound for db in losses)} of "
        f"{len(losses)} are beyond {arguments.bound} dB."
    )


if __name__ == "__main__":
    main()
