# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm tx` and `dbicm rx` on stand-ins for radios."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio import devices
from support import noisy

DATA = np.random.default_rng(0).bytes(9000)
COMMON = ("--preset", "paper-16qam", "--frequency", 915e6, "--sample-rate", 2e6)
B200, X300 = "uhd:type=b200", "uhd:type=x300"
HACKRF, PLUTO = "soapy:driver=hackrf", "soapy:driver=plutosdr"


@pytest.fixture(autouse=True)
def sent(bench):
    Path("sent").write_bytes(DATA)


@pytest.fixture
def send(cli):
    return lambda sink, *flags, status=0: cli(
        "tx", "sent", *COMMON, "--sink", sink, *flags, status=status
    )


@pytest.fixture
def hear(cli):
    def run(source, *flags, status=0, timeout=20):
        arguments = "--source", source, "--output", "copy", "--timeout", timeout
        report = cli("rx", *COMMON, *arguments, *flags, status=status)
        assert Path("copy").read_bytes() == DATA if status == 0 else not Path("copy").exists()
        return report

    return run


@pytest.mark.parametrize(
    "sink",
    [HACKRF, PLUTO, "soapy:driver=lime", "soapy:driver=bladerf", "soapy:serial=lime", B200],
)
def test_all_of_a_file_leaves_the_drivers_queue(bench, send, hear, sink):
    send(sink)
    assert not bench.transmitter.aired()[-32:].any()
    hear(B200)


def test_a_usrp_gets_its_settings(bench, send, hear):
    flags = "--gain", 7, "--antenna", "RX2", "--bandwidth", 9e6, "--clock-source", "external"
    send(B200, *flags, "--lo-offset", 3e6)
    hear(B200, *flags, "--lo-offset", 3e6)
    for usrp in bench.devices:
        assert (usrp.rate, usrp.frequency, usrp.oscillator) == (2e6, 915e6, 918e6)
        assert (usrp.gain, usrp.antenna, usrp.bandwidth, usrp.clock) == (7, "RX2", 9e6, "external")


@pytest.mark.parametrize("source", [PLUTO, "soapy:driver=rtlsdr", B200, X300])
def test_a_gain_turns_the_agc_off(bench, hear, source):
    hear(source, "--gain", 7, timeout=0, status=1)
    assert (bench.devices[-1].agc, bench.devices[-1].gain) == (False, 7)


def test_no_gain_leaves_the_agc_alone_and_a_narrow_filter_is_opened(bench, hear):
    hear(PLUTO, timeout=0, status=1)
    assert (bench.devices[-1].agc, bench.devices[-1].bandwidth) == (True, 2e6)


@pytest.mark.parametrize(
    ("sink", "flags", "message"),
    [
        (HACKRF, ("--gain", 62), "--gain is 62 dB, and this radio takes 0 to 61"),
        (B200, ("--gain", -1), "--gain is -1 dB, and this radio takes 0 to 76"),
        (HACKRF, ("--frequency", 9.15e9), "--frequency is 9.15e+09 Hz"),
        (B200, ("--frequency", 915), "takes 42000000 to 6.008e+09"),
        (B200, ("--frequency", 6e9, "--lo-offset", 9e6), "with --lo-offset"),
        (HACKRF, ("--antenna", "RX2"), "'RX2', and this radio has TX/RX"),
        (HACKRF, ("--clock-source", "external"), "has none to choose from"),
        (B200, ("--clock-source", "external"), "does not lock to the clock 'external'"),
        (X300, (), "oscillator does not lock"),
        (HACKRF, ("--sample-rate", 30e6), "its nearest is 20000000"),
        (HACKRF, ("--sample-rate", 2e4), "its nearest is 1000000"),
        (B200, ("--sample-rate", 1e8), "its nearest is 61440000"),
        (B200, ("--bandwidth", 1e6), "the signal needs 1250000"),
        (B200, ("--bandwidth", 2e6, "--lo-offset", 1e6), "needs 3250000"),
        (B200, ("--bandwidth", 1e8), "takes 0 to 56000000"),
        ("soapy:driver=bladerf", ("--bandwidth", 2e6), "none to set"),
        (B200, ("--backoff", -3), "--backoff is -3.0"),
        (B200, ("--ppm", "nan"), "--ppm is nan"),
        (B200, ("--format", "ci8"), "--format has no meaning for a radio"),
        ("file:air", ("--ppm", 3), "--ppm has no meaning for a recording"),
        ("soapy:driver=none", (), "soapy:driver=none did not open: no match"),
    ],
)
def test_nothing_is_sent_with_a_wrong_setting(bench, send, monkeypatch, sink, flags, message):
    monkeypatch.setattr(devices, "LOCK_SECONDS", 0)
    bench.has_reference = False
    bench.alter("x300", locks=False)
    assert message in send(sink, *flags, status=1)
    assert bench.transmitter is None


@pytest.mark.parametrize("sink", [B200, HACKRF])
def test_there_is_no_default_frequency(bench, cli, sink):
    arguments = "--preset", "paper-16qam", "--sink", sink, "--sample-rate", 1e6
    assert "--frequency" in cli("tx", "sent", *arguments, status=1)
    assert not bench.devices


def test_what_the_radio_took_instead_is_said(capsys):
    assert main(["tx", "sent", *map(str, COMMON), "--sink", HACKRF, "--bandwidth", "2e6"]) == 0
    assert "filter is 2500000 Hz" in capsys.readouterr().err


def test_the_back_off_is_in_decibels(send):
    send("file:full")
    send("file:less", "--backoff", 6)
    full, less = (np.fromfile(name, np.complex64) for name in ("full", "less"))
    assert np.allclose(less, full * 0.501187, atol=1e-6)


def offset_in(report):
    return int(re.search(r"frequency offset (\S+) Hz", report)[1])


def test_ppm_corrects_a_radio(bench, send, hear):
    bench.alter("plutosdr", ppm=8)
    bench.alter("rtlsdr", ppm=-9)
    send(PLUTO)
    assert offset_in(hear("soapy:driver=rtlsdr")) == pytest.approx(17 * 915, abs=100)
    send(PLUTO, "--ppm", 8)
    assert abs(offset_in(hear("soapy:driver=rtlsdr", "--ppm", -9))) < 100


def test_the_host_shifts_for_a_radio_that_cannot(bench, send, hear):
    send(HACKRF, "--lo-offset", 8e5)
    assert (bench.transmitter.oscillator, bench.transmitter.rate) == (915.8e6, 4e6)
    assert abs(offset_in(hear(B200))) < 100
    assert abs(offset_in(hear(HACKRF, "--lo-offset", -8e5))) < 100


@pytest.mark.parametrize(
    ("sink", "source", "rate", "taken"),
    [
        (HACKRF, "soapy:driver=airspy", 2.4e6, [3e6, 2.5e6]),
        (X300, "soapy:driver=rtlsdr", 3e6, [200e6 / 61, 3e6]),
        (B200, X300, 6e6, [6e6, 200e6 / 33]),
    ],
)
def test_a_radio_runs_at_the_rate_that_it_can(bench, send, hear, sink, source, rate, taken):
    send(sink, "--sample-rate", rate)
    hear(source, "--sample-rate", rate)
    assert [device.rate for device in bench.devices] == taken


def test_a_radio_that_hears_nothing_says_what_it_hears(bench, hear):
    assert "no signal was found. The samples are silence" in hear(B200, timeout=0.6, status=1)
    bench.background = noisy(np.zeros(50000), 1e-4)
    assert "noise at -40 dBFS" in hear(B200, timeout=0.6, status=1)
