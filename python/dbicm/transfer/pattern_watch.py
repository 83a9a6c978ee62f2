# SPDX-License-Identifier: GPL-3.0-or-later
"""Live error rates of the test pattern, for the three decoders side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ..link.pattern_meter import PatternMeter, PatternSubframe, Result
from ..scheme import Scheme
from ..scheme.outline import AnyScheme, loaded
from ..scheme.settings import ReceiverSettings

DECODERS = ("bicm", "conventional", "windowed")


@dataclass
class Totals:
    codewords: int = 0
    codeword_errors: int = 0
    bits: int = 0
    bit_errors: int = 0

    def add(self, results: Sequence[Result], k: int) -> None:
        self.codewords += len(results)
        self.codeword_errors += sum(result.bit_errors > 0 for result in results)
        self.bits += k * len(results)
        self.bit_errors += sum(result.bit_errors for result in results)


class PatternWatch:
    """The totals start again when the pattern comes in another scheme.

    Attributes:
        totals: For each decoder. Empty until a pattern is heard.
        subframes: How many it has taken.
        ended: Whether the last subframe was the pattern's last.
    """

    def __init__(
        self, schemes: Sequence[AnyScheme], settings_of: Callable[[Scheme], ReceiverSettings]
    ):
        self.schemes, self._settings_of = schemes, settings_of
        self._index: int | None = None
        self._meters: dict[str, PatternMeter] = {}
        self._k = 0
        self.totals: dict[str, Totals] = {}
        self.ended, self.subframes = False, 0

    def take(self, subframe: PatternSubframe) -> None:
        if subframe.scheme != self._index:
            self._index, scheme = subframe.scheme, loaded(self.schemes[subframe.scheme])
            settings, self._k = self._settings_of(scheme), scheme.code.k
            self._meters = {d: PatternMeter(scheme, replace(settings, decoder=d)) for d in DECODERS}
            self.totals = {decoder: Totals() for decoder in DECODERS}
        for decoder, meter in self._meters.items():
            self.totals[decoder].add(meter.take(subframe), self._k)
        self.ended = subframe.is_last and subframe.is_bicm
        self.subframes += 1

    def finish(self) -> None:
        for decoder, meter in self._meters.items():
            self.totals[decoder].add(meter.finish(), self._k)
