# SPDX-License-Identifier: GPL-3.0-or-later
"""How the receiver gets from a wide band to the signal. lib/link/sync/front_end.h does the work."""

import math
from dataclasses import dataclass

import numpy as np

from ..arguments import real_number, show, unwrapped
from ..numerics.archive import Tables
from ..numerics.pulse import MOST_SHAPED_RATE, low_pass
from .filters import KAISER_BETA, filter_bank, whole_vectors

Search = float | str | None

MOST_ANTENNAS = 4
USUAL_RANGE = 0.25  # of the symbol rate, which the receiver always searches
LEAST_NARROW_RATE = 4  # samples a symbol, which leaves the decimator room to roll off
DECIMATOR_OUTPUTS = 12  # its length. Aliases of the signal's band are then 70 dB down.
LEAST_FRAME_SYMBOLS = 1536  # of a scan, of which 456 overlap with the next


@dataclass(frozen=True)
class Band:
    """`search` is how far to look to either side, in symbol rates."""

    samples_per_symbol: float
    search: float = 0
    antennas: int = 1

    @property
    def is_searched(self) -> bool:
        return self.search > USUAL_RANGE

    @property
    def decimation(self) -> int:
        if self.samples_per_symbol <= MOST_SHAPED_RATE and not self.is_searched:
            return 1
        return max(int(self.samples_per_symbol / LEAST_NARROW_RATE), 1)

    @property
    def narrow_rate(self) -> float:
        """The samples a symbol after the decimator."""
        return self.samples_per_symbol / self.decimation

    @property
    def channel_rate(self) -> float:
        """The samples a symbol in each channel of a scan."""
        return self.samples_per_symbol / 2 ** int(math.log2(self.samples_per_symbol / 2))

    def decimator_tables(self) -> Tables:
        factor = self.decimation
        taps = whole_vectors(DECIMATOR_OUTPUTS * factor)
        times = (np.arange(1, taps + 1) - taps // 2) / factor
        response = low_pass(times, 1 / 2, DECIMATOR_OUTPUTS, KAISER_BETA) / factor
        return {"decimation": factor, **filter_bank("decimator", np.tile(response, (2, 1)))}

    def scanner_tables(self) -> Tables:
        frame = 2 ** math.ceil(math.log2(LEAST_FRAME_SYMBOLS * self.samples_per_symbol))
        return {
            "frame_samples": frame,
            "channel_bins": round(frame * self.channel_rate / self.samples_per_symbol),
            "range": np.float64(min(self.search, self.samples_per_symbol / 2)),
        }


def check_search(search: object) -> float:
    search = unwrapped(search)
    if not isinstance(search, str):
        return 0 if search is None else real_number("search", search, 0)
    if search.lower() != "all":
        raise ValueError(
            f'search is {show(search)}, and must be a number of symbol rates, or "all"'
        )
    return math.inf
