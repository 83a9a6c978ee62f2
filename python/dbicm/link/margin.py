# SPDX-License-Identifier: GPL-3.0-or-later
"""The Es/N0 that a scheme needs, from which the link counts its margin."""

import math
from functools import lru_cache

from .. import presets
from ..constellations import factors
from ..scheme.outline import AnyScheme, loaded

# Good codes work this far above the capacity of their bit channels, give or take 0.3 dB.
CODE_GAP_DB = 0.8
# Beyond so many points a capacity takes seconds, so this gap to Shannon's limit stands in.
MOST_POINTS, SHANNON_GAP_DB = 64, 2


@lru_cache(maxsize=32)
def needed_esn0_db(given: AnyScheme) -> float:
    """A preset's is measured, and any other's is an estimate."""
    if (measured := presets.needed_esn0_db(given)) is not None:
        return measured
    scheme = loaded(given)
    if max(len(points) for _, points in factors(scheme.constellation)) > MOST_POINTS:
        return 10 * math.log10(2**scheme.spectral_efficiency - 1) + SHANNON_GAP_DB
    from ..constellations.capacity import Capacities

    rate = min(max(scheme.code.rate, 0.001), 0.999)
    return Capacities(scheme.constellation).limit(rate, scheme.delays) + CODE_GAP_DB
