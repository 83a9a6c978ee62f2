# SPDX-License-Identifier: GPL-3.0-or-later
"""Where samples come from and go to: a radio, or a file of `recordings`."""
