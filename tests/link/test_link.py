# SPDX-License-Identifier: GPL-3.0-or-later
"""link_tx and link_rx, through the impairments of two radios."""

import zlib
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, dtv, gr, pdu
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.link import outer_code
from gnuradio.dbicm.scheme import settings_for
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import noisy, random_matrix, run_to_end, short_scheme, source_of, through, wait_until

from benchmarks.link.ends import burst, codeword_packets, listen

SCHEME = dbicm.preset("paper-16qam")
# Eb/N0 at a codeword error rate of 1e-2, with ideal synchronisation.
WATERFALLS = {"paper-16qam": 2.9, "paper-64qam": 4.9, "paper-32apsk": 5.55}
RADIOS = ChannelModel(frequency=0.02, clock_error=50e-6, phase_noise_degrees=0.1, dc_db=-25)


def on_air(name, codewords, margin_db, channel=RADIOS):
    scheme = dbicm.preset(name)
    packets = codeword_packets(scheme, codewords)
    esn0_db = -10 * np.log10(scheme.noise_power(WATERFALLS[name] + margin_db))
    return scheme, packets, channel.apply(burst(scheme, packets), esn0_db)


def lost(sent, received):
    assert received == [packet for packet in sent if packet in received]
    return [index for index, packet in enumerate(sent) if packet not in received]


@pytest.mark.parametrize("name", WATERFALLS)
@pytest.mark.parametrize(
    ("impairments", "margin_db", "level_db"),
    [
        (RADIOS, 0.45, 0),
        (replace(RADIOS, frequency=-0.02, clock_error=-50e-6, delay=350.45), 0.45, -50),
        (replace(RADIOS, paths=((0, 1), (1, 10 ** (-15 / 20) * np.exp(1j)))), 0.8, -20),
    ],
)
def test_all_impairments_together(name, impairments, margin_db, level_db):
    scheme, packets, samples = on_air(name, 60, margin_db, impairments)
    link = dbicm.link_rx(scheme)
    assert len(lost(packets, listen(link, samples * 10 ** (level_db / 20)))) <= 1
    status = link.status()
    esn0_db = -10 * np.log10(scheme.noise_power(WATERFALLS[name] + margin_db))
    assert status["snr_db"] == pytest.approx(esn0_db, abs=0.7)
    assert status["frequency_offset"] == pytest.approx(impairments.frequency, abs=1e-4)


@pytest.mark.parametrize("name", WATERFALLS)
def test_the_overhead_and_the_peak(name):
    scheme = dbicm.preset(name)
    samples = burst(scheme, codeword_packets(scheme, 199))
    assert 0.95 < 200 * scheme.slot_symbols / (len(samples) / 2) < 1
    assert 0.5 < abs(samples).max() < 1
    spectrum = abs(np.fft.fft(samples[:65536] * np.hanning(65536))) ** 2
    assert spectrum[abs(np.fft.fftfreq(65536)) > 0.33].sum() < 1e-4 * spectrum.sum()


@pytest.mark.parametrize("name", WATERFALLS)
@pytest.mark.parametrize("slots", [0.01, 6.05, 7.5])
def test_a_late_start_costs_few_codewords(name, slots):
    scheme, packets, samples = on_air(name, 39, 0.5)
    received = listen(dbicm.link_rx(scheme), samples[int(slots * len(samples) / 40) :])
    assert max(lost(packets, received), default=0) < np.ceil(slots) + 5


@pytest.mark.parametrize("name", WATERFALLS)
@pytest.mark.parametrize(
    "event", ["drop 1", "drop 777", "drop 3 slots", "up", "down", "gap", "nan"]
)
def test_it_locks_again(name, event):
    scheme, packets, samples = on_air(name, 39, 0.5)
    slot = len(samples) // 40
    before, after = np.split(samples, [int(14.3 * slot)])
    after, missing_slots = {
        "drop 1": (after[1:], 0),
        "drop 777": (after[777:], 0),
        "drop 3 slots": (after[3 * slot :], 3),
        "up": (after * 10**0.5, 0),
        "down": (after / 10**0.5, 0),
        "gap": (np.r_[np.zeros(2 * slot + 5), after[2 * slot :]], 2),
        "nan": (np.r_[np.full(slot, np.nan), after[slot:]], 1),
    }[event]
    missing = lost(packets, listen(dbicm.link_rx(scheme), np.r_[before, after]))
    assert len(missing) <= missing_slots + settings_for(scheme).window + 3
    assert max(missing, default=0) < 30


