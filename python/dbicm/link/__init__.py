# SPDX-License-Identifier: GPL-3.0-or-later
"""A synchronised packet link for radios.

Its pulse, limiter and levels need no GNU Radio, so this file imports nothing.
"""
