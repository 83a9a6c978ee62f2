# SPDX-License-Identifier: GPL-3.0-or-later
"""Both engines, on arrays."""

from itertools import product

import numpy as np
import pytest
from gnuradio import dbicm
from hypothesis import given
from hypothesis import strategies as st
from support import (
    noisy,
    payload,
    quasi_cyclic_matrix,
    random_matrix,
    short_scheme,
    wrong_codewords,
)

both_engines = pytest.mark.parametrize("engine", ["fast", "reference"])
SMALL_CODES = [
    dbicm.load_code(random_matrix(np.random.default_rng(1), 602)),
    dbicm.load_code(quasi_cyclic_matrix(np.random.default_rng(1), 27)),
]


def cross(scheme, bits, ebn0_db, **settings):
    noise_power = scheme.noise_power(ebn0_db)
    symbols = noisy(dbicm.transmit(scheme, bits), noise_power)
    return dbicm.receive(scheme, symbols, noise_power, **settings)


@pytest.mark.parametrize(
    ("decoder", "fails_at", "decodes_at"),
    [
        ("bicm", 6.0, 6.27),
        ("conventional", 5.62, 5.87),
        ("windowed", 5.33, 5.57),
        ("id", 5.15, 5.45),
    ],
)
def test_the_waterfall_is_where_it_belongs(decoder, fails_at, decodes_at):
    scheme = dbicm.preset("paper-32apsk", **({"delays": None} if decoder == "bicm" else {}))
    bits = payload(scheme, 40)
    assert np.mean(cross(scheme, bits, fails_at, decoder=decoder).bits != bits) > 5e-3
    assert np.mean(cross(scheme, bits, decodes_at, decoder=decoder).bits != bits) < 1e-5


def test_the_reference_engine_gains_from_its_window():
    scheme = dbicm.preset("paper-32apsk")
    bits = payload(scheme, 4)
    assert not cross(scheme, bits, 5.57, decoder="conventional", engine="reference").ok.all()
    assert np.array_equal(cross(scheme, bits, 5.57, engine="reference").bits, bits)


@pytest.mark.parametrize("decoder", ["bicm", "conventional", "windowed", "id"])
def test_the_engines_do_the_same_work(decoder):
    scheme = short_scheme(frame_slots=6)
    bits = payload(scheme, 60)
    fast, exact = (
        cross(scheme, bits, 6.9, decoder=decoder, ldpc_iterations=10, engine=engine)
        for engine in ("fast", "reference")
    )
    assert fast.ldpc_iterations.mean() == pytest.approx(exact.ldpc_iterations.mean(), rel=0.15)
    assert fast.demapper_passes.mean() == pytest.approx(exact.demapper_passes.mean(), rel=0.15)


@given(st.data())
def test_any_scheme_decodes_on_a_good_channel(data):
    constellation = data.draw(st.sampled_from(["bpsk", "8psk", "16qam", "32apsk-3/4", "256qam"]))
    m = len(dbicm.load_constellation(constellation)).bit_length() - 1
    delays = np.array(data.draw(st.lists(st.integers(0, 4), min_size=m, max_size=m)))
    scheme = dbicm.Scheme(
        data.draw(st.sampled_from(SMALL_CODES)),
        constellation,
        delays - delays.min(),
        frame_slots=data.draw(st.integers(5, 12)),
    )
    bits = payload(scheme, data.draw(st.integers(0, 14)))
    result = dbicm.receive(
        scheme,
        noisy(dbicm.transmit(scheme, bits), scheme.noise_power(16)),
        data.draw(st.sampled_from([None, scheme.noise_power(16)])),
        decoder=data.draw(st.sampled_from(["bicm", "conventional", "windowed", "id"])),
        window=scheme.max_delay + data.draw(st.integers(1, 4)),
        threads=data.draw(st.integers(1, 2)),
        engine=data.draw(st.sampled_from(["fast", "reference"])),
    )
    assert np.array_equal(result.bits, bits)
    assert result.ok.all()


@both_engines
@pytest.mark.parametrize("fill", [0, 1, None])
@pytest.mark.parametrize("ebn0_db", [6.6, 8, 12, 20, 40, 60, None])
def test_no_errors_from_the_waterfall_up(engine, fill, ebn0_db):
    scheme = short_scheme()
    bits = payload(scheme, 4) if fill is None else np.full(4 * scheme.code.k, fill)
    noise_power = 0 if ebn0_db is None else scheme.noise_power(ebn0_db)
    symbols = noisy(dbicm.transmit(scheme, bits), noise_power)
    for told in (noise_power, None):
        result = dbicm.receive(scheme, symbols, told, engine=engine)
        assert np.array_equal(result.bits, bits)
        assert result.ok.all()


@pytest.mark.parametrize(
    ("engine", "value"),
    [
        *product(["fast", "reference"], [np.nan, np.inf, complex(0, -np.inf), 1e30, 40, 0]),
        ("fast", 25),  # too small to be erased: exact sum-product believes it
    ],
)
@pytest.mark.parametrize("estimate", [False, True])
def test_bad_samples_cost_only_their_codewords(engine, value, estimate):
    scheme = short_scheme()
    n, bits, noise_power = scheme.slot_symbols, payload(scheme, 9), scheme.noise_power(7)
    symbols = noisy(dbicm.transmit(scheme, bits), noise_power)
    symbols[3 * n : 5 * n] = value
    symbols[7 * n + 5] = value
    result = dbicm.receive(
        scheme, symbols, None if estimate else noise_power, ldpc_iterations=12, engine=engine
    )
    assert wrong_codewords(scheme, result.bits, bits) == [2, 3, 4]
    assert np.flatnonzero(~result.ok).tolist() == [2, 3, 4]


@both_engines
@pytest.mark.parametrize(("slots", "codewords"), [(0.5, 0), (1, 0), (4, 3), (4.5, 3), (4.99, 4)])
def test_a_cut_recording_loses_only_what_is_missing(engine, slots, codewords):
    scheme = short_scheme()
    bits, noise_power = payload(scheme, 8), scheme.noise_power(6.3)
    symbols = noisy(dbicm.transmit(scheme, bits), noise_power)[: int(slots * scheme.slot_symbols)]
    result = dbicm.receive(scheme, symbols, noise_power, engine=engine)
    assert np.array_equal(result.bits, bits[: codewords * scheme.code.k])


@both_engines
def test_the_tail_of_a_short_frame_helps_its_last_codeword(engine):
    scheme = dbicm.preset("paper-32apsk")
    bits = payload(scheme, 1)
    assert not cross(scheme, bits, 5.45, decoder="conventional", engine=engine).ok[0]
    assert cross(scheme, bits, 5.45, engine=engine).ok[0]


def test_threads_repeat_their_output_and_lose_nothing():
    scheme = short_scheme(frame_slots=70)
    bits = payload(scheme, 400)
    # A sixth fail here. Where half do, chance alone moves their number by more than the bound.
    one, two, again, three = (cross(scheme, bits, 5.56, threads=count) for count in (1, 2, 2, 3))
    assert 0 < np.count_nonzero(~two.ok) <= np.count_nonzero(~one.ok) + 3
    for other in (again, three):
        assert np.array_equal(two.bits, other.bits)
        assert np.array_equal(two.ldpc_iterations, other.ldpc_iterations)


def test_a_wide_window_does_no_more_work():
    scheme = short_scheme()
    bits = payload(scheme, 120)
    narrow, wide = (cross(scheme, bits, 6.3, window=window) for window in (5, 101))
    assert np.array_equal(narrow.ldpc_iterations, wide.ldpc_iterations)
