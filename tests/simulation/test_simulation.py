# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep and its statistics."""

import csv
import itertools
import os
import pickle
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.flat import RandomSource
from gnuradio.dbicm.simulation import cluster
from gnuradio.dbicm.simulation.batch import RECORD
from gnuradio.dbicm.simulation.cluster import run_pickled
from gnuradio.dbicm.simulation.statistics import count
from gnuradio.dbicm.simulation.sweep import Sweep
from scipy import sparse, stats
from support import command_line, run_command, short_scheme

SCHEME = short_scheme(frame_slots=21)
SWEEP = {"ebn0_db": [5.6, 6.0], "decoder": "bicm,windowed", "min_errors": 40, "max_codewords": 700}
LONG_SWEEP = [
    "ber",
    "--code",
    "dvbs2-short-2/3",
    "--constellation",
    "32apsk-3/4",
    "--delays",
    "0,0,1,0,1",
    "--frame-slots",
    "21",
    "--ebn0",
    "5.9,6.0",
    "--max-codewords",
    "4000",
]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def wait_for_rows(path, process):
    while not rows_of(path):
        assert process.poll() is None
        time.sleep(0.02)


@pytest.mark.parametrize("constellation", ["qpsk", "16qam"])
def test_uncoded_error_rates_match_their_closed_forms(constellation):
    uncoded = dbicm.Scheme(sparse.csr_matrix((1, 4000)), constellation)
    points = dbicm.simulate(uncoded, [2, 6], min_errors=10**6, max_codewords=1000)
    for point in points:
        ratio = 10 ** (point.ebn0_db / 10)
        a = (0.8 * ratio) ** 0.5
        expected = {
            "qpsk": stats.norm.sf((2 * ratio) ** 0.5),
            "16qam": stats.norm.sf([a, 3 * a, 5 * a]) @ [3 / 4, 1 / 2, -1 / 4],
        }
        assert point.ber == pytest.approx(expected[constellation], rel=0.03)


def test_the_noise_is_gaussian():
    noise = np.zeros(500_000, np.complex64)
    RandomSource(1).add_noise(noise, 2.0)
    assert stats.kstest(noise.view(np.float32), "norm").pvalue > 0.01
    assert abs(np.mean(noise**2)) < 0.01


def test_intervals_cover_bursty_errors():
    random = np.random.default_rng(1)
    covered = np.zeros(2)
    for _ in range(400):
        runs = random.geometric([1 / 180, 1 / 20], size=(60, 2)).astype(np.intp).ravel()
        records = np.zeros(3000, RECORD)
        wrong = np.repeat(np.arange(len(runs)) % 2, runs)[500:3500]
        records["bit_errors"] = wrong * random.integers(1, 200, 3000)
        counts = count(records, burst_gap=1)
        (low, high), (bit_low, bit_high) = counts.fer_interval(), counts.ber_interval(1000)
        covered += [low <= 0.1 <= high, bit_low <= 0.01 <= bit_high]
    assert (covered / 400 >= 0.94).all()


def test_single_errors_get_the_exact_poisson_interval():
    records = np.zeros(1000, RECORD)
    records["bit_errors"][::100] = 1
    assert count(records, 1).fer_interval() == pytest.approx((4.795e-3, 18.39e-3), rel=1e-3)


def test_counts_depend_on_the_seed_and_not_on_the_workers():
    one = dbicm.simulate(SCHEME, workers=1, **SWEEP)
    assert one == dbicm.simulate(SCHEME, workers=5, **SWEEP)
    assert one != dbicm.simulate(SCHEME, seed=1, **SWEEP)
    assert all(point.codeword_errors >= 40 or point.codewords == 700 for point in one)
    assert one[0].esn0_db == pytest.approx(5.6 + 10 * np.log10(10 / 3))
    assert one[2].esn0_db == pytest.approx(5.6 + 10 * np.log10(10 / 3 * 20 / 21))


