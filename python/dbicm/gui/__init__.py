# SPDX-License-Identifier: GPL-3.0-or-later
"""The Qt widgets. Nothing imports Qt until a window is made, since a system may have none."""
