# SPDX-License-Identifier: GPL-3.0-or-later
"""A synchronised packet link for radios."""

from .blocks import link_rx, link_tx

__all__ = ["link_rx", "link_tx"]
