# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports the freshly built blocks from the folder that the argument names."""

import sys
from importlib import import_module

sys.path.insert(0, sys.argv[1])
try:
    import_module("gnuradio.dbicm._blocks")
except ImportError as error:
    sys.exit(str(import_module("gnuradio.dbicm.installation").explained(error)))
