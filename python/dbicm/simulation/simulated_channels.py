# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a batch through the transmitter, a channel model or a user's function, and the decoder."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arguments import Array, whole_number
from ..channels.fading import Fading, channel_name, parse_channel
from ..channels.flat import Propagation, RandomSource
from ..codes.reception import Reception
from ..engines import fast, make_decoder
from ..engines.fast import lanes
from ..engines.stream import StreamDecoder
from ..scheme import Scheme
from ..user_functions import check_function, digest_of, name_of
from .batch import RECORD, Batch, Channel, MustStop, Outcome
from .own_channel import ChannelFunction, FunctionPath

BATCH_BITS = 2**22
LONGEST_BATCH = 10000  # codewords; a longer frame is cut short
CHUNK_BITS = 2**18
FIRST_ERROR_CAP = 16
# Frames side by side are cut short, since a point may need few codewords. Each batch has twice the
# last one's. Only a stream's first codeword has it easier than the rest, so they soon weigh little.
FIRST_LANE_CODEWORDS, MOST_LANE_CODEWORDS = 16, 256

Path = Callable[[Array, bool], Reception]  # from the next symbols, and whether they are the last

_suits_lanes = lru_cache(maxsize=16)(lanes.suits)


def channel_for(given: str | ChannelFunction | Channel, coherence: int) -> Channel:
    if isinstance(given, Channel):
        return given
    coherence = whole_number("coherence", coherence, 1)
    if callable(given):
        function = check_function("channel", given, "symbols", "n0", "random")
        return FunctionChannel(function, name_of(function), digest_of(function), coherence)
    fading = parse_channel(given)
    if fading is None and coherence != 1:
        raise ValueError(
            f"coherence is {coherence}, but awgn does not fade: name the channel rayleigh or "
            "rice:K_DB"
        )
    return FlatChannel(fading, channel_name(fading), coherence)


