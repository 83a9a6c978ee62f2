# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest
from gnuradio.dbicm.cli import main
from hypothesis import HealthCheck, settings
from stand_in_radios import Bench

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Runs the command in this process. It returns the output, or the one line of an error."""

    def run(*arguments, status=0):
        capsys.readouterr()
        assert main(list(map(str, arguments))) == status, capsys.readouterr().err
        output = capsys.readouterr()
        if status == 0:
            return output.out
        assert len(output.err.splitlines()) == 1, output.err
        return output.err

    return run


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """An empty folder, and stand-ins for the drivers: a real one would search the network."""
    monkeypatch.chdir(tmp_path)
    bench = Bench()
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", bench.uhd)
    monkeypatch.setitem(sys.modules, "gnuradio.soapy", bench.soapy)
    return bench
