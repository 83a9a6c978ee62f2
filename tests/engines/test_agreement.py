# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast engine's shortcuts cost nothing, whatever the settings."""

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.codes.code import ordered_checks
from gnuradio.dbicm.engines.reference.ldpc import SumProduct
from support import noisy, payload, random_matrix, short_scheme

from benchmarks.engines.agreement import SHORT_CODES, Trial, draw, measure

BOUND_DB = 0.03
EVERY_VISIT_WHOLE = {"ldpc_iterations": 50}


def assert_no_loss(losses):
    """Each within its own noise of the bound, and their mean, which has little noise, within it."""
    assert max(loss.db - 3.5 * loss.standard_error_db for loss in losses) < BOUND_DB
    assert np.mean([loss.db for loss in losses]) < BOUND_DB


@pytest.mark.parametrize("first_seed", [1000, 2000])
def test_random_settings_are_no_worse_than_on_the_reference_engine(first_seed):
    losses = []
    for seed in range(first_seed, first_seed + 6):
        trial, ours = draw(seed, SHORT_CODES), {"threads": 1 + seed % 2}
        codewords = 130_000 // trial.scheme.code.n
        losses.append(measure(trial, codewords, seed, ours, {"engine": "reference"}))
    assert_no_loss(losses)


def test_putting_off_stalled_visits_costs_nothing():
    trials = [draw(seed, SHORT_CODES) for seed in range(3000, 3024)]
    trials = [Trial(t.scheme, t.settings | {"ldpc_iterations": None}) for t in trials]
    assert_no_loss([measure(t, 300, 0, {}, EVERY_VISIT_WHOLE) for t in trials])


def test_a_low_rate_code_with_punctured_bits_is_not_given_up():
    scheme = dbicm.Scheme("nr-bg2-1280-3840", "256qam", [0, 1, 1, 0, 0, 0, 1, 1])
    trial = Trial(scheme, {"decoder": "id", "window": 2, "iterations": 8})
    assert_no_loss([measure(trial, 200, 0, {}, EVERY_VISIT_WHOLE)])


def test_few_ldpc_iterations_take_the_checks_in_one_order():
    trial = Trial(dbicm.Scheme("nr-bg1-704-1408", "qpsk"), {"ldpc_iterations": 5})
    assert abs(measure(trial, 400, 0, {}, {"engine": "reference"}).db) < 0.1


@pytest.mark.parametrize(
    ("small", "same"),
    [
        ({"window": 2}, {"decoder": "conventional"}),
        ({"window": 3, "iterations": 1}, {"window": 3, "iterations": 1} | EVERY_VISIT_WHOLE),
    ],
)
def test_a_codeword_with_few_visits_gets_them_whole(small, same):
    scheme = dbicm.preset("paper-64qam")
    noise_power = scheme.noise_power(4.9)
    symbols = noisy(dbicm.transmit(scheme, payload(scheme, 60)), noise_power)
    got, right = (dbicm.receive(scheme, symbols, noise_power, **own) for own in (small, same))
    assert got == right


@pytest.mark.parametrize("settings", [{"window": 2}, {"decoder": "id", "iterations": 1}])
def test_so_does_one_in_a_lane(settings):
    scheme = dbicm.Scheme("wifi-648-1/2", "16qam", [0, 1, 0, 1])
    rule = {"min_errors": 10**6, "max_codewords": 3000, **settings}
    got, right = (dbicm.simulate(scheme, 3.3, **rule, **own)[0] for own in ({}, EVERY_VISIT_WHOLE))
    assert got.codeword_errors == pytest.approx(right.codeword_errors, rel=0.08)


def information(llrs, signs):
    return 1 - np.mean(np.logaddexp(0, -signs * llrs)) / np.log(2)


@pytest.mark.parametrize("iterations", [1, 50])
@pytest.mark.parametrize(
    "source", ["nr-bg2-320-1200", "dvbs2-short-2/3", random_matrix(np.random.default_rng(0), 3000)]
)
def test_the_exit_curve_is_that_of_sum_product(source, iterations):
    code, random = dbicm.load_code(source), np.random.default_rng(0)
    signs = 1 - 2.0 * code.encode(random.integers(0, 2, (1 + 20000 // code.n, code.k)))
    for spread in (1, 3.5, 6, 12, 30):
        llrs = signs * spread**2 / 2 + spread * random.normal(size=signs.shape)
        llrs[:, code.punctured] = 0
        exact = []
        for row in llrs.clip(-25, 25):
            decoder = SumProduct(ordered_checks(code))
            if decoder.decode(row, iterations)[0]:
                decoder.ripen()
            exact.append(decoder.extrinsic)
        got = code.decode(llrs, iterations=iterations, soft=True).extrinsic_llrs
        bound = 0.025 if spread < 12 else 0.001
        assert information(got, signs) == pytest.approx(information(exact, signs), abs=bound)


@pytest.mark.parametrize("ebn0_db", [7, 12, 30])
def test_the_receivers_extrinsic_information_stays_whole(ebn0_db):
    scheme = short_scheme()
    noise_power, clean = scheme.noise_power(ebn0_db), dbicm.transmit(scheme, payload(scheme, 3))
    labels = abs(clean[:, None] - scheme.constellation).argmin(axis=1)
    signs = 1 - 2 * (labels[:, None] >> np.arange(5)[::-1] & 1)
    got = dbicm.receive(scheme, noisy(clean, noise_power), noise_power, soft=True)
    assert information(got.extrinsic_llrs, signs) > 0.999
