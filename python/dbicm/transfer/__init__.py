# SPDX-License-Identifier: GPL-3.0-or-later
"""Files and streams across the link, between a sink and a source of samples."""
