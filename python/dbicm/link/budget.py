# SPDX-License-Identifier: GPL-3.0-or-later
"""The link budget of a scheme: what it carries, and how weak a signal it can take."""

import math

from ..scheme import Scheme
from .levels import Level, sent_at
from .margin import needed_esn0_db
from .waveform import payload_bytes_a_symbol

THERMAL_NOISE_DBM = -173.98  # in 1 Hz, at 290 K
# For the synchroniser's loss, and so that a packet of several codewords arrives too.
LINK_ALLOWANCE_DB = 0.3


def link_esn0_db(scheme: Scheme, samples_per_symbol: float, level_db: Level) -> float:
    """The Es/N0 at a receiver's input that delivers packets, with the limiter's distortion."""
    sent = sent_at(scheme, samples_per_symbol, level_db)
    return sent.full_scale_db(needed_esn0_db(scheme)) + sent.level_db + LINK_ALLOWANCE_DB


def sensitivity_dbm(esn0_db: float, symbol_rate: float, noise_figure_db: float) -> float:
    return THERMAL_NOISE_DBM + 10 * math.log10(symbol_rate) + noise_figure_db + esn0_db


def payload_rate(scheme: Scheme, symbol_rate: float) -> float:
    """In bits a second."""
    return 8 * payload_bytes_a_symbol(scheme) * symbol_rate
