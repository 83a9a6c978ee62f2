# SPDX-License-Identifier: GPL-3.0-or-later
"""Slots as packets, behind a synchroniser that loses, cuts and misnumbers them."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from hypothesis import given
from hypothesis import strategies as st
from support import noisy, payload, run_to_end, source_of, tag, through

SCHEME = dbicm.Scheme("wifi-648-1/2", "16qam", [0, 1, 0, 1], frame_slots=41)
NOISE = 0.03


class Stream:
    def __init__(self, codewords, scheme=SCHEME, seed=0, bits=None):
        bits = payload(scheme, codewords, seed) if bits is None else bits
        self.words = bits.reshape(-1, scheme.code.k)
        symbols = noisy(dbicm.transmit(scheme, bits), NOISE, seed)
        slots = symbols.reshape(-1, scheme.slot_symbols)
        self.packets = [(number % 4096, slot) for number, slot in enumerate(slots)]


def received(packets, scheme=SCHEME, noise_input=False, max_items=None, **settings):
    """Returns the codewords, and their statuses."""
    starts = np.cumsum([0] + [len(slot) for _, slot in packets])
    tags = [tag(at, "number", own[0]) for at, own in zip(starts, packets, strict=False)]
    symbols = np.concatenate([slot for _, slot in packets])
    block = dbicm.receiver(
        scheme, packed=False, noise_input=noise_input, slot_tag="number", **settings
    )
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(source_of(symbols, tags), block, sink)
    if noise_input:
        flowgraph.connect(blocks.vector_source_f([NOISE] * len(symbols)), (block, 1))
    run_to_end(flowgraph, max_items)
    assert {str(own.key) for own in sink.tags()} <= {"dbicm_codeword"}
    statuses = [pmt.to_python(own.value) for own in sink.tags()]
    return np.array(sink.data(), np.uint8).reshape(-1, scheme.code.k), statuses


def wrong(got, sent):
    assert got.shape == sent.shape
    return set(np.flatnonzero((got != sent).any(axis=1)).tolist())


def test_each_slot_is_a_packet_and_the_signal_is_the_same(capfd):
    bits, own = payload(SCHEME, 45), [tag(0, "length", 7), tag(0, "other", 1)]
    sink = through(bits, dbicm.transmitter(SCHEME, packed=False, length_tag="length"), tags=own)
    assert np.array_equal(sink.data(), dbicm.transmit(SCHEME, bits))
    lengths = [(t.offset, pmt.to_long(t.value)) for t in sink.tags() if str(t.key) == "length"]
    assert lengths == [(162 * slot, 162) for slot in range(47)]
    assert len(sink.tags()) == 48 and "tags length are dropped" in "".join(capfd.readouterr())


@pytest.mark.parametrize("delays", [None, [0, 1, 0, 1], [0, 2, 1, 0]])
@pytest.mark.parametrize("settings", [{}, {"threads": 2}, {"noise_input": True, "max_items": 50}])
def test_a_whole_stream_is_decoded_across_frames(delays, settings):
    scheme = SCHEME.replace(delays=delays)
    stream = Stream(130, scheme)
    got, statuses = received(stream.packets, scheme, **settings)
    assert not wrong(got, stream.words)
    slots = [own["slot"] for own in statuses]
    assert slots == [i + i // scheme.frame_codewords * scheme.max_delay for i in range(130)]


@given(st.integers(2, 78), st.sampled_from(["lost", "short", "long", "twice", "number"]), st.data())
def test_one_fault_costs_only_its_neighbours(place, fault, data):
    stream = Stream(80)
    number, slot = stream.packets[place]
    stream.packets[place : place + 1] = {
        "lost": [],
        "short": [(number, slot[: data.draw(st.integers(1, 161))])],
        "long": [(number, np.r_[slot, slot[: data.draw(st.integers(1, 161))]])],
        "twice": [(number, slot)] * 2,
        "number": [(data.draw(st.integers(0, 4095)), slot)],
    }[fault]
    lost = wrong(received(stream.packets, noise_input=place % 2)[0], stream.words)
    index = place - place // 41
    assert lost <= ({index - 1, index} if fault in ("lost", "short") else set())


def test_the_count_wraps_even_inside_a_gap():
    stream = Stream(4100)
    del stream.packets[4093:4099]
    got, statuses = received(stream.packets)
    first = 4093 - 4093 // 41
    assert wrong(got, stream.words) <= set(range(first - 1, first + 6))
    slots = [own["slot"] for own in statuses]
    assert slots == [(i + i // 40) % 4096 for i in range(4100)]


@pytest.mark.parametrize("first", [1, 17, 39, 4100, 4119, 4141])
def test_it_starts_late_and_finds_the_frames_though_the_count_has_wrapped(first):
    stream = Stream(4200)
    got, _ = received(stream.packets[first : first + 150])
    index = first - first // 41
    assert len(got) > 140 and not wrong(got, stream.words[index : index + len(got)])


@pytest.mark.parametrize("before", [3, 70, 4000])
def test_it_follows_a_sender_that_starts_again(before):
    old, new = Stream(4000), Stream(100, seed=1)
    got, _ = received(old.packets[:before] + new.packets)
    assert not wrong(got[-100:], new.words) and len(got) <= before + 100 + 128


def test_codewords_of_zeros_are_not_taken_for_a_frames_end():
    bits = payload(SCHEME, 100).reshape(100, -1)
    bits[5] = bits[30:60] = bits[70] = 0
    stream = Stream(100, bits=bits.ravel())
    assert not wrong(received(stream.packets)[0], stream.words)


@pytest.mark.parametrize("kind", ["random", "constant", "huge", "text", "leaping"])
def test_senseless_numbers_bring_a_bounded_output(kind, capfd):
    stream, random = Stream(200), np.random.default_rng(0)
    number = {
        "random": lambda _: int(random.integers(4096)),
        "constant": lambda _: 162,
        "huge": lambda _: pmt.from_uint64(2**64 - 1 - int(random.integers(2**40))),
        "text": lambda _: "seven",
        "leaping": lambda index: index // 2 * 1000 + index % 2,
    }[kind]
    got, _ = received([(number(i), slot) for i, slot in stream.packets])
    assert 90 < len(got) < 10 * len(stream.words)
    assert "".join(capfd.readouterr()).count("must be a whole number") == (kind == "text")


def test_a_tag_that_never_comes_is_reported(capfd):
    symbols = dbicm.transmit(SCHEME, payload(SCHEME, 9))
    assert through(symbols, dbicm.receiver(SCHEME, slot_tag="number")).data() == []
    assert "".join(capfd.readouterr()).count("without the tag number") == 1
