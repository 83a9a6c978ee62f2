# SPDX-License-Identifier: GPL-3.0-or-later
"""link_tx's level and limiter, and a receiver that learns what they and an amplifier do."""

import json

import numpy as np
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.channels.radio_path import Amplifier, ChannelModel
from gnuradio.dbicm.link.levels import levels_of, sent_at
from gnuradio.dbicm.link.receiving import whole_status
from scipy import signal
from support import short_scheme, wait_until

from benchmarks.link.conditions import draw
from benchmarks.link.ends import burst, codeword_packets, listen

SHAPED = dbicm.preset("shaped-3")


def steady(scheme, samples_per_symbol, level_db, symbols=100_000):
    """Samples from the middle of a burst."""
    packets = codeword_packets(scheme, symbols // scheme.slot_symbols + 1)
    return burst(scheme, packets, samples_per_symbol, level_db)[500:][
        : int(symbols * samples_per_symbol)
    ]


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def leakage_db(samples, samples_per_symbol):
    frequencies, powers = signal.welch(
        samples, samples_per_symbol, nperseg=2048, detrend=False, return_onesided=False
    )
    below, own, above = (powers[abs(frequencies - x) < 0.5].sum() for x in (-1.25, 0, 1.25))
    return 10 * np.log10(max(below, above) / own)


@pytest.mark.parametrize("name", ["paper-16qam", "paper-32apsk", "shaped-6"])
@pytest.mark.parametrize("samples_per_symbol", [2, 3.125, 4, 5.3, 8])
def test_the_highest_level_keeps_the_peak_and_the_next_channel(name, samples_per_symbol):
    scheme = dbicm.preset(name)
    level_db = levels_of(scheme, samples_per_symbol).highest_db
    samples = steady(scheme, samples_per_symbol, level_db)
    assert abs(samples).max() <= 1
    assert power_db(samples) == pytest.approx(level_db, abs=0.05)
    if samples_per_symbol < 4:  # what a radio's own interpolation makes of them
        samples = signal.resample(samples, 8 * len(samples))[1000:-1000]
        assert abs(samples).max() <= 1
        samples_per_symbol *= 8
    assert leakage_db(samples, samples_per_symbol) <= -30


@pytest.mark.parametrize("level_db", [-60, -13.01, -12.99, -9, -5.55])
def test_a_number_is_the_mean_power_of_every_scheme(level_db):
    for scheme in (SHAPED, dbicm.preset("paper-16qam"), dbicm.Scheme("wifi-648-1/2", "qpsk")):
        assert power_db(steady(scheme, 4, level_db)) == pytest.approx(level_db, abs=0.05)
        link = dbicm.link_tx(scheme, 4, level_db=level_db)
        assert link.level_db() == pytest.approx(level_db, abs=0.01)
        assert 20 * np.log10(link.noise_voltage(10)) == pytest.approx(level_db - 3.98, abs=0.01)


@pytest.mark.parametrize(("level_db", "tolerance"), [(-6, 2.5), (-4, 0.7), ("max", 0.7)])
def test_the_model_foretells_the_leakage(level_db, tolerance):
    """At a low level, a few rare peaks make all of it."""
    foretold = sent_at(SHAPED, 4, level_db).leakage_db
    assert leakage_db(steady(SHAPED, 4, level_db), 4) == pytest.approx(foretold, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "level_db"), [("paper-16qam", -7.73), ("shaped-3", -11.24), ("shaped-6", -11.78)]
)
def test_the_older_presets_keep_their_default(name, level_db):
    assert dbicm.link_tx(dbicm.preset(name)).level_db() == pytest.approx(level_db, abs=0.01)


@pytest.mark.parametrize(
    ("level_db", "message"),
    [
        (-0.5, "level_db is -0.5, and this scheme takes at most"),
        (1, "level_db is 1"),
        (np.nan, "level_db is nan"),
        ("loud", "level_db is 'loud'"),
    ],
)
def test_an_impossible_level_is_refused_and_changes_nothing(level_db, message):
    with pytest.raises(ValueError, match=message):
        dbicm.link_tx(SHAPED, level_db=level_db)
    link = dbicm.link_tx(SHAPED, level_db=-9)
    with pytest.raises(ValueError, match=message):
        link.set_level_db(level_db)
    assert link.level_db() == pytest.approx(-9, abs=0.01)


def test_a_scheme_that_cannot_bear_the_level_is_refused():
    link = dbicm.link_tx(dbicm.preset("shaped-1"), level_db=-3)
    with pytest.raises(ValueError, match="level_db is -3, and this scheme takes at most"):
        link.set_scheme(dbicm.preset("shaped-6"))


