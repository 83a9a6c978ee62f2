# SPDX-License-Identifier: GPL-3.0-or-later
"""What goes to and comes from disk: paths and text files."""
