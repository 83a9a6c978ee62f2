# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas, and noise that comes in clicks, against their ideal receivers."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.link.margin import needed_esn0_db
from gnuradio.dbicm.link.receiving import whole_status
from gnuradio.dbicm.link.waveform import subframe_slots
from gnuradio.dbicm.link.wording import summary
from scipy import signal
from support import ROOT, noisy

from benchmarks.link.arrays import Antenna, Array, draw_array, measured_places
from benchmarks.link.conditions import draw
from benchmarks.link.ends import burst, codeword_packets, listen
from benchmarks.link.real_noise import recorded_noise

SCHEME, COUNT = dbicm.preset("short-3"), 120
NEEDED_DB = needed_esn0_db(SCHEME)
SENT = burst(SCHEME, codeword_packets(SCHEME, COUNT))
OTHER = burst(dbicm.preset("paper-16qam"), codeword_packets(dbicm.preset("paper-16qam"), 30))
MEASURED = ROOT.parent / "shared/measured"
needs_data = pytest.mark.skipif(not MEASURED.exists(), reason="the measured data is absent")


def samples_of(array, above_db, sent=SENT, scheme=SCHEME):
    esn0_db = array.esn0_for(needed_esn0_db(scheme) + above_db)
    return array.receive(array.propagate(sent, OTHER), esn0_db)


def heard(samples, scheme=SCHEME, **settings):
    link = dbicm.link_rx(scheme, antennas=len(samples), **settings)
    return len(listen(link, *samples)), whole_status(link)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("condition", "common", "above_db"),
    [
        ("two equal", "clean", 0.2),
        ("two equal", "oscillators", 0.2),
        ("two equal", "mirrored", 0.2),
        ("two equal", "phase noise 0.3", 0.4),
        ("four equal", "clean", 0.2),
        ("dead", "clean", 0.1),
        ("silent", "clean", 0.1),
        ("noisy", "clean", 0.1),
        ("neighbour", "clean", 0.8),
    ],
)
def test_antennas_come_near_the_ideal_receiver(condition, common, above_db, seed):
    packets, status = heard(samples_of(draw_array(condition, seed, common), above_db))
    assert packets >= COUNT - 2 * subframe_slots(SCHEME)
    assert status["snr_db"] == pytest.approx(NEEDED_DB + above_db, abs=0.4)


def test_each_antenna_fills_the_others_nulls():
    def echo(sign):
        return Antenna(lambda f: (1 + sign * np.exp(-2j * np.pi * 3 * f)) / 2**0.5)

    samples = samples_of(Array(draw("clean", 0), [echo(1), echo(-1)]), 0.3)
    assert heard(samples)[0] >= COUNT - 3 and heard(samples[:1])[0] == 0


def test_independent_fading_is_followed():
    samples = samples_of(draw_array("Rayleigh", 0), 8)
    assert heard(samples)[0] >= 0.9 * COUNT > heard(samples[:1])[0]


def test_four_antennas_find_a_signal_that_none_could_decode():
    scheme = dbicm.preset("short-1")
    sent = burst(scheme, codeword_packets(scheme, 30))
    samples = samples_of(draw_array("four equal", 0), 0.5, sent, scheme)
    packets, status = heard(samples, scheme)
    assert packets >= 29 and max(status["antenna_snrs_db"]) < -4


@pytest.mark.parametrize("gone", [0, 1])
@pytest.mark.parametrize("plugged_in", [False, True])
def test_an_antenna_is_unplugged_or_plugged_in(gone, plugged_in):
    array = draw_array("two equal", 1)
    signals, place = array.propagate(SENT), 201_000
    signals[gone][slice(place) if plugged_in else slice(place, None)] = 0
    records = []
    assert (
        heard(array.receive(signals, NEEDED_DB + 0.3), diagnostics=records.append)[0] >= COUNT - 4
    )
    after_db = np.mean([own["snr_db"] for own in records if "snr_db" in own][-5:])
    assert after_db == pytest.approx(NEEDED_DB + 0.3 + 3 * plugged_in, abs=0.5)


def test_a_neighbour_that_comes_and_goes_costs_a_few_subframes():
    array = draw_array("neighbour", 0)
    alone = replace(array, antennas=[replace(own, neighbour=None) for own in array.antennas])
    signals = alone.propagate(SENT)
    for own, both in zip(signals, array.propagate(SENT, OTHER), strict=True):
        own[150_000:400_000] = both[150_000:400_000]
    samples = array.receive(signals, array.esn0_for(NEEDED_DB + 1))
    assert heard(samples)[0] >= COUNT - 5 * subframe_slots(SCHEME)