def test_the_level_changes_on_the_air_and_no_packet_is_lost():
    schemes = [short_scheme(), dbicm.preset("paper-16qam")]
    tx, rx = dbicm.link_tx(schemes[0], 4, level_db=-12), dbicm.link_rx(schemes, 4)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(tx, rx)
    flowgraph.connect(tx, sink)
    flowgraph.start()
    packets, levels = codeword_packets(schemes[0], 30), []
    for change, value in [
        (tx.set_level_db, -12),
        (tx.set_level_db, -4),
        (tx.set_scheme, schemes[1]),
    ]:
        change(value)
        for packet in packets:
            tx.send(packet)
        assert [rx.receive(30) for _ in packets] == packets
        sink.reset()
        wait_until(lambda: len(sink.data()) > 50_000)
        levels.append(power_db(np.array(sink.data())))
    tx.close()
    flowgraph.wait()
    assert levels == pytest.approx([-12, -4, -4], abs=0.2)


def rapp(smoothness, degrees):
    inputs = np.linspace(0, 1, 41)
    outputs = 1.5 * inputs / (1 + (1.5 * inputs) ** (2 * smoothness)) ** (0.5 / smoothness)
    return Amplifier(tuple(inputs), tuple(outputs), tuple(degrees * inputs**2))


@pytest.mark.parametrize(
    ("name", "level_db", "allowed_db"), [("shaped-5", -10, 0.6), ("best-32apsk", -6, 0.8)]
)
def test_the_receiver_learns_an_amplifier(name, level_db, allowed_db):
    scheme = dbicm.preset(name)
    packets = codeword_packets(scheme, 30)
    channel = ChannelModel(0, 4, 4, amplifier=rapp(2, 25))
    esn0_db = presets.needed_esn0_db(scheme) + allowed_db
    samples = channel.apply(burst(scheme, packets, 4, level_db), esn0_db)
    assert len(listen(dbicm.link_rx(scheme, 4), samples)) >= 28


@pytest.mark.parametrize("level_db", [-12, -5, "max"])
def test_what_info_says_is_where_the_link_works_and_the_margin_is_nil(level_db):
    scheme, channel = dbicm.preset("best-64qam"), draw("clean", 0)
    sent = sent_at(scheme, 2, level_db)
    needed_db = sent.full_scale_db(presets.needed_esn0_db(scheme)) + sent.level_db
    packets = codeword_packets(scheme, 20)
    heard = channel.propagate(burst(scheme, packets, 2, level_db))
    for extra_db, arrived in [(-0.5, range(5)), (0.3, [20])]:
        link = dbicm.link_rx(scheme)
        assert len(listen(link, channel.receive(heard, needed_db + extra_db))) in arrived
        assert link.status()["margin_db"] == pytest.approx(extra_db, abs=0.45)


def test_info_gives_the_levels(cli):
    lines = cli("info", "--preset", "shaped-3", "--level", "-9", "--samples-per-symbol", "4")
    best_db = dbicm.link_tx(SHAPED, 4, level_db="max").level_db()
    assert "default            -11.2 dB: requires about 8.9 dB, or 20.1 at full scale" in lines
    assert f"max                {best_db:.1f} dB" in lines
    assert "given              -9.0 dB" in lines


def test_a_scheme_file_may_recommend_the_level(tmp_path):
    path, scheme = tmp_path / "peak.json", short_scheme(recommended={"level_db": "max"})
    scheme.save(path)
    assert json.loads(path.read_text())["version"] == 3
    loaded = dbicm.link_tx(dbicm.load_scheme(path))
    assert loaded.level_db() == dbicm.link_tx(short_scheme(), level_db="max").level_db()
    with pytest.raises(ValueError, match="recommended level_db"):
        short_scheme(recommended={"level_db": -3})


@pytest.mark.parametrize("name", ["peak-1", "peak-3"])
def test_the_limiter_is_not_taken_for_a_clipping_input(name):
    scheme = dbicm.preset(name)
    samples = burst(scheme, codeword_packets(scheme, 4))
    clipped = (1.5 * samples).view(np.float32).clip(-1, 1).view(np.complex64)
    shares = []
    for own in (samples, clipped):
        listen(link := dbicm.link_rx(scheme), own)
        shares.append(whole_status(link)["clipped_share"])
    assert shares[0] == 0 and shares[1] > 0.9
