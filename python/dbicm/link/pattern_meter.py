# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes the subframes of the test pattern, and counts their errors."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import Array
from ..engines import fast
from ..scheme import Scheme
from ..scheme.settings import ReceiverSettings
from .pattern import pattern_bits
from .waveform import subframe_slots


@dataclass(frozen=True)
class PatternSubframe:
    """What the link's front end made of one subframe.

    Attributes:
        scheme: An index into the receiver's schemes.
        slot: The place of its first slot in the frame.
        start: With `end`, in samples.
        input_power: Of the signal in the samples. `input_noise` is the noise in its band.
    """

    scheme: int
    is_bicm: bool
    slot: int
    is_last: bool
    start: float
    end: float
    symbols: Array
    noise_powers: Array
    input_power: float
    input_noise: float


class Result(NamedTuple):
    """Of one codeword."""

    bit_errors: int
    passed: bool = False
    ldpc_iterations: int = 0
    demapper_passes: int = 0


@dataclass
class _Slot:
    place: int
    result: Result | None = None  # of the codeword that starts in it


def missed(scheme: Scheme) -> Result:
    """Guessing gets half of the bits right."""
    return Result(scheme.code.k // 2)


class PatternMeter:
    """One decoder. Its methods return the codewords that have become final, in order."""

    def __init__(self, scheme: Scheme, settings: ReceiverSettings):
        self._scheme = scheme
        self._is_bicm = settings.decoder == "bicm"
        self._signal = scheme.replace(delays=None) if self._is_bicm else scheme
        self._decoder = fast.Decoder(self._signal, settings)
        self._slots: deque[_Slot] = deque()  # not yet counted
        self._undecoded: deque[_Slot] = deque()
        self._last: PatternSubframe | None = None

    def take(self, subframe: PatternSubframe) -> list[Result]:
        if subframe.is_bicm != self._is_bicm:
            return []
        results = self._bridge_to(subframe)
        self._last = subframe
        count = len(subframe.symbols) // self._scheme.slot_symbols
        for place in np.arange(subframe.slot, subframe.slot + count) % self._scheme.frame_slots:
            self._slots.append(_Slot(int(place)))
            if place < self._signal.frame_codewords:
                self._undecoded.append(self._slots[-1])
        whole = count * self._scheme.slot_symbols
        self._decode(subframe.symbols[:whole], subframe.noise_powers[:whole], last=False)
        if subframe.is_last:
            return results + self.finish()
        # The last slots may yet turn out to be a tail, in which no codeword of DBICM starts.
        return results + self._count(self._undecoded[0] if self._undecoded else None)

    def finish(self) -> list[Result]:
        """Codewords that the signal ends in the middle of are left out."""
        results = self._drain()
        self._slots.clear()
        return results

    def _drain(self) -> list[Result]:
        self._decode(np.zeros(0, np.complex64), np.zeros(0, np.float32), last=True)
        self._undecoded.clear()
        return self._count(None)

    def _bridge_to(self, subframe: PatternSubframe) -> list[Result]:
        """Counts the codewords that the link has missed since the last subframe."""
        last, step = self._last, subframe_slots(self._scheme)
        if last is None:
            self._decoder.seek(subframe.slot)
            return []
        length = subframe.end - subframe.start
        gap = max(round((subframe.start - last.end - length) / (2 * length)), 0) * step
        if (
            not (last.is_last or gap)
            and subframe.slot == (last.slot + step) % self._scheme.frame_slots
        ):
            return []
        results = self._drain()
        results += [
            slot.result or missed(self._scheme) for slot in self._slots if self._counts(slot)
        ]
        self._slots.clear()
        self._decoder.seek(subframe.slot)
        # After the pattern's end, silence is no loss.
        return results + [missed(self._scheme)] * (min(gap, subframe.slot) if last.is_last else gap)

    def _decode(self, symbols: Array, noise_powers: Array, last: bool) -> None:
        received = self._decoder.decode(symbols, last, noise_powers)
        for index, bits in enumerate(received.bits.reshape(-1, self._scheme.code.k)):
            slot = self._undecoded.popleft()
            slot.result = Result(
                int(np.count_nonzero(bits != pattern_bits(self._scheme, slot.place))),
                bool(received.ok[index]),
                int(received.ldpc_iterations[index]),
                int(received.demapper_passes[index]),
            )

    def _counts(self, slot: _Slot) -> bool:
        return slot.place < self._scheme.frame_codewords

    def _count(self, until: _Slot | None) -> list[Result]:
        results = []
        while len(self._slots) > self._scheme.max_delay and self._slots[0] is not until:
            if self._counts(slot := self._slots.popleft()):
                results.append(slot.result or missed(self._scheme))
        return results
