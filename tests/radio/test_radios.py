# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm tx` and `dbicm rx` through the real gr-soapy and gr-uhd, on the test driver."""

import fcntl
import json
import re
import time
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio import devices, duplex
from gnuradio.dbicm.radio.endpoints import Endpoint
from gnuradio.dbicm.radio.tuning import Tuning
from radio_bench import AIRSPY, B200, HACKRF, PLUTO, RTLSDR, X300
from sigmf import sigmffile
from support import noisy

DATA = np.random.default_rng(0).bytes(9000)
COMMON = ("--preset", "paper-16qam", "--frequency", 915e6, "--sample-rate", 2e6)
BLADERF = "soapy:driver=bladerf"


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
    "sink", [HACKRF, PLUTO, "soapy:driver=lime", BLADERF, "soapy:model=lime", B200]
)
def test_all_of_a_file_leaves_the_drivers_queue(bench, cli, send, sink):
    said = "0 underrun(s)" if sink == B200 else "Underruns are unknown"
    assert said in send(sink, "--sample-rate", 4e6)
    assert bench.state("closed") == (1,)
    send("file:whole")
    whole, aired = np.fromfile("whole", np.complex64), bench.aired()
    assert len(aired) >= len(whole) and not aired[-8:].any()
    cli("rx", *COMMON, "--source", f"file:{bench.air}", "--output", "copy")
    assert Path("copy").read_bytes() == DATA


def test_a_usrp_gets_its_settings(bench, send, hear):
    flags = "--gain", 7, "--antenna", "RX2", "--bandwidth", 9e6, "--clock-source", "external"
    for run, mixer in ((send, -3e6), (hear, 3e6)):
        run(B200, *flags, "--lo-offset", 3e6)
        assert bench.state("rate", "RF", "BB", "closed") == (2e6, 918e6, mixer, 1)
        assert bench.state("gain", "antenna", "bandwidth", "clock") == (7, "RX2", 9e6, "external")


@pytest.mark.parametrize("source", [RTLSDR, B200])
def test_a_gain_turns_the_agc_off(bench, hear, source):
    hear(source, "--gain", 7, timeout=0, status=1)
    assert bench.state("agc", "gain") == (False, 7)


def test_no_gain_leaves_the_agc_alone_and_a_narrow_filter_is_opened(bench, hear):
    hear(PLUTO, timeout=0, status=1)
    assert bench.state("agc", "bandwidth") == (None, 2e6)


@pytest.mark.parametrize(
    ("flags", "width"),
    [
        ((), 1.75e6),
        (("--sample-rate", 6e6), 5e6),
        (("--sample-rate", 4e6, "--samples-per-symbol", 4, "--lo-offset", 8e5), 3.5e6),
    ],
)
def test_a_hackrfs_filter_holds_the_signal(bench, hear, flags, width):
    hear(HACKRF, *flags, timeout=0, status=1)
    assert bench.state("bandwidth") == (width,)


def test_a_gpsdo_is_given_time_to_lock(bench, hear, monkeypatch):
    assert devices.GPSDO_SECONDS > 30
    monkeypatch.setattr(devices, "LOCK_SECONDS", 0)
    bench.alter(B200, lock_seconds=1)
    assert main(["tx", "sent", *map(str, COMMON), "--sink", B200, "--clock-source", "gpsdo"]) == 0


@pytest.mark.parametrize("radio", [BLADERF, B200])
def test_the_second_channel(bench, send, hear, radio):
    bench.alter(radio, wired=1)
    send(radio, "--channel", 1, "--gain", 9)
    assert bench.state("gain", "RF", channel=1) == (9, 915e6)
    assert bench.state("gain", "RF") == ((0, 915e6) if radio == BLADERF else (None, None))
    hear(radio, timeout=0.3, status=1)
    hear(radio, "--channel", 1)


