# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in files and pipes: SigMF, WAV and raw, and a recording as the channel of a sweep."""
