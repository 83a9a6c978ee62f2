# SPDX-License-Identifier: GPL-3.0-or-later
"""Error-rate curves: sweeps, their statistics, results files and plots."""

from .results import ErrorRates
from .sweep import simulate

__all__ = ["ErrorRates", "simulate"]
