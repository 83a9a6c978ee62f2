# SPDX-License-Identifier: GPL-3.0-or-later
"""The sliding window: its codewords, and the priors that they give each other."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...arguments import Array
from ...codes.code import ordered_checks
from ...scheme import Scheme, scrambler
from ...scheme.settings import DEFAULT_LDPC_ITERATIONS, ReceiverSettings
from ..window import CERTAIN, Visitor
from .ldpc import MAX_CHANNEL_LLR, SumProduct
from .modem import from_sub_blocks, to_sub_blocks

Slot = Callable[[Array], Array]  # demaps it, given the priors of its label bits


@dataclass
class Entry:
    """A codeword in the window."""

    number: int  # that of its first slot
    ldpc: SumProduct
    demapped: Array  # as sub-blocks
    llrs: Array  # this and the next two are in the codeword's order
    extrinsic_llrs: Array
    bits: Array | None = None
    priors_used: dict[int, Array] = field(default_factory=dict)  # for each delay
    passed: bool = False
    is_ripe: bool = False
    iterations: int = 0
    demapper_passes: int = 0


class SlidingWindow:
    """The `Backend` on which the decoders of scheme/decoders.py run, and those of users."""

    def __init__(self, scheme: Scheme, settings: ReceiverSettings, soft: bool):
        self._scheme, self._settings, self._soft = scheme, settings, soft
        self._rule = settings.rule
        self._visitor = Visitor(settings.function or self._rule.schedule, scheme.code, 0)
        self._matrix = ordered_checks(scheme.code)
        self._delays = np.array(scheme.delays)
        self._signs = 1.0 - 2 * scrambler(scheme)
        self._width = settings.window if self._rule.revisits else scheme.max_delay + 1
        self._slot_count = self._codewords_gone = 0
        self._tail_start = np.inf
        self._slots: dict[int, Slot] = {}
        self._entries: list[Entry] = []
        self._beliefs: dict[int, Array] = {}  # what each codeword tells others, as sub-blocks
        self.truths: list[Array] = []  # for the genie: the codewords whose slots are to come
        self.decoded: list[Entry] = []

    @property
    def ended_in_tail(self) -> bool:
        return bool(self._tail_start < np.inf)

    def push(self, slot: Slot) -> None:
        t = self._slot_count
        self._slot_count += 1
        self._slots[t] = slot
        if self.truths and not self._is_fill(t):
            self._beliefs[t] = self._certain(self.truths.pop(0))
        if not self._is_fill(whole := t - self._scheme.max_delay):
            blank = np.zeros((2, self._scheme.code.n))
            ldpc = SumProduct(self._matrix)
            self._entries.append(Entry(whole, ldpc, np.zeros(self._signs.shape), *blank))

        if self._slot_count % self._scheme.frame_slots == 0:
            self._drain()
        elif self._entries:
            self._settle(is_due=self._entries[0].number == t - self._width + 1)
        self._slots.pop(t - self._width, None)
        self._beliefs.pop(t - self._width - self._scheme.max_delay, None)

    def finish(self) -> None:
        """A stream may end with the zeros of a short frame, or be cut. The last slot tells."""
        if self._entries or (self._soft and self._slot_count):
            llrs = self._demap_slot(self._slot_count - 1, np.zeros(self._signs.shape))
            evidence = np.log(2) - np.logaddexp(0, -llrs[self._delays < self._scheme.max_delay])
            if evidence.sum() > 0:
                self._tail_start = self._slot_count - self._scheme.max_delay
        self._drain()

    def _drain(self) -> None:
        while self._entries:
            self._settle(is_due=True)

    def _settle(self, is_due: bool) -> None:
        """Runs the decoder, and lets the oldest codeword go if its first slot leaves the window."""
        # As in the paper, the built-in decoders iterate only once the window is full.
        iterates = is_due or self._settings.function
        self._visitor.iterations = self._settings.iterations if iterates else 1
        self._visitor(self, self._codewords_gone, len(self._entries))
        if is_due:
            leaving = self._demapped(0)
            if leaving.bits is None:
                leaving.bits = (leaving.llrs < 0).astype(np.uint8)
            if self._soft:
                self.extrinsic_llrs(0)
            self.decoded.append(self._entries.pop(0))
            self._codewords_gone += 1

    def passed(self, position: int) -> bool:
        return self._entries[position].passed

    def demap(self, position: int, own_priors: bool) -> bool:
        """Demaps those of the codeword's slots that have new priors."""
        entry = self._entries[position]
        k, passes = entry.number, entry.demapper_passes
        for delay in [] if entry.passed else sorted(set(self._scheme.delays)):
            priors = np.array(
                [self._prior(k, k + delay - d, i, own_priors) for i, d in enumerate(self._delays)]
            )
            if not np.array_equal(priors, entry.priors_used.get(delay, [])):
                own = self._delays == delay
                entry.demapped[own] = self._demap_slot(k + delay, priors)[own]
                entry.priors_used[delay] = priors
                entry.demapper_passes += 1
        if entry.demapper_passes == passes:
            return False
        llrs = from_sub_blocks(self._scheme, entry.demapped)
        entry.llrs = llrs.clip(-MAX_CHANNEL_LLR, MAX_CHANNEL_LLR)
        return True

    def decode(self, position: int, limit: int) -> bool:
        entry = self._demapped(position)
        if not entry.passed:
            limit = limit or self._settings.ldpc_iterations or DEFAULT_LDPC_ITERATIONS
            entry.passed, iterations = entry.ldpc.decode(entry.llrs, limit)
            entry.iterations += iterations
            entry.bits, entry.extrinsic_llrs = entry.ldpc.bits, entry.ldpc.extrinsic
            entry.is_ripe = False
            self._publish_beliefs(entry)
        return entry.passed

    def llrs(self, position: int) -> Array:
        return self._entries[position].llrs.copy()

    def extrinsic_llrs(self, position: int) -> Array:
        entry = self._entries[position]
        if entry.passed and not entry.is_ripe:
            entry.ldpc.ripen()
            entry.extrinsic_llrs, entry.is_ripe = entry.ldpc.extrinsic, True
        return entry.extrinsic_llrs.copy()

    def assign_llrs(self, position: int, llrs: Array) -> None:
        if not (entry := self._demapped(position)).passed:
            entry.llrs = llrs.astype(np.float64).clip(-MAX_CHANNEL_LLR, MAX_CHANNEL_LLR)

    def assign_extrinsic_llrs(self, position: int, llrs: Array, bits: Array, passes: bool) -> None:
        if not (entry := self._demapped(position)).passed:
            entry.extrinsic_llrs, entry.passed = llrs.astype(np.float64), passes
            entry.is_ripe = True
            if passes or not entry.iterations:
                entry.bits = bits
            self._publish_beliefs(entry)

    def _demapped(self, position: int) -> Entry:
        if not self._entries[position].demapper_passes:
            self.demap(position, False)
        return self._entries[position]

    def _demap_slot(self, t: int, priors: Array) -> Array:
        return np.asarray(self._signs * self._slots[t](self._signs * priors))

    def _prior(self, k: int, source: int, label_bit: int, own_priors: bool) -> Array:
        if self._is_fill(source) and self._rule.hears_earlier:
            return np.full(self._scheme.slot_symbols, CERTAIN)
        if source in self._beliefs and (
            own_priors if source == k else self._rule.hears(source - k)
        ):
            return np.asarray(self._beliefs[source][label_bit])
        return np.zeros(self._scheme.slot_symbols)

    def _publish_beliefs(self, entry: Entry) -> None:
        if self._rule.is_told_the_truth:
            return
        if entry.passed and entry.bits is not None:
            self._beliefs[entry.number] = self._certain(entry.bits)
        else:
            self._beliefs[entry.number] = to_sub_blocks(self._scheme, entry.extrinsic_llrs, CERTAIN)

    def _certain(self, bits: Array) -> Array:
        return to_sub_blocks(self._scheme, np.where(bits, -CERTAIN, CERTAIN), CERTAIN)

    def _is_fill(self, k: int) -> bool:
        in_frame = k % self._scheme.frame_slots < self._scheme.frame_codewords
        return not (0 <= k < self._tail_start and in_frame)
