# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks in flowgraphs."""

import gc
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, dbicm, gr, pdu
from support import (
    noisy,
    payload,
    random_matrix,
    run_to_end,
    short_scheme,
    source_of,
    through,
    wait_until,
    wrong_codewords,
)

SCHEME = short_scheme(frame_slots=8)
CODEWORD_BYTES = SCHEME.code.k // 8


def random_bytes(count):
    return np.random.default_rng(count).bytes(count)


def link(scheme=SCHEME, **settings):
    return dbicm.transmitter(scheme), dbicm.receiver(scheme, **settings)


def padded(data, size=CODEWORD_BYTES):
    return data + bytes(-len(data) % size)


def statuses(sink):
    return [pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "dbicm_codeword"]


def tag(offset):
    return gr.python_to_tag(
        {
            "offset": offset,
            "key": pmt.intern("mark"),
            "value": pmt.to_pmt(offset),
            "srcid": pmt.PMT_F,
        }
    )


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("codewords", [0, 1 / CODEWORD_BYTES, 1, 2.5, 7, 7.1, 60])
def test_nothing_is_lost_at_the_end(codewords, threads):
    data = random_bytes(round(codewords * CODEWORD_BYTES))
    transmitter, receiver = link(threads=threads)
    sink, messages = blocks.vector_sink_b(), blocks.message_debug()
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(data), transmitter, receiver, sink)
    flowgraph.msg_connect(receiver, "status", messages, "store")
    run_to_end(flowgraph)
    assert bytes(sink.data()) == padded(data)
    published = [pmt.to_python(messages.get_message(i)) for i in range(messages.num_messages())]
    assert published == statuses(sink)
    assert [status["index"] for status in published] == list(range(int(np.ceil(codewords))))


def test_a_file_crosses_the_channel_model_with_long_codewords():
    scheme = dbicm.preset("best-32apsk")  # DVB-S2's floor would leave the outcome to the seed
    data = random_bytes(100_000)
    transmitter, receiver = link(scheme)
    channel = channels.channel_model(scheme.noise_power(5.7) ** 0.5, taps=[0, 0, 0, 1])
    sink = through(data, transmitter, channel, receiver)
    assert bytes(sink.data()) == padded(data, 5400)
    assert all(status["passed"] and status["iterations"] > 5 for status in statuses(sink))


@pytest.mark.parametrize("constellation", ["bpsk", "8psk", "32apsk-3/4", "64qam", "1024qam"])
@pytest.mark.parametrize("ebn0_db", [0, 25])
def test_the_snr_estimate_is_right(constellation, ebn0_db):
    scheme = dbicm.Scheme("dvbs2-normal-1/2", constellation)
    noise_power = scheme.noise_power(ebn0_db + scheme.bits_per_symbol)
    codewords = 50 if constellation == "1024qam" else 6  # only its edge tells of the noise
    symbols = noisy(dbicm.transmit(scheme, payload(scheme, codewords)), noise_power)
    last = statuses(through(symbols, dbicm.receiver(scheme, 1.0, ldpc_iterations=1)))[-1]
    assert last["snr_db"] == pytest.approx(-10 * np.log10(noise_power), abs=0.4)


