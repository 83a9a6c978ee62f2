# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio.driver import process
from hypothesis import HealthCheck, settings
from radio_bench import NO_NETWORK, Bench, driver_environment

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Most tests send a few codewords at the N0 of whole frames, and draw no curve from them."""
    config.addinivalue_line("filterwarnings", "ignore:with its tail")
    config.addinivalue_line("filterwarnings", "ignore:.* holds points of gr-dbicm 0.2.0")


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


HOST = process.COMMAND


@pytest.fixture(autouse=True)
def no_radio(monkeypatch):
    """Only `bench` may open one: a real driver would search the network."""
    monkeypatch.setattr(process, "COMMAND", ["false"])


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def driver_variables(tmp_path_factory):
    own = tmp_path_factory.getbasetemp()
    return driver_environment(own.parent if "PYTEST_XDIST_WORKER" in os.environ else own)


@pytest.fixture
def bench(no_radio, empty_folder, driver_variables, tmp_path, monkeypatch):
    """The test driver's radios. Start any other program that opens them behind NO_NETWORK."""
    bench = Bench(tmp_path / "bench")
    for name, value in (driver_variables | {"DBICM_TEST_BENCH": str(bench.folder)}).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(process, "COMMAND", [*NO_NETWORK, *HOST])
    return bench
