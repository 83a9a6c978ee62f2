# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the best gains of a loop, from the lowest TX gain up, and measures its impairments."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..link.pattern_meter import PatternMeter
from ..link.waveform import subframe_symbols
from ..numerics.pulse import shaped_rate
from ..radio import diagnosis
from ..scheme import settings_for
from .loop import DETUNING
from .probing import HIGHEST_PEAK_DB, LEVELLING_TRIES, Probe, Reading, SymbolJudge, first_samples
from .tone import TONE_SYMBOLS, ToneFindings, analyse, best_tone, tone_samples

SEARCH_STEP_DB, CLIMB_STEP_DB = 10, 5
LEAST_IMPROVEMENT_DB = 1  # for one step of the climb. With less, distortion has taken over.
AMPLE_SNR_DB = 35  # far more than any preset needs, so the receiver is spared more power
# An input that has risen so much with the TX gain holds our signal, even though none is found.
TELLING_RISE_DB = 20
CHECK_SYMBOLS = 200_000  # which tell a power to about 0.03 dB
LONGEST_CHECK_SECONDS, LEAST_SUBFRAMES = 2, 8
LINEAR_BACKOFF_DB = 10  # at which an amplifier is taken to be linear
NOTABLE_COMPRESSION_DB = 0.3  # more would flatten an image, so the tone is then sent weaker

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Findings:
    """At the best gains.

    Attributes:
        is_limited: Whether a higher TX gain than is allowed might do better.
        esn0_db: After the equaliser. `input_esn0_db` is before it.
        frequency_offset: In Hz.
        compression_db: By how much the mean gain is below that of a weaker signal, if known.
        gaps: How often samples were lost.
        cpu_share: Of one core, that receiving took.
    """

    tx_gain: float
    rx_gain: float | None
    is_limited: bool
    esn0_db: float
    input_esn0_db: float
    peak_db: float
    frequency_offset: float
    tone: ToneFindings
    compression_db: float | None
    gaps: int
    cpu_share: float


def check(probe: Probe, progress: Progress) -> Findings:
    loop, symbols = probe.loop, subframe_symbols(probe.scheme)
    span = min(CHECK_SYMBOLS, LONGEST_CHECK_SECONDS * loop.symbol_rate)
    codewords = probe.codewords_in(max(round(span / symbols), LEAST_SUBFRAMES))
    pieces, judge = probe.pattern(codewords), SymbolJudge(probe.scheme, codewords)
    loop.repeat(pieces)
    is_limited = _climb(probe, judge, _search(probe, progress), progress)

    progress(f"measuring at a TX gain of {probe.tx_gain:g} dB")
    best = _below_clipping(probe, lambda: probe.try_burst(pieces, 0))
    if not best.is_heard:
        raise ValueError("the signal was heard, but has gone again: is a connector loose?")
    linear, compression_db = probe.try_burst(pieces, LINEAR_BACKOFF_DB), None
    if linear.powers.subframes > best.powers.subframes / 2:
        compression_db = linear.powers.signal_db + LINEAR_BACKOFF_DB - best.powers.signal_db
    excess = max((compression_db or 0) / NOTABLE_COMPRESSION_DB, 1)
    backoff_db = min(10 * math.log10(excess), LINEAR_BACKOFF_DB)
    offset = float(np.median([record["frequency_offset"] for record in best.records]))
    return Findings(
        probe.tx_gain,
        probe.rx_gain,
        is_limited,
        judge.esn0_db(best),
        best.powers.esn0_db,
        best.peak_db,
        (offset + DETUNING) * loop.symbol_rate,
        _try_tone(probe, backoff_db, offset, best.records[-1]["mirrored"]),
        compression_db,
        max(loop.gaps, probe.slips),
        _cpu_seconds(probe, best) / (len(pieces) * symbols / loop.symbol_rate),
    )


def _below_clipping(probe: Probe, measure: Callable[[], Reading]) -> Reading:
    """A long burst has higher peaks than the short looks that chose the gains."""
    reading = probe.level_receiver(measure)
    for _ in range(LEVELLING_TRIES):
        if not reading.is_too_loud or probe.tx_gain <= probe.lowest_tx_gain:
            break
        probe.set_tx_gain(probe.tx_gain - math.ceil(reading.peak_db - HIGHEST_PEAK_DB))
        reading = measure()
    return reading


