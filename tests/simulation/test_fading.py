# SPDX-License-Identifier: GPL-3.0-or-later
"""Fading channels in the simulator, in capacities and in results files."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.fading import parse_channel
from gnuradio.dbicm.channels.flat import Propagation, RandomSource
from scipy import sparse, stats
from scipy.special import logsumexp
from support import ROOT, noisy, short_scheme

UNCODED = dbicm.Scheme(sparse.csr_matrix((1, 4000)), "qpsk")
SCHEME = short_scheme(frame_slots=21)
VERSION_1 = ROOT / "tests/data/results-v1.csv"
VERSION_2 = ROOT / "tests/data/results-v2.csv"


def gain_powers(k_db):
    k = 10 ** (k_db / 10)
    return stats.ncx2(2, 2 * k, scale=0.5 / (k + 1))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.mark.parametrize(("engine", "coherence"), [("fast", 1), ("fast", 7), ("reference", 1)])
def test_uncoded_qpsk_in_rayleigh_fading_matches_its_closed_form(engine, coherence):
    settings = {"engine": engine, "coherence": coherence, "min_errors": 10**6, "max_codewords": 600}
    for point in dbicm.simulate(UNCODED, [0, 10], channel="rayleigh", **settings):
        ratio = 10 ** (point.ebn0_db / 10)
        assert point.ber == pytest.approx((1 - (ratio / (1 + ratio)) ** 0.5) / 2, rel=0.03)


@pytest.mark.parametrize("k_db", [-3, 6])
def test_uncoded_qpsk_in_rice_fading_matches_its_integral(k_db):
    (point,) = dbicm.simulate(
        UNCODED, 7, channel=f"rice:{k_db}", min_errors=10**6, max_codewords=600
    )
    expected = gain_powers(k_db).expect(lambda power: stats.norm.sf((2 * 10**0.7 * power) ** 0.5))
    assert point.ber == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("coherence", [1, 7, 250, 2**31 - 1])
def test_a_gain_lasts_its_symbols_however_the_stream_is_cut(coherence):
    way = Propagation(parse_channel("rayleigh"), coherence, 0.5, RandomSource(1))
    powers = np.concatenate([way.apply(np.ones(n, np.complex64)) for n in (3, 4, 100, 1, 892)])
    assert (np.flatnonzero(np.diff(powers)) + 1).tolist() == list(range(coherence, 1000, coherence))


def test_the_noise_of_each_symbol_is_what_the_receiver_is_told():
    symbols = np.ones(100_000, np.complex64)
    powers = Propagation(parse_channel("rice:3"), 1, 0.5, RandomSource(1)).apply(symbols)
    assert stats.kstest(0.5 / powers, gain_powers(3).cdf).pvalue > 0.01
    assert stats.kstest(abs(symbols - 1) ** 2 / powers, "expon").pvalue > 0.01


def test_the_window_keeps_its_gain_in_fading():
    scheme = dbicm.preset("paper-32apsk")
    bicm, conventional, windowed = dbicm.simulate(
        scheme, 8.3, channel="rayleigh", decoder="bicm,conventional,windowed", max_codewords=20
    )
    assert bicm.ber > conventional.ber > 1e-2
    assert windowed.ber < 1e-5


def test_slow_fades_are_counted_whole():
    """A code fails when the gain is below its waterfall, and one fade is one burst."""
    scheme = dbicm.Scheme("dvbs2-short-1/2", "qpsk")
    channel = {"channel": "rayleigh", "coherence": 50 * scheme.slot_symbols}
    (point,) = dbicm.simulate(
        scheme, 8, ldpc_iterations=8, min_errors=10**6, max_codewords=1500, **channel
    )
    assert point.fer_low < 1 - np.exp(-(10 ** ((1.8 - 8) / 10))) < point.fer_high
    assert point.fer_high > 1.5 * point.fer


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--channel", "rician"], "'rician', and must be awgn, rayleigh or rice:K_DB"),
        (["--channel", "rice:"], "'rice:', and must be"),
        (["--channel", "rice:nan"], "'rice:nan', and must be"),
        (["--channel", "rice:1000"], "from -100 to 100"),
        (["--channel", "rayleigh", "--coherence", 0], "coherence is 0"),
        (["--coherence", 8], "coherence is 8, but awgn does not fade"),
    ],
)
def test_a_wrong_channel_is_refused(cli, arguments, message):
    assert message in cli("ber", "--preset", "paper-16qam", "--ebn0", 9, *arguments, status=1)


def test_a_file_names_its_channel_and_takes_no_other(tmp_path, cli):
    path, sweep = tmp_path / "r.csv", {"ebn0_db": 9, "channel": "rice:6.0", "coherence": 4}
    dbicm.simulate(SCHEME, max_codewords=5, output=path, **sweep)
    assert [(row["channel"], row["coherence"]) for row in rows_of(path)] == [("rice:6", "4")]
    for column, value in [("channel", "rayleigh"), ("coherence", 5)]:
        with pytest.raises(ValueError, match=f"line 2: {column} .* differs"):
            dbicm.simulate(SCHEME, output=path, **sweep | {column: value})
    resumed = dbicm.simulate(SCHEME, max_codewords=40, output=path, **sweep)
    assert resumed == dbicm.simulate(SCHEME, max_codewords=40, workers=3, **sweep)
    labels = cli("plot", path, VERSION_1)
    assert "windowed, rice:6, coherence 4" in labels
    assert "windowed, awgn" in labels


@pytest.mark.parametrize(("stored", "channel"), [(VERSION_1, "awgn"), (VERSION_2, "rayleigh")])
def test_a_stored_file_keeps_its_counts_and_its_channel(tmp_path, stored, channel):
    path = shutil.copy(stored, tmp_path)
    with pytest.raises(ValueError, match=f"channel '{channel}' differs"):
        dbicm.simulate(short_scheme(), 12, channel="rice:3", output=path)
    with pytest.warns(UserWarning, match="points of gr-dbicm 0.2.0 or earlier"):
        dbicm.simulate(short_scheme(), 12, channel=channel, max_codewords=3, output=path)
    *kept, added = rows_of(path)
    now = {"channel": channel, "coherence": "1", "dbicm_version": dbicm.__version__}
    now |= {"decoder_revision": "1", "function_digest": ""}
    assert kept == [row | now | {"format_version": "3"} for row in rows_of(stored)]
    assert added["codewords"] == "3"


@pytest.mark.parametrize(("channel", "limit"), [("rayleigh", 1.83), ("rice:100", 0.187)])
def test_bpsk_has_its_known_limit(tmp_path, cli, channel, limit):
    request = "--constellation", "bpsk", "--rate", "1/2", "--output", tmp_path / "c.png"
    found = json.loads(cli("capacity", *request, "--channel", channel, "--json"))
    assert found["cm"] == pytest.approx(limit, abs=0.005)
    assert f"{found['cm']:.3f}" in cli("capacity", *request, "--channel", channel)


@pytest.mark.parametrize(("channel", "k"), [("rayleigh", 0), ("rice:10", 10)])
def test_bit_capacities_match_a_monte_carlo_sum(channel, k):
    limits = dbicm.capacity_limits("8psk", 2 / 3, [0, 2, 1], channel=channel)
    points, noise_power = dbicm.load_constellation("8psk"), 10 ** (-limits.dbicm / 10) / 2
    sent = np.arange(200_000) % 8
    gains = noisy(np.full(len(sent), (k / (k + 1)) ** 0.5), 1 / (k + 1), seed=1)
    heard = noisy(gains * points[sent], noise_power)
    metrics = -(abs(heard[:, None] - np.outer(gains, points)) ** 2) / noise_power

    def given(known_bits):
        others = (sent[:, None] ^ np.arange(8)) & known_bits
        return logsumexp(np.where(others, -np.inf, metrics), axis=1)

    for capacity, own, longer in zip(limits.bit_capacities, [4, 2, 1], [3, 0, 2], strict=True):
        measured = 1 + np.mean(given(own | longer) - given(longer)) / np.log(2)
        assert capacity == pytest.approx(measured, abs=0.005)
