# SPDX-License-Identifier: GPL-3.0-or-later
"""How little Eb/N0 a constellation needs at a code rate."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...channels.fading import parse_channel
from ...constellations import ConstellationSource, load_constellation
from ...constellations.capacity import Capacities, shannon_limit
from ...scheme import check_delays


@dataclass(frozen=True)
class CapacityLimits:
    """Eb/N0 in dB where each capacity equals the code rate, for an endless frame.

    Attributes:
        delays: Those that `dbicm` is for.
        bit_capacities: Of each label bit at the `dbicm` limit, given the bits with a longer delay.
        shannon: That of Gaussian symbols, which carry as many bits each.
    """

    cm: float
    dbicm: float
    bicm: float
    delays: tuple[int, ...]
    bit_capacities: tuple[float, ...]
    shannon: float = math.nan


def capacity_limits(
    constellation: ConstellationSource,
    rate: float,
    delays: Sequence[int] | None = None,
    *,
    max_delay: int = 1,
    channel: str = "awgn",
) -> CapacityLimits:
    """Returns the limits of Shannon, coded modulation, DBICM and BICM.

    With no `delays`, it searches for the best ones up to `max_delay`. `channel` is as in
    `simulate`. In fading, the limits are for a codeword that meets very many gains.
    """
    points = load_constellation(constellation)
    capacities = Capacities(points, parse_channel(channel))
    m = capacities.m
    if delays is None:
        delays = capacities.best_delays(rate, max_delay)[0]
    delays = check_delays(delays, points)
    cm, dbicm, bicm = (capacities.limit(rate, pattern) for pattern in (None, delays, [0] * m))
    bits = tuple(map(float, capacities.delayed_bits(dbicm, delays)))
    per_bit = 10 * math.log10(m * rate)
    shannon = shannon_limit(m * rate, capacities.fading) - per_bit
    return CapacityLimits(cm - per_bit, dbicm - per_bit, bicm - per_bit, delays, bits, shannon)
