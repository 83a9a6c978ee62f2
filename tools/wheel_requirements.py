# SPDX-License-Identifier: GPL-3.0-or-later
"""The wheel's dependencies, for pyproject.toml. It pins the NumPy that GNU Radio runs with.

Otherwise pip would fetch a newer one for SciPy or Numba, and that would hide the system's.
"""

import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def dynamic_metadata(settings: Mapping[str, Any], project: Mapping[str, Any]) -> dict[str, Any]:
    # -I looks past pip's isolated build environment.
    probe = "from gnuradio import gr; import numpy; print(numpy.__version__)"
    found = subprocess.run([sys.executable, "-I", "-c", probe], capture_output=True, text=True)
    if found.returncode:
        raise SystemExit(
            f"{sys.executable} cannot import GNU Radio. Install it (Debian: apt install gnuradio), "
            "and make the virtual environment with /usr/bin/python3 -m venv --system-site-packages."
        )
    return {"dependencies": [f"numpy=={found.stdout.split()[-1]}", *settings["others"]]}
