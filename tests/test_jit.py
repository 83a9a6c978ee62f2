# SPDX-License-Identifier: GPL-3.0-or-later
"""Numba's cache."""

import os
import shutil
from pathlib import Path

from gnuradio import dbicm
from support import ROOT, run_command


def test_an_install_that_cannot_be_written_needs_no_home_folder(tmp_path):
    """Root may write anywhere, so a file stands in the way of each folder that Numba could use."""
    package = tmp_path / "gnuradio/dbicm"
    built = Path(dbicm.__file__).parent
    shutil.copytree(built, package, ignore=shutil.ignore_patterns("__pycache__"))
    for init in package.rglob("__init__.py"):
        init.with_name("__pycache__").touch()
    environment = {"PYTHONPATH": str(tmp_path), "HOME": os.devnull, "PATH": os.environ["PATH"]}
    sweep = "--preset", "paper-16qam", "--engine", "reference", "--ebn0", 5, "--max-codewords", 1
    result = run_command("ber", *sweep, env=environment)
    assert (result.returncode, result.stderr) == (0, "")


def test_only_one_module_calls_numba():
    sources = (ROOT / "python/dbicm").rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text()] == ["jit.py"]
