# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser's stages, each alone. stages/ holds the tests."""

import math
import subprocess

import pytest
from gnuradio import dbicm
from gnuradio.dbicm.link.band import Band
from gnuradio.dbicm.link.waveform import front_end_tables
from support import BUILD


@pytest.mark.parametrize("seed", range(2))
def test_each_stage_meets_its_closed_form_or_bound(tmp_path, seed):
    paths = [tmp_path / "narrow", tmp_path / "wide"]
    for path, band in zip(paths, (Band(2), Band(80, math.inf)), strict=True):
        path.write_bytes(front_end_tables([dbicm.preset("paper-16qam")], band))
    program = BUILD / "tests/link/stages/stage-tests"
    result = subprocess.run([program, *paths, str(seed)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert int(result.stdout.split()[0]) > 20  # those that passed
