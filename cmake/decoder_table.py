# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes Python's table of decoders as the rows of a C++ map: decoder_table.py SOURCE OUTPUT."""

import runpy
import sys
from pathlib import Path

rows = []
for name, (schedule, *flags) in runpy.run_path(sys.argv[1])["DECODERS"].items():
    fields = ", ".join([f"visit_order::{schedule.__name__}", *(str(f).lower() for f in flags)])
    rows.append(f'{{"{name}", {{{fields}}}}},\n')
Path(sys.argv[2]).write_text("".join(rows))
