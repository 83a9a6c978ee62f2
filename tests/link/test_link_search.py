# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding and holding the signal: narrow channels, wide bands, satellites and neighbours."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.link import wording
from gnuradio.dbicm.link.waveform import subframe_symbols
from support import noisy, run_to_end

from benchmarks.link.conditions import draw
from benchmarks.link.ends import burst, codeword_packets, listen

SCHEME = dbicm.preset("paper-16qam")
NEED_DB = presets.needed_esn0_db(SCHEME)


def at_rate(rate, **fields):
    return ChannelModel(samples_per_symbol=rate, **fields)


@pytest.mark.parametrize(("rate", "packets"), [(65, 3), (240, 3), (1000.5, 1), (4096, 1)])
def test_a_narrow_signal_crosses_within_its_band_and_full_scale(rate, packets):
    sent = [bytes([n]) * 300 for n in range(packets)]
    samples = burst(SCHEME, sent, rate, "max")
    assert abs(samples).max() <= 1
    piece = samples[len(samples) // 8 :][: 2**18]
    spectrum = abs(np.fft.fft(piece * np.hanning(len(piece)))) ** 2
    assert spectrum[abs(np.fft.fftfreq(len(piece))) * rate > 20].sum() < 1e-5 * spectrum.sum()
    assert listen(dbicm.link_rx(SCHEME, rate), samples) == sent


def test_a_narrow_burst_ends_on_its_tag():
    link, sink, flowgraph = (
        dbicm.link_tx(SCHEME, 200, burst=True),
        blocks.tag_debug(8, ""),
        gr.top_block(),
    )
    sink.set_display(False)
    sink.set_save_all(True)
    link.send(b"text")
    link.close()
    flowgraph.connect(link, sink)
    run_to_end(flowgraph)
    tags = {pmt.symbol_to_string(tag.key): tag.offset for tag in sink.current_tags()}
    assert tags == {"tx_sob": 0, "tx_eob": sink.nitems_read(0) - 1}


@pytest.mark.parametrize("seed", range(4))
def test_a_search_finds_the_signal_among_stronger_stations(seed):
    random, rate = np.random.default_rng(seed), 48
    places = random.permutation(np.arange(-21, 22, 3))[:3] + random.uniform(-0.5, 0.5, 3)
    packets, mirrored = codeword_packets(SCHEME, 8), seed % 2 == 1
    channel = at_rate(rate, seed=seed, frequency=places[0], delay=3000, mirrored=mirrored)
    signal = channel.propagate(burst(SCHEME, packets))
    other = burst(dbicm.preset("paper-64qam"), [random.bytes(9000)])
    signal += 30 * at_rate(rate, frequency=places[1]).propagate(other)[: len(signal)]
    signal += 30 * np.exp(2j * np.pi * places[2] / rate * np.arange(len(signal)))
    samples = channel.receive(signal, NEED_DB + 1)

    link = dbicm.link_rx(SCHEME, rate, search="all")
    assert listen(link, samples) == packets
    assert link.status()["frequency_offset"] == pytest.approx(places[0], abs=1e-3)
    assert link.status()["mirrored"] == mirrored
    assert listen(dbicm.link_rx(SCHEME, rate, search=abs(places[0]) + 0.1), samples) == packets
    assert (
        listen(dbicm.link_rx(SCHEME, rate, search=max(abs(places[0]) - 0.4, 0)), samples) == []
        or abs(places[0]) < 0.3
    )


def test_with_no_search_a_neighbour_is_never_taken():
    samples = at_rate(100, frequency=1.3).apply(burst(SCHEME, [b"theirs"]), 25)
    assert listen(dbicm.link_rx(SCHEME, 100), samples) == []


@pytest.mark.parametrize(
    ("rate", "search", "places"),
    [
        (4, None, (0.8, 1)),
        (8, None, (1, 1.2)),
        (100, None, (1, 2, 4.17)),
        (100, 3.125, (4, 4.27)),
        (16, 1, (2.3,)),
    ],
)
def test_no_image_of_a_signal_is_taken_even_with_no_noise(rate, search, places):
    for seed in range(3):
        samples = burst(SCHEME, [np.random.default_rng(seed).bytes(300)], rate)
        for place in places:
            heard = []
            link = dbicm.link_rx(SCHEME, rate, search=search, diagnostics=heard.append)
            listen(link, samples * np.exp(2j * np.pi * place / rate * np.arange(len(samples))))
            assert heard == []


def test_a_search_goes_from_burst_to_burst_and_says_where_each_began():
    places, rate = (-5, 3.3, 3.3, 0), 16
    pieces = [
        at_rate(rate, frequency=f, delay=900).apply(burst(SCHEME, [b"%d" % i]), 12)
        for i, f in enumerate(places)
    ]
    link, store, flowgraph = (
        dbicm.link_rx(SCHEME, rate, search="all"),
        blocks.message_debug(),
        gr.top_block(),
    )
    flowgraph.connect(blocks.vector_source_c(np.concatenate(pieces)), link)
    flowgraph.msg_connect(link, "pdus", store, "store")
    run_to_end(flowgraph)
    heard = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert [bytes(payload) for _, payload in heard] == [b"0", b"1", b"2", b"3"]
    starts = np.diff([fields["offset"] for fields, _ in heard])
    assert starts == pytest.approx([len(piece) for piece in pieces[:-1]], abs=rate / 4)


def test_a_search_follows_a_whole_pass():
    packets = codeword_packets(SCHEME, 600)
    channel = at_rate(8, frequency=2, drift=-2e-6, pass_symbols=5.25e5, overhead=6.5e5)
    link = dbicm.link_rx(SCHEME, 8, search=2.5)
    assert len(listen(link, channel.apply(burst(SCHEME, packets), NEED_DB + 0.4))) >= 598
    end = np.diff(channel.cycles(np.array([0, 1]) + 300 * subframe_symbols(SCHEME)))[0]
    assert link.status()["frequency_offset"] == pytest.approx(end, abs=0.01)


@pytest.mark.parametrize(("rate", "search"), [(2, None), (8, "all"), (96, None)])
@pytest.mark.parametrize("size", [1e3, 1e12, 3e38])
def test_a_huge_sample_does_not_cost_the_burst_after_it(rate, search, size):
    packets = codeword_packets(SCHEME, 2)
    samples = np.r_[np.zeros(2000 * rate), burst(SCHEME, packets, rate)]
    samples = noisy(samples, rate * np.mean(abs(samples) ** 2) / 10 ** ((NEED_DB + 2) / 10))
    samples[[1600 * rate, 1995 * rate, 2020 * rate]] = size
    assert listen(dbicm.link_rx(SCHEME, rate, search=search), samples) == packets


def test_noise_gives_no_packet_anywhere():
    samples = noisy(np.zeros(2_000_000), 1)
    samples[777_777] = np.nan
    link = dbicm.link_rx(SCHEME, 100, search="all")
    assert listen(link, samples) == []
    assert link.status()["codewords"] == 0


@pytest.mark.parametrize("search", ["everywhere", -1, float("nan"), [1]])
def test_a_wrong_search_is_refused(search):
    with pytest.raises(ValueError, match="search is"):
        dbicm.link_rx(SCHEME, search=search)


@pytest.mark.parametrize("name", ["shaped-1", "peak-3"])
@pytest.mark.parametrize("condition", ["strongest tone", "widest carrier 10 dB", "satellite"])
def test_long_blocks_hold_too(name, condition):
    scheme, channel = dbicm.preset(name), draw(condition, 0)
    packets = codeword_packets(scheme, 16)
    esn0_db = channel.esn0_for(presets.needed_esn0_db(scheme)) + 0.5
    samples = channel.apply(burst(scheme, packets, level_db=-9), esn0_db)
    assert listen(dbicm.link_rx(scheme), samples) == packets


@pytest.mark.parametrize("name", ["paper-16qam", "peak-3"])
@pytest.mark.parametrize("step", [0.001, 0.003, 0.01, 1 / 51, -0.02])
def test_a_step_in_frequency_costs_no_more_than_a_dropped_block(name, step):
    scheme = dbicm.preset(name)
    packets, block = codeword_packets(scheme, 14), subframe_symbols(scheme)
    samples, esn0_db = burst(scheme, packets, level_db=-9), presets.needed_esn0_db(scheme) + 1
    dropped = ChannelModel().apply(samples, esn0_db)
    dropped[8 * block : 10 * block + 200] = 0
    least = len(listen(dbicm.link_rx(scheme), dropped))
    for place in (4.1, 4.5, 4.9):
        stepped = ChannelModel(step=step, step_symbols=place * block).apply(samples, esn0_db)
        steps = int(len(samples) / 2 / (place * block))
        assert len(packets) - len(listen(dbicm.link_rx(scheme), stepped)) <= steps * (
            len(packets) - least
        )


@pytest.mark.parametrize("name", ["paper-16qam", "peak-3"])
@pytest.mark.parametrize("above_db", [15, 30, 60])
def test_a_stronger_burst_arrives_wherever_it_starts(name, above_db):
    weak, random = dbicm.preset(name), np.random.default_rng(above_db)
    followed = ChannelModel().apply(burst(weak, codeword_packets(weak, 4), level_db=-9), 15)
    strong = ChannelModel(frequency=0.05).propagate(burst(SCHEME, [b"strong"]))
    for start in random.integers(1000, len(followed), 10):
        samples = np.pad(followed, (0, len(strong)))
        samples[start:][: len(strong)] += strong * 10 ** (above_db / 20)
        assert b"strong" in listen(dbicm.link_rx([weak, SCHEME]), samples)


@pytest.mark.parametrize(
    ("changes", "esn0_db", "cause"),
    [
        ({"drift": 1e-5, "frequency": -0.2}, 25, "drift"),
        ({"carrier_db": 15, "carrier_width": 0.3, "carrier_frequency": 0.2}, 25, "interference"),
        ({"burst_db": 20, "burst_share": 0.2}, 12, "bursts"),
    ],
)
def test_a_failure_names_its_cause_and_shows_no_margin(changes, esn0_db, cause):
    scheme = dbicm.preset("paper-32apsk")
    size = 40000 if cause == "bursts" else 9000  # it must hear one lead between the bursts
    samples = replace(ChannelModel(), **changes).apply(burst(scheme, [bytes(size)]), esn0_db)
    link = dbicm.link_rx(scheme)
    assert listen(link, samples[:-2000]) == []
    assert link.status()["cause"] == cause
    assert link.status()["margin_db"] <= 0
    assert wording.CAUSES[cause] in wording.headline(link.status()).lower()
