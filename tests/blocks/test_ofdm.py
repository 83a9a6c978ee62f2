# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM blocks, against a receiver that knows the channel and the timing."""

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.ofdm import layout
from gnuradio.dbicm.ofdm.equaliser import Equaliser
from support import noisy, payload, short_scheme

from benchmarks.link.ofdm import MULTIPATH, ideal_fer, impaired, lost_codewords, modulated

SCHEME = short_scheme()
CODEWORDS = 40


def heard(scheme, bits, esn0_db, *errors):
    noise = dbicm.ofdm_modulator(scheme).noise_voltage(esn0_db) ** 2
    return noisy(impaired(modulated(scheme, bits), *errors), noise)


@pytest.mark.parametrize(("offset", "clock_error"), [(0, 0), (0.0213, 50e-6), (-0.1, -150e-6)])
def test_it_works_2_db_above_where_the_ideal_receiver_fails(offset, clock_error):
    bits = payload(SCHEME, CODEWORDS)
    assert ideal_fer(SCHEME, bits, 11.8) > 0.5
    assert lost_codewords(SCHEME, bits, heard(SCHEME, bits, 13.8, offset, clock_error)) == []


def test_a_late_start_and_lost_packets_cost_only_their_neighbours():
    bits = payload(SCHEME, CODEWORDS)
    samples = heard(SCHEME, bits, 14.3)
    packet = len(samples) // (CODEWORDS + 1)
    samples[20 * packet + 100 : 21 * packet - 100] = 0
    samples[30 * packet + 2000] = np.nan
    lost = set(lost_codewords(SCHEME, bits, samples[round(2.5 * packet) :]))
    assert {0, 1, 2, 20} <= lost <= {0, 1, 2, 3, 18, 19, 20, 21, 28, 29, 30, 31}


@pytest.mark.parametrize("name", ["short-5", "shaped-2"])
def test_a_stream_arrives_whole_with_no_noise_and_stays_in_range(name):
    scheme = dbicm.preset(name)
    bits = payload(scheme, 5)
    samples = modulated(scheme, bits)
    assert lost_codewords(scheme, bits, samples) == []
    assert 10 * np.log10(np.mean(abs(samples) ** 2)) == pytest.approx(-12, abs=0.5)
    assert np.mean(abs(samples) > 1) < 1e-4


@pytest.mark.parametrize("esn0_db", [6, 15, 30])
@pytest.mark.parametrize("symbols", [1500, 13000])
def test_the_equalisers_noise_powers_are_true_and_near_the_bound(esn0_db, symbols):
    random, rows = np.random.default_rng(0), layout.payload_rows(symbols)
    size, noise = layout.FFT_LENGTH, 10 ** (-esn0_db / 10)
    carriers = np.arange(size) - size // 2
    channel = np.fft.fftshift(np.fft.fft(np.r_[np.zeros(20), MULTIPATH], size))
    sent = np.zeros((len(rows), size), complex)
    for spectrum, row in zip(sent, rows, strict=True):
        spectrum[row.data + size // 2] = 1j ** random.integers(4, size=len(row.data))
        spectrum[row.pilots + size // 2] = row.pilot_values
    data = np.concatenate([own[row.data + size // 2] for own, row in zip(sent, rows, strict=True)])
    times = 2 + np.arange(len(rows))[:, None]
    turned = sent * channel * np.exp(1j * times * (0.07 + 5e-4 * carriers))
    spectra = np.roll(noisy(turned.ravel(), noise).reshape(sent.shape), 4, axis=1)
    got, powers = Equaliser(rows, 2).equalise(spectra, noisy(channel, noise / 2, seed=1), 4)
    assert np.mean(abs(got - data) ** 2 / powers) == pytest.approx(1, abs=0.2)
    gains = np.concatenate([channel[row.data + size // 2] for row in rows])
    assert 10 * np.log10(np.mean(abs((got - data) * gains) ** 2) / noise) < 0.8
