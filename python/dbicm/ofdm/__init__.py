# SPDX-License-Identifier: GPL-3.0-or-later
"""DBICM over OFDM, with GNU Radio's own synchroniser and header."""