def test_the_decoders_rank_as_their_priors_do():
    points = dbicm.simulate(
        SCHEME, 5.7, decoder="bicm,conventional,windowed,genie", max_codewords=300
    )
    assert [point.ber for point in points] == sorted({point.ber for point in points}, reverse=True)


def test_both_engines_have_the_genie():
    fast, exact = (
        dbicm.simulate(SCHEME, 5.8, decoder="genie", engine=engine, max_codewords=24)[0]
        for engine in ("fast", "reference")
    )
    assert fast.codeword_errors == exact.codeword_errors == 0
    assert fast.mean_ldpc_iterations == pytest.approx(exact.mean_ldpc_iterations, rel=0.12)


@pytest.mark.parametrize("step", [1e6, -1e6])
def test_a_step_of_the_date_changes_nothing(monkeypatch, step):
    dates, reports = itertools.count(2e9, step), []
    monkeypatch.setattr(time, "time", lambda: next(dates))
    monkeypatch.setattr(Sweep, "REPORT_SECONDS", 0)
    (point,) = dbicm.simulate(
        SCHEME, 9, time_limit=200, max_codewords=200, progress=lambda *told: reports.append(told)
    )
    assert point.codewords == 200 and len(reports) > 1


def test_a_batch_carries_its_seconds_to_a_machine_with_another_clock(monkeypatch):
    def elsewhere(batch, stop):
        with monkeypatch.context() as there:
            there.setattr("gnuradio.dbicm.simulation.batch.time", Mock(monotonic=lambda: 1e12))
            return pickle.loads(run_pickled(pickle.dumps(batch)))

    monkeypatch.setattr("gnuradio.dbicm.simulation.workers.run_batch", elsewhere)
    (point,) = dbicm.simulate(SCHEME, 9, time_limit=20, max_codewords=200, workers=1)
    assert point.codewords == 200


def test_a_floor_ends_the_curve_and_a_time_limit_the_sweep():
    points = dbicm.simulate(SCHEME, [5, 7, 8], ber_floor=1e-3, max_codewords=50)
    assert [point.ebn0_db for point in points] == [5, 7]
    (point,) = dbicm.simulate(SCHEME, 9, time_limit=0.5, max_codewords=10**12)
    assert 0 < point.codewords < 10**12


def test_a_sweep_can_be_extended(tmp_path):
    dbicm.simulate(SCHEME, 6.0, min_errors=3, max_codewords=33, output=tmp_path / "r.csv")
    dbicm.simulate(SCHEME, output=tmp_path / "r.csv", **SWEEP)
    dbicm.simulate(SCHEME, output=tmp_path / "fresh.csv", **SWEEP)
    assert sorted(map(str, rows_of(tmp_path / "r.csv"))) == sorted(
        map(str, rows_of(tmp_path / "fresh.csv"))
    )


@pytest.mark.parametrize(
    ("scheme", "changes", "column"),
    [
        (SCHEME, {"seed": 1}, "seed"),
        (SCHEME, {"window": 3}, "window"),
        (SCHEME, {"engine": "reference"}, "engine"),
        (SCHEME.replace(delays=[1, 0, 1, 0, 0]), {}, "delays"),
        (SCHEME.replace(interleaver="identity"), {}, "fingerprint"),
    ],
)
def test_other_settings_never_touch_the_file(tmp_path, scheme, changes, column):
    path = tmp_path / "r.csv"
    dbicm.simulate(SCHEME, 7, max_codewords=5, output=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"r.csv: line 2: {column}"):
        dbicm.simulate(scheme, 7, max_codewords=5, output=path, **changes)
    assert path.read_bytes() == before