@pytest.mark.parametrize("n", [14, 100])
@pytest.mark.parametrize("size", [1, 6, 7, 50])
def test_bytes_may_straddle_codewords(n, size):
    scheme = dbicm.Scheme(random_matrix(np.random.default_rng(3), n), "16qam", [0, 1, 0, 1])
    assert scheme.code.k % 8
    data = random_bytes(size)
    received = bytes(through(data, *link(scheme, noise_power=0)).data())
    bits = -(-8 * size // scheme.code.k) * scheme.code.k
    assert received == data.ljust(-(-bits // 8), b"\0")


@pytest.mark.parametrize("max_items", [17, 1000, None])
def test_the_scheduler_does_not_change_the_output(max_items):
    bits = payload(SCHEME, 12)
    clean = through(bits, dbicm.transmitter(SCHEME, packed=False), max_items=max_items).data()
    assert np.array_equal(clean, dbicm.transmit(SCHEME, bits))
    ebn0_db = np.linspace(8, 4, len(clean))  # through the waterfall
    symbols = clean + noisy(np.zeros(len(clean)), SCHEME.noise_power(0)) / 10 ** (ebn0_db / 20)
    symbols = symbols.astype(np.complex64)
    expected = dbicm.receive(SCHEME, symbols)
    assert expected.ok.any()
    assert not expected.ok.all()
    sink = through(symbols, dbicm.receiver(SCHEME, packed=False, budget=0), max_items=max_items)
    assert np.array_equal(sink.data(), expected.bits)
    assert [status["passed"] for status in statuses(sink)] == expected.ok.tolist()


def test_a_tag_comes_out_on_its_byte():
    offsets = [0, 5, CODEWORD_BYTES - 1, CODEWORD_BYTES, 7 * CODEWORD_BYTES + 3, 9 * CODEWORD_BYTES]
    transmitter, receiver = link()
    channel = channels.channel_model(0.05, taps=[0, 0, 0, 1])
    data = random_bytes(9 * CODEWORD_BYTES + 1)
    sink = through(data, transmitter, channel, receiver, tags=map(tag, offsets))
    found = {pmt.to_python(t.value): t.offset for t in sink.tags() if str(t.key) == "mark"}
    assert found == {offset: offset for offset in offsets}
    assert {str(t.srcid) for t in sink.tags() if str(t.key) == "mark"} == {"#f"}


@pytest.mark.parametrize("n", [14, 100])
@pytest.mark.parametrize(("bits_in", "bits_out"), [(8, 8), (1, 1), (8, 1), (1, 8)])
def test_tags_keep_their_place_where_bytes_straddle_codewords(n, bits_in, bits_out):
    matrix = random_matrix(np.random.default_rng(3), n)
    scheme = dbicm.Scheme(matrix, "16qam", [0, 1, 0, 2], frame_slots=5)
    transmitter = dbicm.transmitter(scheme, packed=bits_in == 8)
    receiver = dbicm.receiver(scheme, 0, packed=bits_out == 8)
    sink = through(bytes(300), transmitter, receiver, tags=map(tag, range(300)), max_items=13)
    found = {pmt.to_python(t.value): t.offset for t in sink.tags() if str(t.key) == "mark"}
    assert found == {offset: offset * bits_in // bits_out for offset in range(300)}


def test_a_tag_on_a_symbol_comes_out_with_its_codeword():
    symbols, marked = dbicm.transmit(SCHEME, payload(SCHEME, 4)), 2 * SCHEME.slot_symbols + 9
    sink = through(symbols, dbicm.receiver(SCHEME), tags=[tag(marked)])
    assert [t.offset for t in sink.tags() if str(t.key) == "mark"] == [2 * CODEWORD_BYTES]


def test_a_tagged_stream_survives():
    data, size = random_bytes(4 * CODEWORD_BYTES), CODEWORD_BYTES * 4 // 27
    to_pdu, store = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length"), blocks.message_debug()
    flowgraph = gr.top_block()
    tagger = blocks.stream_to_tagged_stream(1, 1, size, "length")
    flowgraph.connect(source_of(data), tagger, *link(), to_pdu)
    flowgraph.msg_connect(to_pdu, "pdus", store, "store")
    run_to_end(flowgraph)
    packets = [pmt.to_python(store.get_message(i))[1] for i in range(store.num_messages())]
    assert [bytes(p) for p in packets] == [data[i : i + size] for i in range(0, len(data), size)]


def limited(way, limit, *chain):
    """Runs the chain under one of GNU Radio's three limits. The last two are GRC's too."""
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    for block in chain:
        if way == "buffer" and block.output_signature().max_streams():
            block.set_max_output_buffer(limit)
        elif way == "block" and hasattr(block, "set_max_noutput_items"):
            block.set_max_noutput_items(limit)
    run_to_end(flowgraph, limit if way == "flowgraph" else None, seconds=30)


@pytest.mark.parametrize("limit", [1, 2048])
@pytest.mark.parametrize("way", ["block", "flowgraph", "buffer"])
def test_every_block_works_under_a_small_limit(way, limit):
    scheme = dbicm.preset("paper-16qam")
    tx, rx = dbicm.link_tx(scheme, burst=True), dbicm.link_rx(scheme)
    tx.send(b"ping")
    tx.close()
    limited(way, limit, tx, rx)
    assert rx.receive(0) == b"ping"

    data, sink = random_bytes(CODEWORD_BYTES), blocks.vector_sink_b()
    stages = dbicm.encoder(SCHEME), dbicm.modulator(SCHEME), dbicm.receiver(SCHEME)
    limited(way, limit, source_of(data), *stages, sink)
    assert bytes(sink.data()) == data


def test_the_error_counter_works_under_a_small_limit():
    counter, sink = dbicm.error_counter(SCHEME, "bit_errors"), blocks.vector_sink_f()
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(bytes(2 * CODEWORD_BYTES)), counter, sink)
    flowgraph.connect(source_of(b"\1" * 2 * CODEWORD_BYTES), (counter, 1))
    run_to_end(flowgraph, 1, seconds=30)
    assert list(sink.data()) == [CODEWORD_BYTES, 2 * CODEWORD_BYTES]


@pytest.mark.parametrize("threads", [1, 2])
def test_stop_wait_and_start_again(threads):
    data = random_bytes(3 * CODEWORD_BYTES + 11)
    source, sink = blocks.vector_source_b(list(data), True), blocks.vector_sink_b()
    transmitter, receiver = link(threads=threads)
    flowgraph = gr.top_block()
    flowgraph.connect(source, transmitter, receiver, sink)
    flowgraph.start()
    wait_until(lambda: len(sink.data()) > len(data))
    flowgraph.stop()
    flowgraph.wait()
    source.set_repeat(False)
    for _ in range(2):
        source.rewind()
        sink.reset()
        run_to_end(flowgraph)
        assert bytes(sink.data()) == padded(data)


def test_a_flowgraph_outlives_its_python_objects():
    data = random_bytes(5 * CODEWORD_BYTES)

    def build():
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        flowgraph.connect(source_of(data), *link(short_scheme()), sink)
        return flowgraph, sink

    flowgraph, sink = build()
    gc.collect()
    run_to_end(flowgraph)
    assert bytes(sink.data()) == data


@pytest.mark.parametrize("way", ["call", "estimate", "message"])
def test_the_noise_power_can_change_while_running(way):
    noise_power = SCHEME.noise_power(7.5)
    symbols = noisy(dbicm.transmit(SCHEME, payload(SCHEME, 7)), noise_power)
    receiver, sink = dbicm.receiver(SCHEME, noise_power=50), blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(symbols.tolist(), True), receiver, sink)
    flowgraph.start()
    try:
        wait_until(lambda: statuses(sink))
        assert not any(status["passed"] for status in statuses(sink))
        if way == "message":
            for message in (pmt.intern("nonsense"), pmt.from_double(-1), pmt.to_pmt(noise_power)):
                receiver._post(pmt.intern("noise_power"), message)
        else:
            receiver.set_noise_power(noise_power if way == "call" else None)
        wait_until(lambda: statuses(sink)[-1]["passed"])
    finally:
        flowgraph.stop()
        flowgraph.wait()


@pytest.mark.parametrize("outage_db", [-20, 4.5])
def test_the_budget_bounds_the_work_and_the_receiver_recovers(outage_db):
    scheme = dbicm.preset("paper-32apsk")
    n, bits = scheme.slot_symbols, payload(scheme, 90)
    clean = dbicm.transmit(scheme, bits)
    symbols = noisy(clean, scheme.noise_power(5.9))
    symbols[: 75 * n] = noisy(clean[: 75 * n], scheme.noise_power(outage_db))
    sink = through(symbols, dbicm.receiver(scheme, packed=False))
    # Savings pay for the first slots. On noise they go unspent, and may swell any short stretch.
    assert np.mean([status["iterations"] for status in statuses(sink)[10:70]]) <= 100
    assert wrong_codewords(scheme, np.array(sink.data()), bits)[-1] < 75 + 5


def test_memory_does_not_grow_with_the_stream():
    def resident_megabytes():
        return (
            int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
        )

    transmitter, receiver = link()
    source = blocks.vector_source_b(list(range(250)), True, 1, [tag(0)])
    flowgraph = gr.top_block()
    flowgraph.connect(source, transmitter, receiver, blocks.null_sink(1))
    flowgraph.start()
    sizes = []
    for codewords in (1000, 12000):
        wait_until(lambda done=codewords * CODEWORD_BYTES: receiver.nitems_written(0) > done)
        sizes.append(resident_megabytes())
    flowgraph.stop()
    flowgraph.wait()
    assert sizes[1] - sizes[0] < 3


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("bit_errors", [0, 3, 3, 4]),
        ("codeword_errors", [0, 1, 1, 2]),
        ("fer", [0, 0.5, 0.5, 0.5]),
        ("ber", np.array([0, 3, 3, 1]) / (2 * SCHEME.code.k)),
    ],
)
def test_the_error_counter_counts(measure, expected):
    received = np.zeros(4 * CODEWORD_BYTES, np.uint8)
    received[[CODEWORD_BYTES, -1]] = 0b111, 0b1000
    counter, sink = dbicm.error_counter(SCHEME, measure, 2), blocks.vector_sink_f()
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(bytes(len(received))), counter, sink)
    flowgraph.connect(source_of(received), (counter, 1))
    run_to_end(flowgraph)
    assert np.allclose(sink.data(), expected)
