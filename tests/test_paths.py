# SPDX-License-Identifier: GPL-3.0-or-later
"""`-`, `~`, devices and odd names, in the commands other than `tx` and `rx`."""

import csv
import os
import subprocess

import pytest
from gnuradio import dbicm
from support import command_line

SWEEP = ("--ebn0", "0,1", "--max-codewords", 4, "--workers", 1)


def piped(data, *arguments):
    result = subprocess.run(command_line(*arguments), input=data, capture_output=True, timeout=200)
    assert result.returncode == 0, result.stderr
    assert result.stderr  # the report
    return result.stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_scheme_its_curve_and_its_plot_pass_through_pipes(tmp_path):
    scheme = piped(b"", "info", "--preset", "paper-16qam", "--save", "/dev/stdout")
    table = piped(scheme, "ber", "--scheme", "-", *SWEEP, "--output", "-")
    assert [row["ebn0_db"] for row in csv.DictReader(table.decode().splitlines())] == ["0", "1"]
    image = piped(table, "plot", "-", "--output", "-")
    assert image.startswith(b"\x89PNG")
    assert image.endswith(b"IEND\xaeB`\x82")
    assert not list(tmp_path.iterdir())


def test_home_null_and_latin_1(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    name = os.fsdecode(b"~/caf\xe9")
    dbicm.preset("paper-16qam").code.save(f"{name}.qc")
    sweep = "ber", "--code", f"{name}.qc", "--constellation", "16qam", *SWEEP
    cli(*sweep, "--output", os.devnull)
    first = cli(*sweep, "--output", f"{name}.csv")
    assert cli(*sweep, "--output", f"{name}.csv", "--time-limit", 0) == first  # it resumes
    cli("info", "--code", f"{name}.qc", "--constellation", "16qam", "--save", f"{name}.json")
    cli("plot", f"{name}.csv", "--output", f"{name}.svg")
    cli("plot", f"{name}.csv", "--output", os.devnull)
    names = sorted(os.fsencode(path.name) for path in tmp_path.glob("*caf*"))
    assert names == [b"caf\xe9." + end for end in (b"csv", b"json", b"qc", b"svg")]
    assert dbicm.load_scheme(f"{name}.json").code.k == 4050
