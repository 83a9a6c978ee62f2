# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the folder under a prefix where this Python looks for packages, or else the usual one."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = (Path(folder) for folder in site.getsitepackages())
under_prefix = [
    path.relative_to(prefix) for path in searched if path.is_relative_to(prefix / "lib")
]
print(*under_prefix[:1] or ["lib/python{}.{}/site-packages".format(*sys.version_info)], end="")
