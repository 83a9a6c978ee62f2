# SPDX-License-Identifier: GPL-3.0-or-later
"""What the two engines share: their settings, the estimate of the noise, and what they give."""
