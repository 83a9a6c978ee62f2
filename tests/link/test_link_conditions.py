# SPDX-License-Identifier: GPL-3.0-or-later
"""The link in rooms and on poor radios. ./run benchmark link/loss measures what these guard."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.radio_path import ChannelModel, Imbalance
from scipy.special import j0

from benchmarks.link.conditions import CONDITIONS, draw
from benchmarks.link.ends import burst, codeword_packets, listen

SCHEME = dbicm.preset("paper-64qam")
# Es/N0 where an ideal receiver loses 3% of the packets.
IDEAL_DB = {"paper-16qam": 5.7, "paper-64qam": 9.6, "paper-32apsk": 10.7}
IDEAL_IN_FADING_DB = {"Rice": 11.3, "Rayleigh": 14.8}
# Beyond the ideal. Any other condition may cost 0.15 dB.
ALLOWED_LOSS_DB = {"phase noise 0.3": 0.3, "phase noise 0.6": 0.7, "multipath": 0.4, "tone": 0.3}
ALLOWED_LOSS_DB |= {"Rice": 1.0, "Rayleigh": 1.5, "bursts": 0.7, "room": 1.0}
ALLOWED_LOSS_DB |= {name: 0.5 for name in CONDITIONS if "carrier" in name}
ALLOWED_LOSS_DB |= {name: 0.4 for name in CONDITIONS if name.startswith("TDL")}


def lost_packets(scheme, channel, esn0_db, count):
    packets = codeword_packets(scheme, count)
    samples = burst(scheme, packets, channel.sent_samples_per_symbol)
    link = dbicm.link_rx(scheme, channel.samples_per_symbol)
    arrived = listen(link, channel.apply(samples, channel.esn0_for(esn0_db)))
    assert set(arrived) <= set(packets)
    return count - len(arrived), link.status()


@pytest.mark.parametrize("condition", CONDITIONS)
def test_each_condition_costs_no_more_than_it_may(condition):
    esn0_db = IDEAL_IN_FADING_DB.get(condition, IDEAL_DB["paper-64qam"])
    esn0_db += ALLOWED_LOSS_DB.get(condition, 0.15)
    lost = [lost_packets(SCHEME, draw(condition, seed), esn0_db, 50)[0] for seed in range(12)]
    assert sum(lost) <= 27  # 3% of 600, and what chance adds: packets are lost in runs


@pytest.mark.parametrize("name", IDEAL_DB)
def test_lone_bursts_arrive_through_an_echo(name):
    scheme, random = dbicm.preset(name), np.random.default_rng(0)
    samples = burst(scheme, [b"alone"])
    for seed in range(20):
        echo = random.uniform(-2, 12), 10**-0.5 * np.exp(7j * random.random())
        channel = replace(
            draw("oscillators", seed), frequency=0.1 * (-1) ** seed, paths=((0, 1), echo)
        )
        assert listen(dbicm.link_rx(scheme), channel.apply(samples, IDEAL_DB[name] + 2)) == [
            b"alone"
        ]


def test_it_works_at_half_a_decibel():
    scheme = dbicm.Scheme("dvbs2-short-1/2", "qpsk")  # its waterfall is near 0.35 dB
    lost = [lost_packets(scheme, draw("oscillators", seed), 0.7, 15)[0] for seed in range(4)]
    assert sum(lost) <= 2


@pytest.mark.parametrize("swap", [np.conj, lambda samples: samples.imag + 1j * samples.real])
def test_a_mirror_is_found_and_reported(swap):
    samples = ChannelModel(frequency=0.1).apply(burst(SCHEME, [b"text"]), 15)
    for mirrored in (False, True):
        link = dbicm.link_rx(SCHEME)
        assert listen(link, swap(samples) if mirrored else samples) == [b"text"]
        assert link.status()["mirrored"] == mirrored
        assert link.status()["frequency_offset"] == pytest.approx(0.1, abs=1e-4)


def test_any_level_works_and_may_change():
    samples = replace(draw("room", 0), dc_db=0).apply(burst(SCHEME, [b"text"]), 25)
    levels = [2.0**power for power in (-100, 22, 100, -22, 0)]
    stream = np.concatenate([np.r_[samples, np.zeros(3000)] * level for level in levels])
    assert listen(dbicm.link_rx(SCHEME), stream) == [b"text"] * len(levels)


def test_a_wild_sample_costs_nothing():
    packets = codeword_packets(SCHEME, 20)
    samples = draw("clean", 0).apply(burst(SCHEME, packets), 11)
    samples[[9000, 20000, 33333, 50000]] = 3e38, np.inf, -1e9j, np.nan
    assert listen(dbicm.link_rx(SCHEME), samples) == packets


def test_it_follows_a_room_that_changes():
    packets = codeword_packets(SCHEME, 200)
    samples, direct = burst(SCHEME, packets), ChannelModel()
    signal, echo = direct.propagate(samples), replace(direct, paths=((3.3, 1),)).propagate(samples)
    turning = np.exp(2j * np.pi * 5e-6 * np.arange(len(echo)) / 2)  # 5 Hz at 1 Msymbol/s
    arrived = listen(dbicm.link_rx(SCHEME), direct.receive(signal + 0.4 * echo * turning, 10.7))
    assert len(arrived) >= 198


@pytest.mark.parametrize(
    ("changes", "frequency"),
    [({"scramble": False}, 0.05), ({"constellation": "bpsk", "delays": None}, 0)],
)
def test_a_signal_that_is_not_circular_is_left_as_it_is(changes, frequency):
    """The first has a line at its carrier, and the second looks like IQ imbalance."""
    scheme = dbicm.Scheme("dvbs2-short-2/3", "16qam").replace(**changes)
    samples = ChannelModel(frequency=frequency).apply(burst(scheme, [bytes(9000)]), 12)
    assert listen(dbicm.link_rx(scheme), samples) == [bytes(9000)]


@pytest.mark.parametrize("samples_per_symbol", [2.048, 2.4, 17.3, 64])
def test_any_sample_rate_stays_in_its_band_and_below_full_scale(samples_per_symbol):
    link = dbicm.link_tx(SCHEME, samples_per_symbol)
    samples = burst(SCHEME, codeword_packets(SCHEME, 5), samples_per_symbol)
    assert abs(samples).max() < 1
    energy = np.mean(abs(samples) ** 2) * samples_per_symbol
    assert link.noise_voltage(0) ** 2 == pytest.approx(energy, rel=0.03)
    spectrum = abs(np.fft.fft(samples)) ** 2
    outside = abs(np.fft.fftfreq(len(samples))) * samples_per_symbol > 0.66
    assert spectrum[outside].sum() < 1e-4 * spectrum.sum()
    assert len(listen(dbicm.link_rx(SCHEME, samples_per_symbol), samples)) == 5


def test_the_channel_model_meets_its_closed_forms():
    gains = ChannelModel(doppler=1e-2).fading(np.arange(400_000))
    lags = np.array([0, 10, 38, 60])
    measured = [np.mean(gains[lag:] * gains[: len(gains) - lag].conj()).real for lag in lags]
    assert measured == pytest.approx(j0(2 * np.pi * 1e-2 * lags), abs=0.03)

    tone = Imbalance(1, 5).apply(np.exp(2j * np.pi * np.arange(8) / 8))
    image_db = 20 * np.log10(abs(np.fft.fft(tone)[-1] / np.fft.fft(tone)[1]))
    assert image_db == pytest.approx(-22.8, abs=0.1)

    # One echo of amplitude a costs a zero-forcing equaliser (1 + a^2) / (1 - a^2).
    loss_db = ChannelModel(paths=((0, 1), (3, 0.5))).esn0_for(50) - 50
    assert loss_db == pytest.approx(10 * np.log10(1.25 / 0.75), abs=0.01)
