# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduces Liao, Qiu and Yuan, "Windowed Decoding for Delayed Bit-Interleaved Coded
Modulation" (2021).
"""