def _try_tone(probe: Probe, backoff_db: float, offset: float, is_mirrored: bool) -> ToneFindings:
    loop, tone, rate = probe.loop, best_tone(offset), probe.loop.band.samples_per_symbol
    symbols = min(TONE_SYMBOLS, max(LONGEST_CHECK_SECONDS * loop.symbol_rate, TONE_SYMBOLS / 16))
    loop.repeat(
        [
            tone_samples(
                tone, probe.sent_level_db - backoff_db, shaped_rate(loop.sent_samples_per_symbol)
            )
        ]
    )
    samples = np.concatenate(list(first_samples(loop.listen(), symbols * rate)))
    samples = samples[:, samples.var(axis=0).argmax()]
    found = analyse(samples.conj() if is_mirrored else samples, rate, tone, offset)
    return replace(found, carrier_leak_db=found.carrier_leak_db - backoff_db)


def _cpu_seconds(probe: Probe, reading: Reading) -> float:
    """For the synchroniser, and for a decoder that takes every subframe and not every other one."""
    meter, began = PatternMeter(probe.scheme, settings_for(probe.scheme)), time.thread_time()
    for subframe in reading.subframes:
        meter.take(subframe)
    return reading.cpu_seconds + 2 * (time.thread_time() - began)


def _search(probe: Probe, progress: Progress) -> Reading:
    """Raises the TX gain until the pattern is heard."""
    quietest_db = math.inf
    while True:
        progress(f"listening at a TX gain of {probe.tx_gain:g} dB")
        reading = probe.level_receiver(probe.look)
        if reading.is_too_loud:
            raise ValueError(_too_loud(probe, reading))
        if reading.is_heard:
            return reading
        input_db = reading.peak_db - (probe.rx_gain or 0)
        quietest_db = min(quietest_db, input_db)
        if input_db > quietest_db + TELLING_RISE_DB:
            raise ValueError(
                "the input rises with the TX gain, but the test pattern is not found in it. The "
                "oscillators may differ by more than a quarter of the symbol rate: give --search "
                f"all, or a higher --sample-rate. {_describe_input(probe, reading)}"
            )
        before = probe.tx_gain
        probe.set_tx_gain(before + SEARCH_STEP_DB)
        if probe.tx_gain <= before:
            raise _nothing_heard(probe, reading)


def _climb(probe: Probe, judge: SymbolJudge, reading: Reading, progress: Progress) -> bool:
    """Raises the TX gain while that pays. Returns whether it was --max-tx-gain that stopped it."""
    while (esn0_db := judge.esn0_db(reading)) < AMPLE_SNR_DB:
        tx_gain, rx_gain = probe.tx_gain, probe.rx_gain
        probe.set_tx_gain(tx_gain + CLIMB_STEP_DB)
        if probe.tx_gain <= tx_gain:
            return probe.highest_tx_gain < math.floor(probe.loop.tx_gains[1])
        progress(f"Es/N0 {esn0_db:.1f} dB, and now a TX gain of {probe.tx_gain:g} dB")
        higher = probe.level_receiver(probe.look)
        wanted_db = LEAST_IMPROVEMENT_DB * (probe.tx_gain - tx_gain) / CLIMB_STEP_DB
        if higher.is_too_loud or judge.esn0_db(higher) < esn0_db + wanted_db:
            probe.set_tx_gain(tx_gain)
            probe.rx_gain = None if rx_gain is None else probe.loop.set_rx_gain(rx_gain)
            break
        reading = higher
    return False


def _too_loud(probe: Probe, reading: Reading) -> str:
    remedy = "Lower --rx-gain" if probe.rx_gain is None else "Add 30 dB of attenuation"
    return (
        f"the input peaks at {reading.peak_db:.0f} dBFS, so near clipping, at a TX gain of "
        f"{probe.tx_gain:g} dB. {remedy}, or choose a frequency with no other strong signal"
    )


def _nothing_heard(probe: Probe, reading: Reading) -> ValueError:
    error = ValueError(
        f"nothing was heard, up to a TX gain of {probe.tx_gain:g} dB. "
        f"{_describe_input(probe, reading)}"
    )
    for line in (
        "Check that:",
        "- the cable joins the ports that are in use, which on a USRP are TX/RX and RX2. "
        "--tx-antenna, --rx-antenna, --tx-channel and --rx-channel choose others;",
        "- the attenuation is not too high for --max-tx-gain;",
        "- two radios agree on the frequency to a quarter of the symbol rate, or give --search all",
    ):
        error.add_note(line)
    return error


def _describe_input(probe: Probe, reading: Reading) -> str:
    band = probe.loop.band
    rate = probe.loop.symbol_rate * band.samples_per_symbol
    return diagnosis.describe_level(reading.samples, False) or diagnosis.describe_spectrum(
        reading.samples, band.samples_per_symbol, rate, 0, band.search
    )
