# SPDX-License-Identifier: GPL-3.0-or-later
"""Capacity limits, EXIT analysis, and the design of codes and interleavers."""

from .designer import design_code, design_interleaver
from .limits import CapacityLimits, capacity_limits
from .thresholds import exit_threshold

__all__ = [
    "CapacityLimits",
    "capacity_limits",
    "design_code",
    "design_interleaver",
    "exit_threshold",
]