@pytest.mark.parametrize(
    ("sink", "flags", "message"),
    [
        (HACKRF, ("--gain", 62), "--gain is 62 dB, and this radio takes 0 to 61"),
        (B200, ("--gain", -1), "--gain is -1 dB, and this radio takes 0 to 89.75"),
        (HACKRF, ("--frequency", 9.15e9), "--frequency is 9.15e+09 Hz"),
        (B200, ("--frequency", 915), "takes 44000000 to 6.028e+09"),
        (B200, ("--frequency", 6.025e9, "--lo-offset", 9e6), "with --lo-offset"),
        (HACKRF, ("--antenna", "RX2"), "'RX2', and this radio has TX/RX"),
        (HACKRF, ("--clock-source", "external"), "has none to choose from"),
        (B200, ("--clock-source", "external"), "does not lock to the clock 'external'"),
        (X300, (), "oscillator does not lock"),
        (HACKRF, ("--sample-rate", 30e6), "its nearest is 20000000"),
        (HACKRF, ("--sample-rate", 200), "its nearest is 1000000"),
        (B200, ("--sample-rate", 1e8), "its nearest is 61440000"),
        (B200, ("--bandwidth", 1e6), "the signal needs 1250000"),
        (B200, ("--bandwidth", 2e6, "--lo-offset", 1e6), "needs 3250000"),
        (B200, ("--bandwidth", 1e8), "takes 0 to 56000000"),
        (BLADERF, ("--bandwidth", 2e6), "none to set"),
        (B200, ("--backoff", -3), "--backoff is -3.0"),
        (B200, ("--ppm", "nan"), "--ppm is nan"),
        (B200, ("--format", "ci8"), "--format has no meaning for a radio"),
        ("file:air", ("--ppm", 3), "--ppm has no meaning for a recording"),
        (HACKRF, ("--channel", 1), "Only 1 channels available. Check --channel"),
        (B200, ("--channel", 2), "Check --channel"),
        (B200, ("--subdev", "A:B:C"), "--subdev is 'A:B:C', which the radio refuses"),
        (HACKRF, ("--subdev", "A:A"), "--subdev has no meaning for a SoapySDR radio"),
        ("file:air", ("--channel", 1), "--channel has no meaning for a recording"),
    ],
)
def test_nothing_is_sent_with_a_wrong_setting(bench, send, monkeypatch, sink, flags, message):
    monkeypatch.setattr(devices, "LOCK_SECONDS", 0)
    bench.alter("b200", lock_seconds=99)
    bench.alter("x300", locks=False)
    assert message in send(sink, *flags, status=1)
    assert not bench.air.exists()


@pytest.mark.parametrize(
    ("sink", "model", "advice"),
    [
        ("soapy:driver=airspy,model=none", {}, "no match. .* install soapysdr-module-airspy"),
        (HACKRF, {"refusal": "hackrf open failed"}, "open failed. .*`hackrf_info`.*plugdev"),
        (RTLSDR, {"refusal": "no", "warning": "fix the device permissions"}, "group plugdev"),
        (RTLSDR, {"refusal": "no", "warning": "usb_claim_interface error -6"}, "dvb_usb_rtl28xxu"),
        (PLUTO, {"refusal": "no device context found"}, "`iio_info -s`.*install libiio-utils"),
        ("soapy:", {}, "Name one, as in soapy:driver=hackrf"),
        (B200, {"refusal": "Could not find path for image: x.hex"}, "firmware is missing"),
        (B200, {"refusal": "insufficient permissions."}, "uhd-host, which has the udev rules"),
        (f"{B200}0", {}, "No devices found.*uhd_find_devices"),
        (HACKRF, {"fault": "crash", "fault_in": "open"}, "crashed its driver"),
    ],
)
def test_a_radio_that_does_not_open_gets_its_remedy(bench, send, sink, model, advice):
    if model:
        bench.alter(sink, **model)
    assert re.search(f"{sink} did not open: .*{advice}", send(sink, status=1))


@pytest.mark.parametrize("sink", [B200, HACKRF])
def test_there_is_no_default_frequency(bench, cli, sink):
    arguments = "--preset", "paper-16qam", "--sink", sink, "--sample-rate", 1e6
    assert "--frequency" in cli("tx", "sent", *arguments, status=1)
    assert not (bench.folder / "state").exists()


