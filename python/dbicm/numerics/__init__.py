# SPDX-License-Identifier: GPL-3.0-or-later
"""What numerical code shares: the compiler, and the generator behind the signal."""
