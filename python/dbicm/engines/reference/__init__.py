# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference engine: the paper's equations in floating point, written to be read.

It is the oracle for the fast engine. An LLR is ln P(0)/P(1).
"""

from .decoder import Decoder
from .modem import demap, transmit

__all__ = ["Decoder", "demap", "transmit"]
