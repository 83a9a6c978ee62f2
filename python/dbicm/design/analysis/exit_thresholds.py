# SPDX-License-Identifier: GPL-3.0-or-later
"""The least Eb/N0 at which a decoder converges, for an endless codeword."""

import math
from collections.abc import Sequence

import numpy as np

from ...arguments import Array
from ...constellations.capacity import Capacities
from ...scheme import Scheme, check_scheme, settings_for, signal_for
from ...scheme.settings import ReceiverSettings
from .ensemble import Ensemble, ensemble_of

GRID_DB = 0.1
SEARCH_DB = 12  # above the capacity limit
PATIENT_ITERATIONS = 2000
FED_BACK = -1.0  # in place of a fixed prior: whatever the other codeword's decoder knows


class Analysis:
    """Thresholds of many ensembles, for one constellation, delays and decoder."""

    def __init__(
        self, points: Array, delays: Sequence[int], settings: ReceiverSettings, rate: float
    ):
        self._capacities = Capacities(points)
        self._tables: dict[int, Array] = {}
        self._lowest = self._capacities.limit(min(rate, 0.999), None)
        self.distances = np.subtract.outer(delays, delays).astype(np.intp)
        rule = settings.rule
        # A decoder that never returns hears only codewords that are decoded, or the truth.
        self.fixed_priors = rule.hears(self.distances) * (FED_BACK if rule.revisits else 1.0)
        self._codewords = settings.window - max(delays) if rule.revisits and max(delays) else 1

    def bit_channels(self, esn0_db: float) -> Array:
        index, share = divmod(esn0_db / GRID_DB, 1)
        for step in (int(index), int(index) + 1):
            if step not in self._tables:
                self._tables[step] = self._capacities.bit_channels(step * GRID_DB)
        return (1 - share) * self._tables[int(index)] + share * self._tables[int(index) + 1]

    def iterations(self, ensemble: Ensemble, esn0_db: float, limit: int) -> float:
        from .exit import iterations_needed

        window = (self.distances, self.fixed_priors, self._codewords)
        return float(iterations_needed(ensemble, self.bit_channels(esn0_db), *window, limit))

    def threshold(
        self, ensemble: Ensemble, iterations: int, precision: float = 0.002, below: float = math.inf
    ) -> float:
        """Es/N0 in dB, or infinity if it is not `below` the given one, which is quick to tell."""
        low, high = self._lowest - 4, min(below, self._lowest + SEARCH_DB)
        if self.iterations(ensemble, high, iterations) == math.inf:
            return math.inf
        step = 0.02 if below < math.inf else SEARCH_DB
        while high - low > precision:
            middle = max(high - step, (low + high) / 2)
            if self.iterations(ensemble, middle, iterations) < math.inf:
                high, step = middle, 3 * step
            else:
                low = middle
        return high


def analysis_of(scheme: Scheme, decoder: str | None, window: int | None) -> Analysis:
    settings = settings_for(check_scheme(scheme), decoder=decoder, window=window)
    return Analysis(scheme.constellation, scheme.delays, settings, scheme.code.rate)


def exit_threshold(scheme: Scheme, decoder: str | None = None, window: int | None = None) -> float:
    """Returns the EXIT threshold as Eb/N0 in dB, or infinity if the decoder never converges.

    "bicm" is analysed with no delays, as `simulate` sends it. A real waterfall lies higher, by
    about 0.2 dB at N = 64800 and more for shorter codes.
    """
    signal = signal_for(check_scheme(scheme), decoder)
    esn0_db = analysis_of(scheme, decoder, window).threshold(
        ensemble_of(scheme), PATIENT_ITERATIONS
    )
    return esn0_db - 10 * math.log10(signal.spectral_efficiency)
