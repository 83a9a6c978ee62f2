# SPDX-License-Identifier: GPL-3.0-or-later
"""What the presets say of themselves, and their ladders."""

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm import presets
from gnuradio.dbicm.link import margin
from gnuradio.dbicm.link.waveform import header_fingerprint
from support import ROOT, noisy, payload, wrong_codewords


def test_each_preset_says_what_it_needs(cli):
    for name, entry in presets.CATALOGUE.items():
        scheme = dbicm.preset(name)
        assert presets.needed_esn0_db(scheme) == margin.needed_esn0_db(scheme) == entry.esn0_db
    assert presets.needed_esn0_db(dbicm.preset("paper-16qam", delays=None)) is None
    assert f"required Es/N0       {presets.CATALOGUE['shaped-3'].esn0_db:.2f} dB" in cli(
        "info", "--preset", "shaped-3"
    )


def test_the_links_header_tells_all_presets_apart_with_delays_or_without():
    schemes = [dbicm.preset(n, **own) for n in presets.NAMES for own in ({}, {"delays": None})]
    assert len(set(map(header_fingerprint, schemes))) == len(schemes)


@pytest.mark.parametrize("name", presets.family("shaped"))
def test_a_rung_is_small_and_close_to_shannon(name):
    scheme, bits = dbicm.preset(name), float(name.removeprefix("shaped-"))
    assert scheme.code.n <= 64800
    assert scheme.code.k == bits * scheme.slot_symbols
    assert (ROOT / f"python/dbicm/presets/{name}.json").stat().st_size < 16_000
    gap = presets.needed_esn0_db(scheme) - 10 * np.log10(2**scheme.spectral_efficiency - 1)
    assert 0 < gap <= (0.55 if bits <= 2 else 0.62 if bits <= 3.5 else 0.75)


@pytest.mark.parametrize("name", presets.family("shaped"))
def test_a_rung_decodes_where_it_says_and_outlives_a_lost_slot(name):
    scheme = dbicm.preset(name)
    noise_power, sent = 10 ** (-presets.needed_esn0_db(scheme) / 10), payload(scheme, 16)
    slots = dbicm.transmit(scheme, sent).reshape(-1, scheme.slot_symbols)
    got = dbicm.receive(scheme, noisy(slots.ravel(), noise_power)).bits
    assert wrong_codewords(scheme, got, sent) == []

    slots[4] = noisy(0 * slots[4], 1, seed=1)
    got = dbicm.receive(scheme, noisy(slots.ravel(), noise_power / 10**0.02)).bits
    assert 2 <= len(wrong_codewords(scheme, got, sent)) <= 6


@pytest.mark.parametrize("name", presets.family("peak") + presets.family("short"))
def test_a_rung_has_the_bits_of_its_name_and_decodes_where_it_says(name):
    scheme, (family, bits) = dbicm.preset(name), name.split("-")
    assert scheme.code.k == float(bits) * scheme.slot_symbols
    assert scheme.recommended.get("level_db") == ("max" if family == "peak" else None)
    assert family == "peak" or (scheme.code.n <= 8640 and scheme.recommended["window"] <= 5)
    noise_power, sent = 10 ** (-(presets.needed_esn0_db(scheme) + 0.1) / 10), payload(scheme, 8)
    got = dbicm.receive(scheme, noisy(dbicm.transmit(scheme, sent), noise_power)).bits
    assert wrong_codewords(scheme, got, sent) == []


@pytest.mark.parametrize("name", presets.NAMES)
def test_an_outline_says_what_its_scheme_does(name):
    outline, scheme = presets.outline(name), dbicm.preset(name)
    assert outline.load() == scheme
    for field in vars(outline).keys() - {"load"}:
        assert np.array_equal(getattr(outline, field), getattr(scheme, field)), field


@pytest.mark.parametrize(
    ("delays", "window"), [([0, 1, 0, 1], 3), ("auto", 3), ([0, 2], 3), (None, 3), ([0, 3], None)]
)
def test_other_delays_keep_a_recommended_window_that_fits(delays, window):
    changed = dbicm.preset("paper-16qam").replace(delays=delays).recommended
    assert (changed.get("window"), changed["ldpc_iterations"]) == (window, 200)
