# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm measure`, on its own model and through the real gr-uhd and gr-soapy."""

import csv
import math
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.link.band import Band
from gnuradio.dbicm.link.pattern import pattern_samples
from gnuradio.dbicm.link.pattern_finder import InputPowers, subframes_in
from gnuradio.dbicm.measuring import model_loop, planning, tone
from gnuradio.dbicm.measuring.attenuator import PREAMBLE_SCATTER_DB, DriftingLevel
from hypothesis import given
from hypothesis import strategies as st
from radio_bench import B200, HACKRF, NO_NETWORK, PLUTO
from scipy.special import ndtr
from support import command_line, wait_until

pytestmark = pytest.mark.usefixtures("empty_folder")

RATE = 1e6
TUNED = ["--frequency", "915M", "--sample-rate", RATE]
CURVES = ["--preset", "paper-16qam", "--max-codewords", 300, "--output", "air.csv"]


def both_ends(radio):
    return ["measure", "--sink", radio, "--source", radio, *TUNED]


def figure(report, name):
    return float(re.search(rf"^{name} +(?:TX )?([-+\d.]+)", report, re.MULTILINE)[1])


def rows(path="air.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def sent_gains(bench):
    return list(map(float, (bench.folder / "tx_gains").read_text().split()))


def noise(random, count, power):
    return (power / 2) ** 0.5 * random.standard_normal(2 * count, np.float32).view(np.complex64)


@pytest.mark.parametrize(("name", "esn0_db"), [("short-1", 1), ("paper-64qam", 9), ("short-5", 20)])
def test_the_measured_esn0_is_the_true_one(name, esn0_db):
    scheme, random, powers = dbicm.preset(name), np.random.default_rng(0), InputPowers()
    sent = np.concatenate(list(pattern_samples(scheme, 2, 1000)))
    heard = sent + noise(random, len(sent), 2 * np.mean(abs(sent) ** 2) / 10 ** (esn0_db / 10))
    for subframe in subframes_in(np.array_split(heard, 50), [scheme], Band(2)):
        powers.add(subframe)
    assert powers.esn0_db == pytest.approx(esn0_db, abs=0.09)


def errors_of_the_mean(true_db, seed, subframes=400):
    level, scatter = DriftingLevel(99), PREAMBLE_SCATTER_DB / subframes**0.5
    for own, measured in zip(
        true_db, np.random.default_rng(seed).normal(true_db, scatter), strict=True
    ):
        level.add(measured, subframes)
        yield level.db - own


@given(st.integers(0, 999), st.floats(-0.003, 0.003))
def test_averaging_bursts_beats_one_burst_even_while_the_gain_drifts(seed, drift_db):
    errors = np.array(list(errors_of_the_mean(drift_db * np.arange(1000), seed)))
    assert np.sqrt(np.mean(errors**2)) < 0.7 * PREAMBLE_SCATTER_DB / 400**0.5


@given(st.integers(0, 999), st.floats(0.3, 30), st.sampled_from([-1, 1]))
def test_a_step_of_the_gain_is_followed_at_once(seed, step_db, sign):
    errors = list(errors_of_the_mean(np.repeat([0, sign * step_db], 10), seed))
    assert max(map(abs, errors)) < 0.15


@pytest.mark.parametrize("offset", [-0.24, -0.094, -0.05, 0.02, 0.125])
@pytest.mark.parametrize("rate", [2, 5.3])
def test_a_tone_shows_each_impairment(offset, rate):
    random, frequency = np.random.default_rng(0), tone.best_tone(offset)
    sent = np.resize(tone.tone_samples(frequency, 0, rate), round(tone.TONE_SYMBOLS * rate))
    steps = random.normal(2 * np.pi * offset / rate, math.radians(0.2) / rate**0.5, len(sent))
    heard = (sent + 0.02j * sent.conj() + 0.05) * np.exp(1j * np.cumsum(steps))
    heard += 0.01 * heard.conj() + 0.1 + noise(random, len(sent), rate / 100)
    found = tone.analyse(heard, rate, frequency, offset)
    levels = found.transmitter_image_db, found.receiver_image_db, found.carrier_leak_db
    assert levels == pytest.approx([-34, -40, -26], abs=1.5)
    assert found.phase_noise_degrees == pytest.approx(0.2, rel=0.25)


@given(st.floats(-8, 8), st.floats(0.03, 0.5), st.integers(0, 99))
def test_the_walk_finds_any_waterfall(middle_db, width_db, seed):
    random, points = np.random.default_rng(seed), []
    while (esn0_db := planning.next_esn0_db(sorted(points), 0, 30)) is not None:
        esn0_db += random.normal(0, 0.015)
        errors = random.binomial(600, ndtr((middle_db - esn0_db) / width_db))
        points.append(planning.Point(esn0_db, errors, 600))
    assert len(points) < planning.MOST_POINTS
    above = max(point.esn0_db for point in points if point.fer > 0.1)
    below = min(point.esn0_db for point in points if point.fer <= 0.1)
    assert below - above < max(2 * width_db, planning.FINEST_GAP_DB + 1e-9)


def test_the_walk_gives_up_on_a_floor():
    points = []
    while (esn0_db := planning.next_esn0_db(sorted(points), 5, 20)) is not None:
        points.append(planning.Point(esn0_db, 100 if esn0_db < 6 else 10, 100))
    assert max(points).esn0_db == 20 and len(points) < 25


@pytest.mark.parametrize("radio", [B200, PLUTO], ids=["uhd", "soapy"])
def test_the_check_reports_what_the_driver_was_given(bench, cli, radio):
    faults = {"tx_image": 0.02, "rx_image": 0.01, "leak": 0.01, "phase_noise_degrees": 0.1}
    bench.join_by_cable(radio, offset_hz=1234, saturation_dbm=-35, cable_db=50, **faults)
    report = cli(*both_ends(radio), "--max-tx-gain", 57.5, "--level", -10)
    gains = sent_gains(bench)
    assert gains[0] == gains[-1] == 0 and max(gains) <= 57.5
    assert figure(report, "frequency offset") == pytest.approx(1234, abs=10)
    assert figure(report, "TX IQ image") == pytest.approx(-34, abs=2)
    assert figure(report, "RX IQ image") == pytest.approx(-40, abs=2)
    assert figure(report, "carrier leak") == pytest.approx(-30, abs=2)
    assert figure(report, "phase noise") == pytest.approx(0.1 * 2**0.5, rel=0.3)
    received_dbm = -75 + figure(report, "gains") - 10 - 50
    thermal_db = received_dbm - (-174 + 8 + 10 * math.log10(RATE / 2))
    assert thermal_db - 6 < figure(report, "best Es/N0") < thermal_db + 0.5
    assert -75 + figure(report, "gains") - 10 < -35  # it has not driven the amplifier flat
    assert "no samples were lost" in report
    assert bench.state("closed") == (1,)


def test_compression_is_that_of_the_amplifier(cli, monkeypatch):
    monkeypatch.setattr(model_loop, "SATURATION_DBM", -20)
    monkeypatch.setattr(model_loop, "CABLE_LOSS_DB", 76)
    report = cli("measure", "--simulate", "--level", -10)
    sent = np.concatenate(list(pattern_samples(dbicm.preset("short-1"), 2, 9, -10)))
    powers = abs(sent) ** 2 * 10 ** ((-75 + figure(report, "gains") + 20) / 10)
    linear, driven = (np.average((1 + x**2) ** -0.25, weights=x) for x in (powers / 10, powers))
    rapp_db = 20 * math.log10(linear / driven)
    assert rapp_db > 0.1 and figure(report, "compression") == pytest.approx(rapp_db, abs=0.3)


@pytest.mark.parametrize(
    ("loss_db", "flags", "said"),
    [
        (150, [], "(?s)nothing was heard, up to a TX gain of 89 dB.*TX/RX and RX2.*--search all"),
        (-90, [], "near clipping, at a TX gain of 0 dB. Add 30 dB of attenuation"),
        (-30, CURVES, r"\d+ dB too strong for a curve: add that much attenuation"),
        (40, ["--max-tx-gain", -1], "the radio's lowest gain is 0"),
        (40, ["--decoder", "genie"], "only in simulations"),
        (40, ["--plot", "a.png"], "needs a file as --output"),
        (40, ["--sink", "uhd:"], "either --sink and --source, or --simulate"),
    ],
)
def test_a_set_up_that_cannot_work_gets_its_remedy(capsys, monkeypatch, loss_db, flags, said):
    monkeypatch.setattr(model_loop, "CABLE_LOSS_DB", loss_db)
    assert main(["measure", "--simulate", *map(str, flags)]) == 1
    assert re.search(said, capsys.readouterr().err)


def test_a_signal_that_is_not_found_does_not_drive_the_gain_up(capsys, monkeypatch):
    monkeypatch.setattr(model_loop, "FREQUENCY_OFFSET", 1.5)
    flags = ["measure", "--simulate", "--samples-per-symbol", "8"]
    assert main(flags) == 1
    assert "the input rises with the TX gain" in capsys.readouterr().err
    assert main([*flags, "--search", "all"]) == 0
    assert figure(capsys.readouterr().out, "frequency offset") == pytest.approx(375e3, abs=10)


def test_it_backs_off_when_a_fixed_receiver_would_clip(bench, cli):
    bench.join_by_cable(PLUTO, input_dbm=-10)
    report = cli(*both_ends(PLUTO), "--max-tx-gain", 89, "--rx-gain", 70)
    assert figure(report, "gains") < max(sent_gains(bench)) < 60
    assert int(re.search(r"peaking at (\S+) dBFS", report)[1]) <= -6


def test_two_hackrfs_need_their_serial_numbers(bench, cli):
    words = ["measure", *TUNED, "--source", f"{HACKRF},serial=00abcd", "--sink"]
    for same in (HACKRF, f"{HACKRF}, serial=ABCD"):
        assert "cannot send while it receives" in cli(*words, same, status=1)


def test_curves_through_uhd_lie_on_the_simulators(bench, cli):
    bench.join_by_cable(B200, tx_image=0.005, leak=0.002, offset_hz=-700, gaps=(9_000_000,))
    flags = [*both_ends(B200), "--max-tx-gain", 60, *CURVES, "--decoder", "bicm,windowed"]
    assert "windowed, measured" in cli(*flags, "--plot", "air.png")
    scheme, levels = dbicm.preset("paper-16qam"), np.arange(2.4, 3.3, 0.1)
    simulated = dbicm.simulate(scheme, levels, decoder="bicm,windowed", max_codewords=2000)
    measured = dbicm.required_ebn0("air.csv", fer=0.1)
    assert measured == pytest.approx(dbicm.required_ebn0(simulated, fer=0.1), abs=0.1)
    assert Path("air.png").stat().st_size > 10000
    assert "capacity" in cli("plot", "air.csv", "--capacity")


def test_a_run_resumes_and_tops_up(cli):
    flags = ["measure", "--simulate", *CURVES, "--decoder", "bicm"]
    cli(*flags)
    first = rows()
    cli(*flags)
    assert rows() == first
    cli(*flags, "--max-codewords", 450)
    assert {row["codewords"] for row in rows() if int(row["codeword_errors"]) < 100} == {"450"}
    assert "differs from this run's" in cli(*flags, "--sample-rate", "1M", status=1)


def test_ctrl_c_keeps_the_points_and_stops_the_transmitter(bench):
    bench.join_by_cable(PLUTO)
    words = map(str, [*both_ends(PLUTO), "--max-tx-gain", 60, *CURVES])
    with subprocess.Popen(
        [*NO_NETWORK, *command_line(*words)],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as program:
        try:
            wait_until(Path("air.csv").exists)
            program.send_signal(signal.SIGINT)
            assert "the same command resumes" in program.communicate(timeout=60)[1]
        finally:
            program.kill()
    assert program.returncode == 130 and rows()
    assert bench.state("closed", "tx_gain") == (1, 0)


def test_a_radio_that_fails_keeps_the_points(bench, capsys):
    bench.join_by_cable(PLUTO, fault="throw", fault_in="stream", fault_after=20_000_000)
    assert main(list(map(str, [*both_ends(PLUTO), "--max-tx-gain", 60, *CURVES]))) == 1
    assert "the cable is out" in capsys.readouterr().err
    assert all(float(row["esn0_db"]) > 4 for row in rows()) and rows()


def test_recordings_at_their_own_esn0_make_one_curve(cli):
    cli("tx", "--test-pattern", 400, "--preset", "paper-16qam", "--sink", "file:sent")
    sent, random = np.fromfile("sent", np.complex64), np.random.default_rng(0)
    for esn0_db in (5.4, 5.8, 6.4):
        power = 2 * np.mean(abs(sent) ** 2) / 10 ** (esn0_db / 10)
        (sent + noise(random, len(sent), power)).astype(np.complex64).tofile(f"at{esn0_db}")
    for name in ("at5.8", "at5.4", "at6.4", "at5.8"):
        cli("ber", "--source", f"file:{name}", "--preset", "paper-16qam", "--output", "air.csv")
    own = [row for row in rows() if row["decoder"] == "bicm"]
    assert [float(row["esn0_db"]) for row in own] == pytest.approx([5.4, 5.8, 6.4], abs=0.08)
    errors = [int(row["codeword_errors"]) for row in own]
    assert errors[0] > errors[1] > errors[2] and len(rows()) == 9
    assert "give --ebn0" in cli("ber", "--preset", "paper-16qam", status=1)