@pytest.mark.parametrize("slip", [-1, 1])
def test_it_never_stays_half_a_symbol_off(slip):
    """The pilots are still evident there, so only the leads can tell."""
    for seed in range(30):
        scheme, packets, samples = on_air("paper-16qam", 39, 0.5, replace(RADIOS, seed=seed))
        place = int(14.3 * (len(samples) // 40))
        heard = listen(dbicm.link_rx(scheme), np.r_[samples[:place], samples[place + slip :]])
        assert len(lost(packets, heard)) <= settings_for(scheme).window + 3


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone"])
def test_no_signal_gives_no_packet(kind):
    tone = np.exp(0.1j * np.arange(2_000_000))
    samples = {"noise": noisy(0 * tone, 1), "zeros": 0 * tone, "tone": tone}[kind]
    link = dbicm.link_rx(SCHEME)
    assert listen(link, samples) == []
    assert link.status()["codewords"] == 0


@pytest.mark.parametrize("other", [SCHEME.replace(delays=None), dbicm.preset("paper-32apsk")])
def test_another_scheme_is_reported(other):
    link = dbicm.link_rx(SCHEME)
    assert listen(link, noisy(burst(other, [bytes(9000)]), 0.03)) == []
    assert link.status()["other_scheme"]


SMALL = dbicm.Scheme(random_matrix(np.random.default_rng(1), 602), "8psk", [0, 2, 1], frame_slots=7)


@settings(max_examples=25)
@example(SMALL, [[48], [0, 0, 22]], 2, 0)  # the second sender's last packet passes the first's end
@given(
    st.sampled_from([SCHEME, SMALL, short_scheme(frame_slots=3)]),
    st.lists(st.lists(st.integers(0, 3000), min_size=1, max_size=5), min_size=1, max_size=3),
    st.integers(2, 5) | st.floats(2, 5),
    st.integers(0, 999),
)
def test_bursts_of_any_packets_arrive(scheme, sizes, samples_per_symbol, silence):
    random = np.random.default_rng(silence)
    bursts = [[random.bytes(size) for size in group] for group in sizes]
    parts = [np.r_[np.zeros(silence), burst(scheme, b, samples_per_symbol)] for b in bursts]
    link = dbicm.link_rx(scheme, samples_per_symbol)
    assert listen(link, noisy(np.concatenate(parts), 1e-3)) == [p for b in bursts for p in b]
    assert link.status()["lost_packets"] == 0


def test_damaged_packets_are_counted_and_never_delivered():
    _, packets, samples = on_air("paper-16qam", 200, -0.25)
    link = dbicm.link_rx(SCHEME)
    missing = lost(packets, listen(link, samples))
    arrived = sorted(set(range(200)) - set(missing))
    assert len(missing) > 20
    assert link.status()["failed_codewords"] == len(missing)
    assert link.status()["lost_packets"] >= sum(
        arrived[0] < index < arrived[-1] for index in missing
    )


def test_each_burst_has_the_tags_that_uhd_expects():
    link, sink = dbicm.link_tx(SCHEME, burst=True), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(link, sink)
    flowgraph.start()
    for count in (1, 2):
        link.send(b"burst")
        wait_until(lambda tags=2 * count: len(sink.tags()) == tags)
    link.close()
    flowgraph.wait()
    size = len(sink.data()) // 2
    assert [(str(tag.key), tag.offset, pmt.to_bool(tag.value)) for tag in sink.tags()] == [
        ("tx_sob", 0, True),
        ("tx_eob", size - 1, True),
        ("tx_sob", size, True),
        ("tx_eob", 2 * size - 1, True),
    ]
    assert listen(dbicm.link_rx(SCHEME), np.array(sink.data()[:size])) == [b"burst"]


def test_continuous_mode_idles_and_holds_nothing_back():
    sender, listener = dbicm.link_tx(SCHEME), dbicm.link_rx(SCHEME)
    statuses = blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.connect(sender, listener)
    flowgraph.msg_connect(listener, "status", statuses, "store")
    for _ in range(2):
        flowgraph.start()
        enough = listener.status()["codewords"] + 20
        wait_until(lambda enough=enough: listener.status()["codewords"] > enough)
        sender.send(b"alone")
        assert listener.receive(60) == b"alone"
        assert listener.receive(0.01) is None
        flowgraph.stop()
        flowgraph.wait()
    assert pmt.to_python(statuses.get_message(0))["locked"]


@pytest.mark.parametrize("mode", [False, True])
def test_pdus_cross_and_the_flowgraph_ends(mode):
    data = np.random.default_rng(0).bytes(5000)
    sender, listener = dbicm.link_tx(SCHEME, burst=mode), dbicm.link_rx(SCHEME)
    cutter, store = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"), blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(data), blocks.stream_to_tagged_stream(1, 1, 1000, "length"), cutter)
    flowgraph.msg_connect(cutter, "pdus", sender, "pdus")
    flowgraph.connect(sender, listener)
    flowgraph.msg_connect(listener, "pdus", store, "store")
    run_to_end(flowgraph)
    messages = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert [metadata["sequence"] for metadata, _ in messages] == list(range(5))
    assert b"".join(bytes(payload) for _, payload in messages) == data


def outer_codeword(scheme, packet):
    link = dbicm.link_rx(scheme, symbol_output=True)
    symbols = through(burst(scheme, [packet]), link).data()
    return dbicm.receive(scheme, np.array(symbols), 0.01).bits


@pytest.mark.parametrize(
    "name", ["normal-1/2", "normal-2/3", "normal-5/6", "normal-9/10", "short-1/4", "short-8/9"]
)
def test_the_outer_code_equals_gr_dtv(name):
    scheme = dbicm.Scheme(f"dvbs2-{name}", "qpsk")
    length, rate = name.upper().replace("/", "_").split("-")
    theirs = dtv.dvb_bch_bb(
        dtv.STANDARD_DVBS2, getattr(dtv, f"FECFRAME_{length}"), getattr(dtv, f"C{rate}")
    )
    ours = outer_codeword(scheme, b"text")
    message = ours[: 8 * outer_code.outer_code_tables(scheme.code)["bch_message_bytes"]]
    assert np.array_equal(through(message, theirs).data(), ours)
    packet = b"\1" + (4).to_bytes(4) + bytes(4) + b"text"
    assert (
        np.packbits(message)
        .tobytes()
        .startswith(b"\0\0\0\0\5" + packet + zlib.crc32(packet).to_bytes(4) + b"\0")
    )


@pytest.mark.parametrize("scheme", [SMALL, SCHEME, dbicm.preset("paper-32apsk")])
def test_the_outer_code_corrects_up_to_its_strength(scheme):
    codeword, random = outer_codeword(scheme, b"text"), np.random.default_rng(1)
    strength = outer_code.field_and_strength(scheme.code)[1]
    words = np.tile(codeword, (strength + 2, 1))
    for errors, word in enumerate(words):
        word[random.choice(len(word) - 8, errors, replace=False)] ^= 1
    # The link's decoder alone, told that all these symbols are one block of a burst.
    symbols = dbicm.transmit(scheme, words)
    note = through(burst(scheme, [b""]), dbicm.link_rx(scheme, symbol_output=True)).tags()[0]
    fields = pmt.to_python(note.value).copy()
    fields[8:].view(np.uintp)[1] = len(symbols)  # after the list's number, and the scheme's
    note.value = pmt.to_pmt(fields)
    decoder, flowgraph = dbicm.link_rx(scheme)._decoder, gr.top_block()
    flowgraph.connect(source_of(symbols, [note]), decoder, blocks.null_sink(1))
    flowgraph.connect(blocks.vector_source_f([0.01] * len(symbols)), (decoder, 1))
    run_to_end(flowgraph)
    assert list(iter(lambda: decoder.poll(0), None)) == [b"text"] * (strength + 1)
    assert decoder.status()["failed_codewords"] == 1


@pytest.mark.parametrize(("m", "polynomial"), outer_code.PRIMITIVE_POLYNOMIALS.items())
def test_the_field_polynomials_are_primitive(m, polynomial):
    value, order = 2, 1
    while value != 1:
        value, order = value << 1 ^ polynomial * (value >> m - 1), order + 1
    assert order == 2**m - 1
