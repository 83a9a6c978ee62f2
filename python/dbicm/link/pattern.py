# SPDX-License-Identifier: GPL-3.0-or-later
"""The test pattern: known codewords, as DBICM and as BICM in subframes that take turns.

docs/link-format.md defines it. Each signal runs on through the other's subframes, so the turns cost
neither a frame's tail nor a new lock.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gnuradio import gr
from pmt import PMT_T, intern

from ..arguments import Array, whole_number
from ..engines import fast
from ..installation import compiled_module
from ..numerics import prng
from ..numerics.pulse import shaped_rate
from ..scheme import Scheme
from .levels import Level, check_level
from .waveform import MAX_FRAME_SLOTS, sender_tables, subframe_slots, subframe_symbols

_blocks = compiled_module("_blocks")

FIRST_SEED = 2**32


def check_pattern_scheme(scheme: Scheme) -> None:
    if not scheme.max_delay:
        raise ValueError(
            "the test pattern compares DBICM with BICM, but this scheme has no delays: "
            "try --delays auto"
        )
    whole_number("frame_slots", scheme.frame_slots, 1, MAX_FRAME_SLOTS // 2)


def pattern_bits(scheme: Scheme, slot: int) -> Array:
    """The information bits of the codeword that starts at this place in a frame."""
    words = prng.splitmix64(FIRST_SEED + slot, -(-scheme.code.k // 64))
    return np.unpackbits(words.astype(">u8").view(np.uint8), count=scheme.code.k)


def pattern_slots(scheme: Scheme, codewords: int) -> int:
    return codewords + scheme.max_delay * -(-codewords // scheme.frame_codewords)


class SentSubframe(NamedTuple):
    symbols: Array
    slot: int
    is_bicm: bool
    is_last: bool


def pattern_samples(
    scheme: Scheme, samples_per_symbol: float, codewords: int, level_db: Level = None
) -> Iterator[Array]:
    """One burst, a subframe at a time, at the rate at which the pulse is shaped."""
    framer = _blocks.PatternFramer(sender_tables(scheme, samples_per_symbol, check_level(level_db)))
    for subframe in pattern_subframes(scheme, codewords):
        yield framer.frame(*subframe)


def pattern_subframes(scheme: Scheme, codewords: int) -> Iterator[SentSubframe]:
    delayed, plain = fast.Transmitter(scheme), fast.Transmitter(scheme.replace(delays=None))
    total, step = pattern_slots(scheme, codewords), subframe_slots(scheme)
    waiting: Array = np.zeros(0, np.complex64)
    for first in range(0, total, step):
        slots = range(first, min(first + step, total))
        encoded = plain.encode(
            np.array([pattern_bits(scheme, t % scheme.frame_slots) for t in slots])
        )
        for t, codeword in zip(slots, encoded, strict=True):
            if t % scheme.frame_slots < scheme.frame_codewords and t < total - scheme.max_delay:
                last = t == total - scheme.max_delay - 1
                waiting = np.concatenate([waiting, delayed.modulate(codeword, last)])
        symbols, waiting = np.split(waiting, [len(slots) * scheme.slot_symbols])
        place, last = first % scheme.frame_slots, slots.stop == total
        yield SentSubframe(symbols, place, False, last)
        yield SentSubframe(plain.modulate(encoded, False), place, True, last)


class PatternSource(gr.sync_block):
    """Sends the pattern so many times, as one burst of the radio, for `stretcher` to take."""

    def __init__(
        self,
        scheme: Scheme,
        samples_per_symbol: float,
        codewords: int,
        repeats: int,
        level_db: Level = None,
    ):
        super().__init__("dbicm_pattern_source", None, [np.complex64])
        self._pieces = (
            samples
            for _ in range(repeats)
            for samples in pattern_samples(scheme, samples_per_symbol, codewords, level_db)
        )
        self._samples, self._next = next(self._pieces), next(self._pieces, None)
        subframes = 2 * -(-pattern_slots(scheme, codewords) // subframe_slots(scheme)) * repeats
        self._total_samples = subframes * subframe_symbols(scheme) * shaped_rate(samples_per_symbol)
        self.share_sent = 0.0

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        if not len(self._samples):
            if self._next is None:
                return int(gr.WORK_DONE)
            self._samples, self._next = self._next, next(self._pieces, None)
        first, count = self.nitems_written(0), min(len(self._samples), len(outputs[0]))
        outputs[0][:count], self._samples = self._samples[:count], self._samples[count:]
        if first == 0:
            self.add_item_tag(0, first, intern("tx_sob"), PMT_T)
        if self._next is None and not len(self._samples):
            self.add_item_tag(0, first + count - 1, intern("tx_eob"), PMT_T)
        self.share_sent = min((first + count) / self._total_samples, 1)
        return count