class SimulatedChannel(Channel):
    @abstractmethod
    def path(self, batch: Batch, source: RandomSource, decoder: StreamDecoder) -> Path:
        """Starts the decoder, and gives one stream's way to it."""

    def check(self, signal: Scheme, ebn0_db: float) -> None:
        pass

    def fade_slots(self, scheme: Scheme) -> int:
        """How far one gain reaches. One of under a tenth of a slot hardly ties two together."""
        return math.ceil((self.coherence - 1) / scheme.slot_symbols - 0.1)

    def reach(self, scheme: Scheme) -> int:
        return scheme.max_delay + slots if (slots := self.fade_slots(scheme)) else 0

    def size(self, batch: Batch) -> int:
        codewords = max(1, BATCH_BITS // batch.scheme.code.n)
        if batch.feedback_slots:
            codewords += -codewords % batch.scheme.frame_codewords
        return min(codewords, LONGEST_BATCH)

    def run(self, batch: Batch, must_stop: MustStop) -> Outcome:
        scheme, k = batch.scheme, batch.scheme.code.k
        source, transmitter = RandomSource(*batch.seeds), fast.Transmitter(scheme)
        decoder = make_decoder(scheme, batch.settings, batch.engine)
        path = self.path(batch, source, decoder)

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
            if batch.settings.rule.is_told_the_truth:
                tail = scheme.max_delay if last else 0  # the zeros that end a short frame
                decoder.reveal(np.pad(codewords, ((0, tail), (0, 0))))
            received = path(transmitter.modulate(codewords, last), last)

            new = records[done : done + len(received.ok)]
            decisions = received.bits.reshape(-1, k)
            new["bit_errors"] = [
                np.count_nonzero(got != sent)
                for got, sent in zip(decisions, in_window, strict=False)
            ]
            new["passed"] = received.ok
            new["ldpc_iterations"] = received.ldpc_iterations
            new["demapper_passes"] = received.demapper_passes
            del in_window[: len(new)]
            done += len(new)

            if last or self._has_errors_enough(batch, records["bit_errors"][:done]):
                return Outcome(records[:done], complete=True)
            if done >= batch.wanted or must_stop():
                break
        return Outcome(records[:done], complete=False)

    def _has_errors_enough(self, batch: Batch, bit_errors: Array) -> bool:
        """Spares a bad channel the rest of a long frame, where every codeword takes longest.

        It waits for the end of a burst, so as not to favour short ones, unless most codewords fail.
        """
        if (
            self.fade_slots(batch.scheme) > 1
        ):  # cutting only the deep fades short would flatter the channel
            return False
        cap = FIRST_ERROR_CAP << min(batch.number, 20)
        errors = int(np.count_nonzero(bit_errors))
        in_burst = bit_errors[len(bit_errors) - batch.burst_gap :].any()
        return (errors >= cap and not in_burst) or errors >= max(2 * cap, 0.9 * len(bit_errors))


@dataclass(frozen=True)
class FunctionChannel(SimulatedChannel):
    function: ChannelFunction
    name: str
    digest: str = ""
    coherence: int = 1

    def path(self, batch: Batch, source: RandomSource, decoder: StreamDecoder) -> Path:
        random = np.random.default_rng(np.random.SeedSequence(batch.seeds).spawn(1)[0])
        noise_power = batch.scheme.noise_power(batch.ebn0_db)
        return FunctionPath(self.function, batch.scheme, noise_power, random, decoder)


@dataclass(frozen=True)
class FlatChannel(SimulatedChannel):
    """White noise, with or without flat fading that the receiver knows."""

    fading: Fading | None
    name: str
    coherence: int = 1

    def path(self, batch: Batch, source: RandomSource, decoder: StreamDecoder) -> Path:
        noise_power = batch.scheme.noise_power(batch.ebn0_db)
        propagation = Propagation(self.fading, self.coherence, noise_power, source)
        decoder.start(noise_power)
        return lambda symbols, last: decoder.decode(symbols, last, propagation.apply(symbols))

    def size(self, batch: Batch) -> int:
        if not self._is_side_by_side(batch):
            return super().size(batch)
        first = FIRST_LANE_CODEWORDS if batch.feedback_slots else 1
        each = min(first << min(batch.number, 20), MOST_LANE_CODEWORDS)
        frame = batch.scheme.frame_codewords
        return lanes.LANES * (each + -each % frame if frame <= MOST_LANE_CODEWORDS else each)

    def run(self, batch: Batch, must_stop: MustStop) -> Outcome:
        if self._is_side_by_side(batch):
            return _run_side_by_side(batch, self.fading, must_stop)
        return super().run(batch, must_stop)

    def _is_side_by_side(self, batch: Batch) -> bool:
        is_plain = batch.engine == "fast" and self.coherence == 1 and not batch.settings.function
        return is_plain and _suits_lanes(batch.scheme, batch.settings)


def _run_side_by_side(batch: Batch, fading: Fading | None, must_stop: MustStop) -> Outcome:
    """Its records go frame by frame, so that bursts stay together. It is whole or empty."""
    scheme, k = batch.scheme, batch.scheme.code.k
    source, noise_power = RandomSource(*batch.seeds), scheme.noise_power(batch.ebn0_db)
    transmitter = lanes.Transmitter(scheme)
    decoder = fast.Decoder(scheme, batch.settings, side_by_side=True)
    decoder.start(noise_power)
    is_real = not scheme.constellation.imag.any()  # so that the demapper never looks at Q
    propagation = Propagation(fading, 1, noise_power, source, is_real)

    records = np.zeros((batch.size // lanes.LANES, lanes.LANES), RECORD)
    chunk = max(1, min(CHUNK_BITS // (scheme.code.n * lanes.LANES), len(records)))
    in_window: Array = np.zeros((0, k), np.uint64)
    done = 0
    while done < len(records):
        if must_stop():
            return Outcome(records[:0].ravel(), complete=False)
        payloads = source.words(chunk * k).reshape(chunk, k)
        in_window = np.concatenate([in_window, payloads])
        codewords = transmitter.encode(payloads)
        if batch.settings.rule.is_told_the_truth:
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