@pytest.mark.parametrize(
    ("sink", "flags", "note"),
    [
        (PLUTO, ["--bandwidth", "1.5e6"], "filter is 2000000 Hz"),
        (B200, ["--subdev", "1:1"], "subdevice is '0:0 1:1', not '1:1'"),
    ],
)
def test_what_the_radio_took_instead_is_said(bench, capsys, sink, flags, note):
    bench.alter(sink, warning="the buffer is small")
    assert main(["tx", "sent", *map(str, COMMON), "--sink", sink, *flags]) == 0
    errors = capsys.readouterr().err
    assert note in errors
    assert re.search("The driver says: .*the buffer is small", errors)


@pytest.mark.parametrize("level", [0, 3, -200, "nan"])
def test_a_wrong_level_is_refused_before_the_radio_opens(bench, send, level):
    assert "--level is" in send(B200, "--level", level, status=1)
    assert not (bench.folder / "state").exists()


def test_a_level_holds_at_the_rate_that_the_radio_takes(bench, send, hear):
    assert "at a level of -3.0 dBFS" in send(HACKRF, "--level", -3, "--lo-offset", 8e5)
    aired = np.trim_zeros(bench.aired())
    assert 10 * np.log10(np.mean(abs(aired) ** 2)) == pytest.approx(-3, abs=0.2)
    assert abs(aired).max() < 1.001  # the mixer's rounding
    hear(B200)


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
    assert offset_in(hear(RTLSDR)) == pytest.approx(17 * 915, abs=100)
    send(PLUTO, "--ppm", 8)
    assert abs(offset_in(hear(RTLSDR, "--ppm", -9))) < 100


def test_the_host_shifts_for_a_radio_that_cannot(bench, send, hear):
    send(HACKRF, "--lo-offset", 8e5)
    assert bench.state("RF", "rate") == (915.8e6, 4e6)
    assert abs(offset_in(hear(B200))) < 100
    assert abs(offset_in(hear(HACKRF, "--lo-offset", -8e5))) < 100


@pytest.mark.parametrize(
    ("sink", "source", "rate", "taken"),
    [
        (HACKRF, AIRSPY, 2.4e6, [3e6, 2.5e6]),
        (X300, RTLSDR, 3e6, [200e6 / 61, 3e6]),
        (B200, X300, 6e6, [6e6, 200e6 / 33]),
    ],
)
def test_a_radio_runs_at_the_rate_that_it_can(bench, send, hear, sink, source, rate, taken):
    send(sink, "--sample-rate", rate)
    rates = bench.state("rate")
    hear(source, "--sample-rate", rate)
    assert [*rates, *bench.state("rate")] == pytest.approx(taken, abs=1e-3)


def test_a_radio_that_hears_nothing_says_what_it_hears(bench, hear):
    assert "no signal was found. The samples are silence" in hear(B200, timeout=1.5, status=1)
    noisy(np.zeros(50000), 1e-4).tofile(bench.air)
    bench.alter(B200, loops=True)
    assert "noise at -40 dBFS" in hear(B200, timeout=1.5, status=1)


def logged(key):
    return [json.loads(line)[key] for line in Path("log").read_text().splitlines()]


@pytest.mark.parametrize(("source", "record"), [(RTLSDR, "x"), (B200, "x.sigmf")])
def test_overflows_are_counted_and_start_captures(bench, send, hear, source, record):
    send(f"file:{bench.air}", "--repeat", 3)
    bench.alter(source, gaps=(10000, 30000))
    before = time.time()
    assert "2 overflow(s)" in hear(source, "--record", f"sigmf:{record}", "--log", "log")
    assert logged("overflows")[-1] == 2
    recording = sigmffile.fromfile(record if "." in record else "x.sigmf-meta")
    recording.validate()
    captures = recording.get_captures()
    assert [own["core:sample_start"] for own in captures] == [0, 10000, 30000]
    assert {own["core:frequency"] for own in captures} == {915e6}
    dates = [datetime.fromisoformat(own["core:datetime"]).timestamp() for own in captures]
    assert all(before < date < time.time() for date in dates)
    assert np.array_equal(recording.read_samples(10000, 99), bench.aired()[15000:15099])
    if source == B200:  # its clock tells what was lost
        assert [own["core:global_index"] for own in captures] == [0, 15000, 40000]
        assert dates[2] - dates[0] == pytest.approx(40000 / 2e6, abs=3e-6)


