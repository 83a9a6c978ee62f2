# SPDX-License-Identifier: GPL-3.0-or-later
"""The level of `dbicm tx`: what it reports, what it refuses, and what still crosses."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dbicm.cli import main
from support import noisy

DATA = np.random.default_rng(0).bytes(30000)
PRESET = ("--preset", "paper-16qam")


@pytest.fixture(autouse=True)
def file_to_send(empty_folder):
    Path("sent").write_bytes(DATA)


def level_in(report):
    return float(re.search(r"at a level of (\S+) dBFS", report)[1])


def level_of_air():
    return 10 * np.log10(np.mean(abs(np.fromfile("air", np.complex64)) ** 2))


@pytest.mark.parametrize("sent", [["sent"], ["sent", "--stream"], ["--test-pattern", 20]])
@pytest.mark.parametrize(
    ("flags", "level_db"),
    [([], None), (["--level", "max"], None), (["--level", -4, "--backoff", 3], -7)],
)
def test_the_report_gives_the_level_of_the_samples(cli, sent, flags, level_db):
    reported = level_in(cli("tx", *sent, *PRESET, "--sink", "file:air", *flags))
    assert reported == pytest.approx(level_of_air(), abs=0.2)
    assert level_db in (None, reported)
    assert (reported > -6) == ("max" in flags)


def test_a_file_crosses_at_the_highest_level_and_is_not_called_clipped(cli):
    flags = *PRESET, "--samples-per-symbol", 4, "--format", "ci8"
    refusal = cli("tx", "sent", *flags, "--sink", "file:air", "--level", 0, status=1)
    highest = re.search(r"--level is 0, and this scheme takes at most ([-\d.]+)", refusal)[1]
    assert not Path("air").exists()
    cli("tx", "sent", *flags, "--sink", "file:air", "--level", highest)
    cli("rx", *flags, "--source", "file:air", "--output", "copy")
    assert Path("copy").read_bytes() == DATA
    wrong_rate = "--source", "file:air", "--samples-per-symbol", 7
    assert "signal of another width" in cli("rx", *flags, *wrong_rate, status=1)


@pytest.mark.parametrize("seed", range(3))
def test_a_peak_preset_crosses_noise_that_is_set_against_full_scale(cli, seed):
    oversampling, full_scale_esn0_db = 4, 11.7
    rate = "--samples-per-symbol", oversampling
    cli("tx", "sent", "--preset", "peak-3", *rate, "--sink", "file:air")
    air = np.pad(np.fromfile("air", np.complex64), 5000)
    assert abs(air).max() <= 1
    noisy(air, oversampling * 10 ** (-full_scale_esn0_db / 10), seed).tofile("air")
    assert "Preset peak-3" in cli("rx", *rate, "--source", "file:air", "--output", "copy")
    assert Path("copy").read_bytes() == DATA


def test_a_level_that_rounding_would_drown_is_warned_of(capsys):
    words = ["tx", "sent", *PRESET, "--sink", "file:air", "--format", "ci8", "--level"]
    assert main([*words, "-30"]) == 0
    assert not capsys.readouterr().err
    assert main([*words, "-43"]) == 0
    assert "rounding to ci8 leaves an Es/N0 of 10 dB" in capsys.readouterr().err
