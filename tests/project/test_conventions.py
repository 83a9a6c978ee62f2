# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's tools, and lists of its modules, look for."""

import shutil
import subprocess
import sys

import yaml
from gnuradio import dbicm
from support import ROOT


def test_gr_modtool_knows_the_module():
    command = [sys.executable, shutil.which("gr_modtool"), "info"]
    assert "Module name: dbicm" in subprocess.check_output(command, cwd=ROOT, text=True)


def test_the_manifest_and_the_citation_fit_the_module():
    manifest = yaml.safe_load((ROOT / "MANIFEST.md").read_text().partition("\n---\n")[0])
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert (manifest["title"], manifest["license"]) == (citation["title"], citation["license"])
    assert citation["version"] == dbicm.__version__
