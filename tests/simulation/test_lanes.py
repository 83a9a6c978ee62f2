# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames side by side get what each would get alone."""

import csv

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.flat import RandomSource
from gnuradio.dbicm.engines import fast
from gnuradio.dbicm.engines.fast import lanes
from gnuradio.dbicm.scheme import settings_for
from scipy import stats
from support import noisy, random_matrix

CODES = {
    "plain": dbicm.load_code(random_matrix(np.random.default_rng(0), 402)),
    "circulants": dbicm.load_code("wifi-648-1/2"),
    "punctured": dbicm.load_code("nr-bg2-160-800"),
}


def both_ways(scheme, decoder, ebn0_db, count=9):
    """For each way, an array by frame and codeword of the bits, the passes and the iterations."""
    settings, noise_power, k = (
        settings_for(scheme, decoder=decoder),
        scheme.noise_power(ebn0_db),
        scheme.code.k,
    )
    words = RandomSource(3).words(count * k).reshape(count, k)
    transmitter = lanes.Transmitter(scheme)
    symbols = transmitter.modulate(transmitter.encode(words), True)
    frames = np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, lanes.LANES).T
    assert np.array_equal(
        symbols.reshape(-1, lanes.LANES).T, [dbicm.transmit(scheme, x) for x in frames]
    )

    symbols, wide = noisy(symbols, noise_power), fast.Decoder(scheme, settings, side_by_side=True)
    wide.start(noise_power)
    got = wide.decode(symbols, True)
    together = [own.reshape(-1, lanes.LANES).T for own in (got.bits, got.ok, got.ldpc_iterations)]
    each = [
        dbicm.receive(scheme, x, noise_power, decoder=decoder)
        for x in symbols.reshape(-1, lanes.LANES).T
    ]
    return together, [
        np.array(own)
        for own in zip(*((x.bits, x.ok, x.ldpc_iterations) for x in each), strict=True)
    ]


@pytest.mark.parametrize("code", CODES)
def test_without_feedback_each_lane_is_the_lone_decoder(code):
    scheme = dbicm.Scheme(CODES[code], "qpsk")
    together, alone = both_ways(scheme, "bicm", 0.3 if code == "punctured" else 1.5)
    assert 0.02 < alone[1].mean() < 0.98
    if code == "circulants":
        assert all(map(np.array_equal, together, alone))
    # Alone, the others fill their layers with bits that are certain, but for rounding.
    assert np.mean(together[1] == alone[1]) > 0.95
    assert together[2].sum() == pytest.approx(alone[2].sum(), rel=0.03)


@pytest.mark.parametrize("decoder", ["conventional", "windowed", "id"])
@pytest.mark.parametrize(
    ("points", "delays", "ebn0_db"),
    [("16qam", [0, 1, 0, 1], 3.9), ("32apsk-3/4", [0, 2, 1, 0, 1], 5.5)],
)
def test_with_feedback_only_the_demappers_rounding_differs(decoder, points, delays, ebn0_db):
    scheme = dbicm.Scheme(CODES["circulants"], points, delays, frame_slots=8)
    (_, ok, iterations), (_, lone_ok, lone_iterations) = both_ways(scheme, decoder, ebn0_db, 27)
    assert 0.2 < lone_ok.mean() < 0.99
    assert np.mean(ok == lone_ok) > 0.95
    # A codeword that hovers takes hundreds more or fewer by chance, and would rule a plain sum.
    assert stats.gmean(1.0 + iterations, axis=None) == pytest.approx(
        stats.gmean(1.0 + lone_iterations, axis=None), rel=0.05
    )


def test_real_noise_is_gaussian_and_its_halves_independent():
    noise = np.zeros(2**20, np.complex64)
    RandomSource(1).add_noise(noise, 2.0, only_real=True)
    assert not noise.imag.any()
    assert stats.kstest(noise.real, "norm").statistic < 0.003
    assert abs(np.corrcoef(noise.real.reshape(2, -1) ** 2)[0, 1]) < 0.007


def test_a_file_whose_last_batch_was_longer_resumes(tmp_path):
    scheme, path = dbicm.Scheme(CODES["circulants"], "bpsk"), tmp_path / "old.csv"
    dbicm.simulate(scheme, 4, max_codewords=5000, output=path)
    (row,) = csv.DictReader(path.read_text().splitlines())
    row |= {"batches": "0", "batch_codewords": "5000"}  # as one frame at a time leaves it
    path.write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
    (point,) = dbicm.simulate(scheme, 4, max_codewords=7000, output=path, time_limit=60)
    assert point.codewords == 7000
