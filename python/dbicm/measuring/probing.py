# SPDX-License-Identifier: GPL-3.0-or-later
"""Short looks at the test pattern through a loop, and the control of its two gains."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..arguments import Array
from ..link.diagnostics import Record
from ..link.levels import Level, sent_at
from ..link.pattern import pattern_samples, pattern_subframes
from ..link.pattern_finder import InputPowers, subframes_in
from ..link.pattern_meter import PatternSubframe
from ..link.waveform import subframe_slots, subframe_symbols
from ..scheme import Scheme
from .loop import Loop

LOOK_SUBFRAMES = 6  # enough to acquire the signal, and to tell its Es/N0 to about 0.1 dB
# The receiver's peaks are kept between these, in dBFS. Some converters clip at half of full scale.
LOWEST_PEAK_DB, AIMED_PEAK_DB, HIGHEST_PEAK_DB = -24, -12, -6.5
LEVELLING_TRIES = 8
# A preamble that is further from where the last one puts it shows that samples were lost. Less
# could be a lock onto another path.
SLIP_SYMBOLS = 32
KEPT_SAMPLES = 16384  # to describe an input in which nothing is found


@dataclass
class Reading:
    """What was heard at one setting.

    Attributes:
        records: The diagnostics of each subframe.
        slips: How often the pattern's timing jumped, since one end lost samples.
        cpu_seconds: What the synchroniser and the taker of its subframes have used.
    """

    powers: InputPowers = field(default_factory=InputPowers)
    records: list[Record] = field(default_factory=list)
    subframes: list[PatternSubframe] = field(default_factory=list)  # of a short reading only
    slips: int = 0
    cpu_seconds: float = 0
    peak: float = 0
    samples: Array = field(default_factory=lambda: np.zeros(0, np.complex64))

    @property
    def is_heard(self) -> bool:
        return self.powers.subframes > 1

    @property
    def peak_db(self) -> float:
        return 20 * math.log10(max(self.peak, 1e-10))

    @property
    def is_too_loud(self) -> bool:
        return self.peak_db > HIGHEST_PEAK_DB


class Probe:
    """Sends one scheme's pattern, and never with more than the highest TX gain.

    Attributes:
        rx_gain: None while the user's own is kept.
        slips: Those of all readings.
    """

    def __init__(
        self, loop: Loop, scheme: Scheme, level_db: Level, max_tx_gain: float, sets_rx_gain: bool
    ):
        self.loop, self.scheme, self.level_db = loop, scheme, level_db
        self.sent_level_db = sent_at(scheme, loop.sent_samples_per_symbol, level_db).level_db
        self.lowest_tx_gain = loop.tx_gains[0]
        if max_tx_gain < self.lowest_tx_gain:
            raise ValueError(
                f"--max-tx-gain is {max_tx_gain:g} dB, and the radio's lowest gain is "
                f"{self.lowest_tx_gain:g}"
            )
        # Whole decibels, which no radio rounds up.
        self.highest_tx_gain = max(math.floor(min(max_tx_gain, loop.tx_gains[1])), loop.tx_gains[0])
        self.set_tx_gain(self.lowest_tx_gain)
        self.rx_gain = loop.set_rx_gain(round(sum(loop.rx_gains) / 2)) if sets_rx_gain else None
        self.slips = 0

    def set_tx_gain(self, gain: float) -> None:
        allowed = min(max(round(gain), self.lowest_tx_gain), self.highest_tx_gain)
        self.tx_gain = self.loop.set_tx_gain(allowed)

    def codewords_in(self, subframes: int) -> int:
        return max(subframes // 2 * subframe_slots(self.scheme) - self.scheme.max_delay, 1)

    def pattern(self, codewords: int) -> list[Array]:
        rate = self.loop.sent_samples_per_symbol
        return list(pattern_samples(self.scheme, rate, codewords, self.level_db))

    def look(self) -> Reading:
        """At a pattern that repeats."""
        samples = self.loop.band.samples_per_symbol * subframe_symbols(self.scheme) * LOOK_SUBFRAMES
        reading = Reading()
        reading.subframes = list(
            self._subframes(first_samples(self.loop.listen(), samples), reading)
        )
        return reading

    def level_receiver(self, look: Callable[[], Reading]) -> Reading:
        """Moves the RX gain until the input is neither near clipping nor lost in the converter."""
        reading = look()
        for _ in range(LEVELLING_TRIES):
            if self.rx_gain is None or LOWEST_PEAK_DB <= reading.peak_db <= HIGHEST_PEAK_DB:
                break
            low, high = self.loop.rx_gains
            wanted = min(max(round(self.rx_gain + AIMED_PEAK_DB - reading.peak_db), low), high)
            if wanted == self.rx_gain or (taken := self.loop.set_rx_gain(wanted)) == self.rx_gain:
                break
            self.rx_gain, reading = taken, look()
        return reading

    def _subframes(self, chunks: Iterable[Array], reading: Reading) -> Iterator[PatternSubframe]:
        """Gives each subframe that is found, and fills in the reading as it goes."""

        def metered() -> Iterator[Array]:
            for samples in chunks:
                if (peak := float(abs(samples.view(np.float32)).max())) >= reading.peak:
                    reading.peak = peak
                    reading.samples = np.concatenate([reading.samples, samples[:, 0]])[
                        -KEPT_SAMPLES:
                    ]
                began = time.thread_time()
                yield samples
                reading.cpu_seconds += time.thread_time() - began

        def note(record: Record) -> None:
            if record["event"] == "subframe":
                reading.records.append(record)

        last = None
        for subframe in subframes_in(metered(), [self.scheme], self.loop.band, note):
            reading.powers.add(subframe)
            if last and self._slipped(last, subframe):
                reading.slips += 1
                self.slips += 1
            last = None if subframe.is_last and subframe.is_bicm else subframe
            yield subframe

    def _slipped(self, last: PatternSubframe, subframe: PatternSubframe) -> bool:
        error = math.remainder(subframe.start - last.end, last.end - last.start)
        return abs(error) > SLIP_SYMBOLS * self.loop.band.samples_per_symbol

    def burst(
        self, pieces: list[Array], backoff_db: float, reading: Reading
    ) -> Iterator[PatternSubframe]:
        """Sends them once, and gives their subframes."""
        for subframe in self._subframes(self.loop.send(pieces, backoff_db), reading):
            yield subframe
            if subframe.is_last and subframe.is_bicm:
                return

    def try_burst(self, pieces: list[Array], backoff_db: float) -> Reading:
        reading = Reading()
        reading.subframes = list(self.burst(pieces, backoff_db, reading))
        return reading


class SymbolJudge:
    """Compares equalised symbols with those that were sent. Pilots alone would miss most of an
    amplifier's distortion, which falls on the outer points."""

    def __init__(self, scheme: Scheme, codewords: int):
        self._sent = {own[1:]: own.symbols for own in pattern_subframes(scheme, codewords)}

    def esn0_db(self, reading: Reading) -> float:
        ratios = []
        for heard in reading.subframes:
            sent = self._sent.get((heard.slot, heard.is_bicm, heard.is_last))
            if sent is not None and len(sent) == len(heard.symbols):
                meant = sent * (np.vdot(sent, heard.symbols) / np.vdot(sent, sent))
                ratios.append(np.sum(abs(meant) ** 2) / np.sum(abs(heard.symbols - meant) ** 2))
        return 10 * math.log10(np.median(ratios)) if ratios else -math.inf


def first_samples(chunks: Iterator[Array], count: float) -> Iterator[Array]:
    for samples in chunks:
        yield samples
        if (count := count - len(samples)) <= 0:
            return