def test_a_foreign_file_is_left_alone(tmp_path):
    (tmp_path / "r.csv").write_text("my,own\n1,2\n")
    with pytest.raises(ValueError, match="no results file"):
        dbicm.simulate(SCHEME, 7, output=tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text() == "my,own\n1,2\n"


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "r.csv"
    assert run_command(*LONG_SWEEP, "--output", path).returncode == 0
    return rows_of(path)


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes(tmp_path, uninterrupted, blow):
    arguments = [*LONG_SWEEP, "--output", tmp_path / "r.csv"]
    process = subprocess.Popen(
        command_line(*arguments, "--workers", 1),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for_rows(tmp_path / "r.csv", process)
    process.send_signal(blow)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert rows_of(tmp_path / "r.csv") != uninterrupted
    assert run_command(*arguments).returncode == 0
    assert rows_of(tmp_path / "r.csv") == uninterrupted


@contextmanager
def dask_process(kind, *arguments, folder, **environment):
    command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1"]
    local = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    process = subprocess.Popen(
        [*command, *local, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stderr=subprocess.DEVNULL,
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(tmp_path):
    """It has no gr-dbicm, and needs none."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    with dask_process("scheduler", "--port", port, folder=tmp_path, PYTHONPATH="") as process:
        process.address = f"tcp://127.0.0.1:{port}"
        yield process


def dask_worker(scheduler, folder, **environment):
    options = "--nthreads", "1", "--no-nanny"
    return dask_process("worker", scheduler.address, *options, folder=folder, **environment)


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path, scheduler, uninterrupted):
    with dask_worker(scheduler, tmp_path) as doomed, dask_worker(scheduler, tmp_path):
        arguments = [*LONG_SWEEP, "--output", tmp_path / "r.csv", "--scheduler", scheduler.address]
        process = subprocess.Popen(command_line(*arguments))
        wait_for_rows(tmp_path / "r.csv", process)
        doomed.kill()
        assert process.wait(timeout=200) == 0
    assert rows_of(tmp_path / "r.csv") == uninterrupted


def test_a_cluster_runs_a_scripts_own_functions(tmp_path, scheduler):
    def channel(symbols, n0, random):
        if n0 < 0.01:
            raise LookupError("too quiet")
        return symbols + random.normal(0, (n0 / 2) ** 0.5, (len(symbols), 2)) @ [1, 1j]

    def decoder(window):
        return [codeword.decode() for codeword in window if codeword.demap()]

    sweep = {"channel": channel, "decoder": decoder, "max_codewords": 40}
    with dask_worker(scheduler, tmp_path):
        there = dbicm.simulate(SCHEME, 5.7, scheduler=scheduler.address, **sweep)
        with pytest.raises(LookupError, match="too quiet"):
            dbicm.simulate(SCHEME, 30, scheduler=scheduler.address, **sweep)
    assert there == dbicm.simulate(SCHEME, 5.7, **sweep)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("__init__.py", "raise ModuleNotFoundError('no module')", "cannot import gr-dbicm"),
        ("simulation/batch.py", "# changed", f"has gr-dbicm {dbicm.__version__}+"),
    ],
)
def test_a_worker_needs_this_very_module(tmp_path, scheduler, file, text, message):
    package = shutil.copytree(Path(dbicm.__file__).parent, tmp_path / "site/gnuradio/dbicm")
    with (package / file).open("a") as source:
        print(text, file=source)
    with dask_worker(scheduler, tmp_path, PYTHONPATH=str(tmp_path / "site")):
        result = run_command(*LONG_SWEEP, "--scheduler", scheduler.address)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert "the Dask worker at tcp://127.0.0.1" in line
    assert message in line


@pytest.mark.parametrize(
    ("victim", "message"), [("worker", "no workers"), ("scheduler", "is gone")]
)
def test_a_cluster_that_dies_ends_the_sweep(tmp_path, scheduler, monkeypatch, victim, message):
    path = tmp_path / "r.csv"
    with dask_worker(scheduler, tmp_path) as worker:

        def strike():
            wait_for_rows(path, worker)
            monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 1)
            (worker if victim == "worker" else scheduler).kill()

        threading.Thread(target=strike, daemon=True).start()
        with pytest.raises(ConnectionError, match=message):
            dbicm.simulate(SCHEME, 9, max_codewords=10**9, scheduler=scheduler.address, output=path)
    assert int(rows_of(path)[0]["codewords"]) > 0
