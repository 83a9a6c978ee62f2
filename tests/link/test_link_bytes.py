# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's streams of bytes, and what happens when a source outruns the link."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from support import run_to_end, tag, through, wait_until

SCHEME = dbicm.preset("short-3")
SIZE = gr.sizeof_gr_complex
DATA = np.random.default_rng(0).bytes(200_000)


def tags_of(sink, key):
    return [(own.offset, pmt.to_long(own.value)) for own in sink.tags() if str(own.key) == key]


def logged(capfd):
    return "".join(capfd.readouterr())


@pytest.mark.parametrize(("burst", "max_items"), [(False, None), (True, None), (False, 333)])
def test_a_stream_is_copied_exactly(burst, max_items):
    ends = (
        dbicm.link_tx(SCHEME, burst=burst, byte_input=True),
        dbicm.link_rx(SCHEME, byte_output=True),
    )
    sink = through(DATA, *ends, max_items=max_items)
    assert bytes(sink.data()) == DATA and tags_of(sink, "dbicm_gap") == []
    starts, lengths = np.array(tags_of(sink, "packet_len")).T
    assert np.array_equal(starts + lengths, [*starts[1:], len(DATA)])


@pytest.mark.parametrize("max_items", [None, 100])
def test_length_tags_keep_packets_whole(max_items, capfd):
    packets = [(0, 1), (1, 90_000), (90_001, 5), (95_000, 3000), (199_000, 1000)]
    tags = [tag(at, "size", length) for at, length in [*packets[:-1], (199_000, 5000)]]
    ends = (
        dbicm.link_tx(SCHEME, byte_input=True, length_tag="size"),
        dbicm.link_rx(SCHEME, byte_output=True, length_tag="got"),
    )
    sink = through(DATA, *ends, tags=[*tags, tag(120_000, "size", -4)], max_items=max_items)
    assert bytes(sink.data()) == DATA and set(packets) <= set(tags_of(sink, "got"))
    said = logged(capfd)
    assert "ended 4000 bytes before" in said and "ignored the tag size of -4" in said


def test_a_tag_marks_each_gap_and_counts_its_packets():
    tags = [tag(at, "packet_len", 1000) for at in range(0, len(DATA), 1000)]
    sender = dbicm.link_tx(SCHEME, burst=True, byte_input=True)  # so no idle slots come first
    samples = np.array(through(DATA, sender, tags=tags).data())
    samples[400_000:460_000] = samples[800_000:810_000] = 0
    sink = through(samples[50_000:], dbicm.link_rx(SCHEME, byte_output=True))
    got, gaps, skipped = bytes(sink.data()), dict(tags_of(sink, "dbicm_gap")), 0
    assert len(gaps) == 3 and 0 in gaps
    for at in range(0, len(got), 1000):
        skipped += 1000 * gaps.get(at, 0)
        assert got[at : at + 1000] == DATA[at + skipped : at + skipped + 1000]
    assert len(got) + skipped == len(DATA)


def test_bytes_and_symbols_come_out_together():
    link, flowgraph = dbicm.link_rx(SCHEME, symbol_output=True, byte_output=True), gr.top_block()
    source, sender = blocks.vector_source_b(list(DATA)), dbicm.link_tx(SCHEME, byte_input=True)
    symbols, sink = blocks.null_sink(SIZE), blocks.vector_sink_b()
    flowgraph.connect(source, sender, link, symbols)
    flowgraph.connect((link, 1), sink)
    run_to_end(flowgraph)
    assert bytes(sink.data()) == DATA and symbols.nitems_read(0) > 8 * len(DATA) / 3


def test_an_endless_source_waits_for_the_link_and_ends_with_it():
    source, flowgraph = blocks.null_source(1), gr.top_block()
    link = dbicm.link_tx(SCHEME, byte_input=True)
    flowgraph.connect(source, link, blocks.head(SIZE, 10**7), blocks.null_sink(SIZE))
    run_to_end(flowgraph)
    assert 10**7 / 2 * 2.6 / 8 < source.nitems_written(0) < 10**7 / 2 * 3 / 8 + 2**21 + 2**18


def test_pdus_that_outrun_the_link_are_counted_with_one_warning(capfd):
    link, flowgraph = dbicm.link_tx(SCHEME), gr.top_block()
    flowgraph.connect(link, blocks.throttle(SIZE, 1e5), blocks.null_sink(SIZE))
    source = gr.basic_block("source", None, None)
    source.message_port_register_out(pmt.intern("out"))
    flowgraph.msg_connect(source, "out", link, "pdus")
    pdu = pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(2**24 + 10**5, 0))
    flowgraph.start()
    for message in [pmt.intern("TEST"), *[pdu] * 20]:
        source.message_port_pub(pmt.intern("out"), message)
    wait_until(lambda: link.dropped_packets() == 4)
    flowgraph.stop()
    flowgraph.wait()
    said = logged(capfd)
    assert said.count("faster than the link") == 1 and "Tagged Stream to PDU" in said


@pytest.mark.parametrize("kind", ["link_tx", "station"])
def test_send_is_bounded_once_the_flowgraph_has_run(kind):
    block, flowgraph = getattr(dbicm, kind)(SCHEME), gr.top_block()
    for _ in range(5):
        block.send(bytes(10**6), timeout=0)  # these wait for the start
    if kind == "station":
        flowgraph.connect(blocks.vector_source_c([0] * 9), block)
    flowgraph.connect(block, blocks.head(SIZE, 1000), blocks.null_sink(SIZE))
    run_to_end(flowgraph)
    with pytest.raises(TimeoutError):
        block.send(b"more", timeout=0.01)
