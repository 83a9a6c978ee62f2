# SPDX-License-Identifier: GPL-3.0-or-later
"""A batch is a few whole frames at one Eb/N0: the unit of work, fixed by its seed and number."""

import math
import threading
import time
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arguments import Array
from ..channels.flat import Channel, Propagation, RandomSource
from ..engines import fast, make_decoder
from ..engines.fast import lanes
from ..scheme import Scheme
from ..scheme.settings import ReceiverSettings

BATCH_BITS = 2**22
LONGEST_BATCH = 10000  # codewords; a longer frame is cut short
CHUNK_BITS = 2**18
FIRST_ERROR_CAP = 16
# Frames side by side are cut short, since a point may need few codewords. Each batch has twice the
# last one's. Only a stream's first codeword has it easier than the rest, so they soon weigh little.
FIRST_LANE_CODEWORDS, MOST_LANE_CODEWORDS = 16, 256

RECORD = np.dtype(
    [("bit_errors", "i4"), ("passed", "?"), ("ldpc_iterations", "i4"), ("demapper_passes", "i4")]
)


_suits_lanes = lru_cache(maxsize=16)(lanes.suits)


@dataclass(frozen=True)
class Batch:
    scheme: Scheme
    settings: ReceiverSettings
    engine: str
    channel: Channel
    seed: int
    ebn0_db: float
    number: int
    wanted: int  # it may stop after this many codewords
    deadline: float  # or at this time

    @property
    def feedback_slots(self) -> int:
        return 0 if self.settings.decoder in ("bicm", "genie") else self.scheme.max_delay

    @property
    def fade_slots(self) -> int:
        """How far one gain reaches. One of under a tenth of a slot hardly ties two together."""
        return math.ceil((self.channel.coherence - 1) / self.scheme.slot_symbols - 0.1)

    @property
    def burst_gap(self) -> int:
        """So many right codewords in a row shield the next from all earlier errors and fades."""
        spread = self.scheme.max_delay + self.fade_slots if self.fade_slots else 0
        if self.channel.recording:  # a block of the link that goes wrong takes all its codewords
            spread = self.scheme.max_delay + 1
        return max(self.feedback_slots, spread)

    @property
    def side_by_side(self) -> bool:
        is_memoryless = not self.channel.recording and self.channel.coherence == 1
        return self.engine == "fast" and is_memoryless and _suits_lanes(self.scheme, self.settings)

    @property
    def size(self) -> int:
        if self.channel.recording:
            return int(self.channel.recording.size(self.settings.decoder))
        if self.side_by_side:
            first = FIRST_LANE_CODEWORDS if self.feedback_slots else 1
            each = min(first << min(self.number, 20), MOST_LANE_CODEWORDS)
            frame = self.scheme.frame_codewords
            return lanes.LANES * (each + -each % frame if frame <= MOST_LANE_CODEWORDS else each)
        codewords = max(1, BATCH_BITS // self.scheme.code.n)
        if self.feedback_slots:
            codewords += -codewords % self.scheme.frame_codewords
        return min(codewords, LONGEST_BATCH)


@dataclass(frozen=True)
class Outcome:
    records: Array  # one for each codeword; stopping early changes none of them
    complete: bool


def run_batch(batch: Batch, stop: threading.Event | None = None) -> Outcome:
    scheme, k = batch.scheme, batch.scheme.code.k
    noise_power = scheme.noise_power(batch.ebn0_db)
    source = RandomSource(batch.seed, round((batch.ebn0_db + 100) * 1e6), batch.number)
    if batch.channel.recording:
        return batch.channel.recording.run(batch, source, stop)
    if batch.side_by_side:
        return _run_side_by_side(batch, source, noise_power, stop)
    propagation = Propagation(batch.channel, noise_power, source)
    transmitter = fast.Transmitter(scheme)
    decoder = make_decoder(scheme, batch.settings, batch.engine)
    decoder.start(noise_power)

    records = np.zeros(batch.size, RECORD)
    in_window: list[Array] = []
    done = 0
    chunk = max(1, CHUNK_BITS // scheme.code.n)
    for first in range(0, batch.size, chunk):
        count = min(chunk, batch.size - first)
        last = first + count == batch.size
        payloads = source.bits(count * k)
        in_window += list(payloads.reshape(count, k))
        codewords = transmitter.encode(payloads)
        if batch.settings.decoder == "genie":
            tail = scheme.max_delay if last else 0  # the zeros that end a short frame
            decoder.reveal(np.pad(codewords, ((0, tail), (0, 0))))
        symbols = transmitter.modulate(codewords, last)
        noise_powers = propagation.apply(symbols)
        received = decoder.decode(symbols, last, noise_powers)

        new = records[done : done + len(received.ok)]
        decisions = received.bits.reshape(-1, k)
        new["bit_errors"] = [
            np.count_nonzero(got != sent) for got, sent in zip(decisions, in_window, strict=False)
        ]
        new["passed"] = received.ok
        new["ldpc_iterations"] = received.ldpc_iterations
        new["demapper_passes"] = received.demapper_passes
        del in_window[: len(new)]
        done += len(new)

        if last or _has_errors_enough(batch, records["bit_errors"][:done]):
            return Outcome(records[:done], complete=True)
        if done >= batch.wanted or time.time() > batch.deadline or (stop and stop.is_set()):
            break
    return Outcome(records[:done], complete=False)


def _run_side_by_side(
    batch: Batch, source: RandomSource, noise_power: float, stop: threading.Event | None
) -> Outcome:
    """Its records go frame by frame, so that bursts stay together. It is whole or empty."""
    scheme, k = batch.scheme, batch.scheme.code.k
    transmitter = lanes.Transmitter(scheme)
    decoder = fast.Decoder(scheme, batch.settings, side_by_side=True)
    decoder.start(noise_power)
    is_real = not scheme.constellation.imag.any()  # so that the demapper never looks at Q
    propagation = Propagation(batch.channel, noise_power, source, is_real)

    records = np.zeros((batch.size // lanes.LANES, lanes.LANES), RECORD)
    chunk = max(1, min(CHUNK_BITS // (scheme.code.n * lanes.LANES), len(records)))
    in_window: Array = np.zeros((0, k), np.uint64)
    done = 0
    while done < len(records):
        if time.time() > batch.deadline or (stop and stop.is_set()):
            return Outcome(records[:0].ravel(), complete=False)
        payloads = source.words(chunk * k).reshape(chunk, k)
        in_window = np.concatenate([in_window, payloads])
        codewords = transmitter.encode(payloads)
        if batch.settings.decoder == "genie":
            decoder.reveal(codewords)
        symbols = transmitter.modulate(codewords, False)
        received = decoder.decode(symbols, False, propagation.apply(symbols))

        new = records[done : done + len(received.ok) // lanes.LANES]
        decisions = np.packbits(received.bits, bitorder="little").view(np.uint64).reshape(-1, k)
        for record, wrong in zip(new, decisions[: len(new)] ^ in_window[: len(new)], strict=True):
            flags = np.unpackbits(wrong[wrong != 0].view(np.uint8), bitorder="little")
            record["bit_errors"] = flags.reshape(-1, lanes.LANES).sum(axis=0)
        counts = received.ok, received.ldpc_iterations, received.demapper_passes
        for name, values in zip(
            ("passed", "ldpc_iterations", "demapper_passes"), counts, strict=True
        ):
            new[name] = values[: new.size].reshape(new.shape)
        in_window = in_window[len(new) :]
        done += len(new)
    return Outcome(records.T.ravel(), complete=True)


def _has_errors_enough(batch: Batch, bit_errors: Array) -> bool:
    """Spares a bad channel the rest of a long frame, where every codeword takes longest.

    It waits for the end of a burst, so as not to favour short ones, unless most codewords fail.
    """
    if batch.fade_slots > 1:  # cutting only the deep fades short would flatter the channel
        return False
    cap = FIRST_ERROR_CAP << min(batch.number, 20)
    errors = int(np.count_nonzero(bit_errors))
    in_burst = bit_errors[len(bit_errors) - batch.burst_gap :].any()
    return (errors >= cap and not in_burst) or errors >= max(2 * cap, 0.9 * len(bit_errors))