def test_a_burst_on_one_antenna_is_filled_in_by_the_other():
    samples = samples_of(draw_array("two equal", 0), 3.2)
    for start in range(5000, len(SENT) - 2000, 9000):
        own = samples[start // 9000 % 2]
        own[start : start + 2000] = noisy(np.zeros(2000), 100 * np.var(own[:4000]), start)
    samples[0][77_777] = np.nan
    assert heard(samples)[0] >= COUNT - 2


def test_a_wide_search_uses_all_antennas():
    sent = burst(SCHEME, codeword_packets(SCHEME, 10), 12)
    channel = ChannelModel(sent_samples_per_symbol=12, samples_per_symbol=12, frequency=3.1)
    paths = [replace(channel, seed=seed, delay=900 + seed) for seed in range(2)]
    samples = [own.apply(sent, NEEDED_DB - 2.3) for own in paths]
    assert heard(samples, samples_per_symbol=12, search="all")[0] == 10


def test_the_status_shows_each_antenna():
    array = draw_array("two equal", 0)
    quiet, loud = (replace(own, scale=1) for own in array.antennas)
    array = replace(array, antennas=[replace(quiet, scale=0.1, noise_level=4), loud])
    _, status = heard(array.receive(array.propagate(SENT), 20))
    assert status["antenna_snrs_db"] == pytest.approx([14, 20], abs=0.4)
    assert status["antenna_levels_db"] == pytest.approx([-19.7, 0.1], abs=0.3)
    assert "antenna 1: Es/N0" in summary(status)


def test_a_station_takes_two_antennas():
    near, far = (dbicm.station(SCHEME, 1e6, antennas=count) for count in (1, 2))
    flowgraph, pace = gr.top_block(), blocks.throttle(gr.sizeof_gr_complex, 1e6)
    flowgraph.connect(near, pace, blocks.multiply_const_cc(0), far)
    flowgraph.connect(pace, (far, 1))
    flowgraph.connect(far, blocks.throttle(gr.sizeof_gr_complex, 1e6), near)
    flowgraph.start()
    near.send(b"heard on the second")
    assert far.receive(30) == b"heard on the second"
    flowgraph.stop()
    flowgraph.wait()
    with pytest.raises(ValueError, match="antennas is 5"):
        dbicm.station(SCHEME, antennas=5)


@needs_data
def test_the_measured_places():
    places = measured_places(MEASURED / "antennas.csv", 10e6)
    assert sum(heard(samples_of(own, 0.3))[0] >= COUNT - 4 for own in places) >= 14


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("common", ["clean", "oscillators", "sample rates", "multipath"])
def test_clicks_cost_less_than_white_noise(common, seed):
    channel = replace(draw(common, seed), click_db=13)
    sent = burst(SCHEME, codeword_packets(SCHEME, COUNT), channel.sent_samples_per_symbol)
    gain_db = 0.8 * (common != "multipath")  # there the equaliser spreads each click
    samples = channel.apply(sent, channel.esn0_for(NEEDED_DB - gain_db))
    packets, status = heard([samples], samples_per_symbol=channel.samples_per_symbol)
    assert packets >= COUNT - 3 and status["cause"] == "clicks" and status["margin_db"] > 0


def test_clicks_are_learnt_on_each_antenna():
    channels = [replace(draw("clicks", 0), seed=seed) for seed in range(2)]
    assert heard([own.apply(SENT, NEEDED_DB - 3 - 1.5) for own in channels])[0] >= COUNT - 3


@needs_data
def test_an_rtl_sdrs_noise_costs_less_than_white_noise():
    clean = draw("clean", 0).propagate(SENT)
    noise = np.resize(recorded_noise(MEASURED / "rtlsdr-noise.cu8"), len(clean))
    assert heard([clean + 10 ** ((0.8 - NEEDED_DB) / 20) * noise])[0] >= COUNT - 3


@pytest.mark.parametrize("misleader", ["neighbour", "filter", "limiter"])
def test_what_lies_outside_the_band_does_not_mislead_it(misleader):
    sent = burst(
        SCHEME, codeword_packets(SCHEME, COUNT), 2, "max" if misleader == "limiter" else -9
    )
    samples = draw("clean", 0).apply(sent, NEEDED_DB + (20 if misleader == "limiter" else 0.15))
    if misleader == "neighbour":  # it sends short bursts
        gate = np.arange(len(samples)) % 700 < 60
        bursts = signal.lfilter(signal.firwin(201, 0.08), 1, noisy(0 * samples, 8, 1) * gate)
        samples = samples + bursts * np.exp(0.85j * np.pi * np.arange(len(samples)))
    elif misleader == "filter":  # with clicks that come after it, and only outside the band
        clicks = noisy(0 * samples, 0.1, 1) * (np.arange(len(samples)) % 200 < 10)
        samples = signal.lfilter(signal.firwin(61, 0.68), 1, samples)
        samples += signal.lfilter(signal.firwin(61, 0.75, pass_zero=False), 1, clicks)
    records = []
    assert heard([samples], diagnostics=records.append)[0] >= COUNT - 2
    assert np.mean([own.get("cause") == "clicks" for own in records]) < 0.1