@pytest.mark.parametrize(
    ("sink", "said", "counts"), [(HACKRF, "are unknown", (None, None)), (B200, "3 under", (0, 3))]
)
def test_underruns_are_counted_or_called_unknown(bench, send, sink, said, counts):
    bench.alter(sink, gaps=(10000, 30000, 50000))
    assert said in send(sink, "--repeat", 20, "--log", "log")
    assert (logged("underruns")[0], logged("underruns")[-1]) == counts


def test_a_pluto_never_claims_that_it_had_no_overflow(bench, send, hear):
    send(PLUTO, "--repeat", 3)
    bench.alter(PLUTO, gaps=(10000,))
    assert "Overflows are unknown" in hear(PLUTO)


def test_a_gain_that_is_not_given_is_never_the_last_users(bench, send, hear):
    bench.alter(PLUTO, gain=79)
    assert "sends at its lowest, 0 dB" in send(PLUTO)
    assert bench.state("gain") == (0,)
    assert "No gain" not in hear(PLUTO)
    assert bench.state("gain", "agc") == (None, None)  # its AGC is on, and is left so
    assert "the middle of its range, 38 dB" in hear(B200)
    assert bench.state("gain") == (38,)


@pytest.mark.parametrize("radio", [HACKRF, B200])
def test_gain_stages_are_set_one_by_one(bench, send, hear, radio):
    bench.alter(radio, stages=("LNA", "VGA"))
    send(radio, "--gain", "VGA=3")
    hear(radio, "--gain", "lna=32, VGA=8")
    assert bench.state("LNA", "VGA") == (32, 8)
    assert "'AMP', and this radio has LNA, VGA" in send(radio, "--gain", "AMP=3", status=1)
    assert "--gain LNA is 99 dB" in send(radio, "--gain", "LNA=99", status=1)


def test_a_busy_b200_is_not_blamed_on_the_cable_alone(bench, send):
    bench.alter(B200, hides_when_busy=True)
    with open(bench.folder / "claim", "w") as claim:
        fcntl.lockf(claim, fcntl.LOCK_EX)
        assert "another program holds" in send(B200, status=1)


@contextmanager
def both_directions(source, sink, **differences):
    heard = Tuning(915e6, 2e6)
    sent = replace(heard, frequency=935e6, **differences)
    with duplex.opened(Endpoint(source), heard, Endpoint(sink), sent) as ends:
        yield ends


def test_one_radio_may_be_spelt_in_two_ways(bench):
    bench.alter(B200, exclusive=True, hides_when_busy=True)
    with both_directions(B200, "uhd:model=b200,driver=dbicm_test,type=soapy") as (ear, mouth):
        assert ear.radio.driver.bandwidth() == mouth.radio.driver.bandwidth() == 2e6  # not 56 MHz


def test_both_directions_of_a_pluto_follow_its_one_sample_rate(bench):
    with both_directions(PLUTO, PLUTO, lo_offset=1e6) as (ear, mouth):
        assert ear.sample_rate == ear.radio.driver.sample_rate() == mouth.radio.sample_rate > 4e6
        assert ear.sample_rate / ear.samples_per_symbol == pytest.approx(1e6)


@pytest.mark.parametrize(("sink", "most_seconds"), [(HACKRF, 0.4), ("soapy:driver=lime", 0.06)])
def test_a_duplex_transmitter_has_a_short_queue(bench, sink, most_seconds):
    with both_directions(RTLSDR, sink) as (_, mouth):
        with mouth.opened() as chain:
            flowgraph = gr.top_block()
            flowgraph.connect(blocks.vector_source_c([1] * 1000), *chain)
            flowgraph.run()
        # Before the receiver closes, and writes its own state.
        assert bench.state("tx_queue")[0] / 2e6 < most_seconds
    assert bench.aired()[:1000].all()
