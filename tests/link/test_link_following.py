# SPDX-License-Identifier: GPL-3.0-or-later
"""A link whose scheme changes, and what link_rx lets one see."""

import gc
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm import presets
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.link.waveform import subframe_slots, subframe_symbols
from gnuradio.dbicm.link.wording import headline
from support import run_to_end, short_scheme, source_of, through, wait_until

from benchmarks.link.ends import burst, codeword_packets, listen

SCHEMES = [dbicm.preset("paper-16qam"), dbicm.preset("paper-32apsk"), short_scheme(frame_slots=5)]
SCHEME = SCHEMES[0]


@pytest.mark.parametrize("mode", [False, True])
def test_no_packet_is_lost_or_reordered_while_the_scheme_changes(mode):
    sender, listener = dbicm.link_tx(SCHEME, 2.4, burst=mode), dbicm.link_rx(SCHEMES, 2.4)
    flowgraph, random, packets = gr.top_block(), np.random.default_rng(0), []
    tags = blocks.tag_debug(gr.sizeof_gr_complex, "")
    tags.set_display(False)
    tags.set_save_all(True)
    flowgraph.connect(sender, listener)
    flowgraph.connect(sender, tags)
    flowgraph.start()
    for index in (1, 2, 0, 2, 1, 0):
        packets += [random.bytes(size) for size in random.integers(0, 20000, 30)]
        for number, packet in enumerate(packets[-30:]):
            sender.send(packet)
            if number == 10:  # in the middle of a packet, most likely
                sender.set_scheme(SCHEMES[index])
        wait_until(lambda sent=packets: listener.status()["packets"] == len(sent))
        assert listener.status()["scheme"] == index
    sender.close()
    flowgraph.wait()
    assert list(iter(lambda: listener.receive(0), None)) == packets
    assert listener.status()["failed_codewords"] == 0
    keys = [str(tag.key) for tag in tags.current_tags()]
    assert keys == ["tx_sob", "tx_eob"] * (len(keys) // 2 if mode else 1)


def test_a_packet_sent_after_a_change_travels_in_the_new_scheme():
    sender, listener, flowgraph = dbicm.link_tx(SCHEME), dbicm.link_rx(SCHEMES[1]), gr.top_block()
    flowgraph.connect(sender, listener)
    flowgraph.start()
    for number in range(8):
        sender.set_scheme(SCHEME)
        wait_until(lambda: listener.status()["other_scheme"])
        sender.set_scheme(SCHEMES[1])
        sender.send(bytes([number]))
        assert listener.receive(60) == bytes([number])
    flowgraph.stop()
    flowgraph.wait()


def test_a_message_changes_the_scheme_and_a_wrong_one_is_ignored(tmp_path, capfd):
    SCHEMES[2].save(tmp_path / "own.json")
    sender, listener, flowgraph = dbicm.link_tx(SCHEME), dbicm.link_rx(SCHEMES), gr.top_block()
    strobe = blocks.message_strobe(pmt.intern("paper-99"), 5)
    flowgraph.connect(sender, listener)
    flowgraph.msg_connect(strobe, "strobe", sender, "scheme")
    flowgraph.start()
    logged = []
    wait_until(lambda: logged.append("".join(capfd.readouterr())) or "paper-99" in "".join(logged))
    pair = pmt.cons(pmt.intern("scheme"), pmt.intern(str(tmp_path / "own.json")))
    for index, message in ((1, pmt.intern("paper-32apsk")), (2, pair)):
        strobe.set_msg(message)
        wait_until(lambda index=index: listener.status()["scheme"] == index)
        assert sender.noise_voltage(0) == dbicm.link_tx(SCHEMES[index]).noise_voltage(0)
    flowgraph.stop()
    flowgraph.wait()


def test_schemes_that_the_header_confuses_are_refused():
    small = dbicm.Scheme([[1] * 130], "qpsk")
    others = (small.replace(frame_slots=slots) for slots in count(1))
    seen = {}
    twin = next(s for s in others if seen.setdefault(s.fingerprint[:3], s) != s)
    with pytest.raises(ValueError, match=f"cannot tell .* start with {twin.fingerprint[:3]}"):
        dbicm.link_rx([seen[twin.fingerprint[:3]], SCHEME, twin])
    with pytest.raises(ValueError, match="at least one"):
        dbicm.link_rx([])
    with pytest.raises(TypeError, match="must be a Scheme"):
        dbicm.link_rx([SCHEME, "paper-64qam"])


def test_every_preset_is_found_among_all():
    schemes = list(map(dbicm.preset, presets.NAMES))
    names = [name.encode() for name in presets.NAMES]
    samples = np.concatenate([burst(s, [name]) for s, name in zip(schemes, names, strict=True)])
    assert listen(dbicm.link_rx(schemes), ChannelModel(frequency=0.1).apply(samples, 28)) == names


def test_the_symbol_output_is_the_equalised_constellation():
    channel = ChannelModel(frequency=0.1, paths=((0, 1), (2.3, 0.4j)))
    samples = channel.apply(burst(SCHEME, codeword_packets(SCHEME, 9)), 30)
    symbols = np.array(through(samples, dbicm.link_rx(SCHEME, symbol_output=True)).data())
    assert len(symbols) == 10 * SCHEME.slot_symbols
    errors = abs(symbols[:, None] - SCHEME.constellation).min(axis=1)
    assert np.mean(errors**2) < 10**-2.7


def statuses(samples):
    link, store, flowgraph = dbicm.link_rx(SCHEME), blocks.message_debug(), gr.top_block()
    flowgraph.connect(source_of(samples), link)
    flowgraph.msg_connect(link, "status", store, "store")
    run_to_end(flowgraph)
    messages = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert messages[-1].keys() == link.status().keys() - {"ended"}
    return messages


@pytest.mark.parametrize(("esn0_db", "failed_share"), [(9, 0), (3, 1)])
def test_the_status_tells_a_live_link_from_a_dead_one(esn0_db, failed_share):
    packets = codeword_packets(SCHEME, 150)
    samples = ChannelModel().apply(burst(SCHEME, packets), esn0_db) / 10
    messages = statuses(samples)
    locked = [message for message in messages if message["locked"]]
    margin_db = esn0_db - presets.needed_esn0_db(SCHEME)
    assert np.median([m["margin_db"] for m in locked]) == pytest.approx(margin_db, abs=0.25)
    level_db = 10 * np.log10(np.mean(abs(samples) ** 2))
    assert locked[-1]["input_level_db"] == pytest.approx(level_db, abs=0.3)
    assert not any(message["clipping"] for message in messages)
    last = messages[-1]
    assert (last["codewords"], last["failed_share"]) == (150, failed_share)
    assert last["packets"] == 150 * (1 - failed_share)
    assert (last["payload_rate"] > 0) == (not failed_share)
    assert last["condition"] == "searching"


def test_a_locked_link_that_delivers_nothing_says_so():
    link, flowgraph = dbicm.link_rx(SCHEME), gr.top_block()
    sender, noise = dbicm.link_tx(SCHEME), ChannelModel().receive(np.zeros(99991), 0)
    gain, adder = blocks.multiply_const_cc(0), blocks.add_cc()
    flowgraph.connect(sender, adder, link)
    flowgraph.connect(blocks.vector_source_c(noise, True), gain, (adder, 1))
    flowgraph.start()
    wait_until(lambda: link.status()["condition"] == "idle")
    wait_until(lambda: sender.send(b"a") or link.status()["condition"] == "delivering")
    gain.set_k(sender.noise_voltage(3) / 2**0.5)
    wait_until(lambda: headline(link.status()) == "NO DATA: locked, but every codeword fails")
    flowgraph.stop()
    flowgraph.wait()


def test_a_slow_link_reports_and_delivers_between_its_blocks():
    scheme, subframe_seconds = dbicm.preset("short-2"), 2.5
    samples = ChannelModel().apply(burst(scheme, codeword_packets(scheme, 40)), 20) / 10
    pace = blocks.throttle(gr.sizeof_gr_complex, 2 * subframe_symbols(scheme) / subframe_seconds)
    pace.set_max_noutput_items(200)
    link, store, flowgraph = dbicm.link_rx(scheme), blocks.message_debug(), gr.top_block()
    flowgraph.connect(blocks.vector_source_c(samples), pace, link)
    flowgraph.msg_connect(link, "status", store, "store")
    flowgraph.start()
    wait_until(lambda: link.status()["codewords"] > 3 * subframe_slots(scheme))
    flowgraph.stop()
    flowgraph.wait()
    messages = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert messages[0]["condition"] == "searching"
    later = [own for own in messages if own["codewords"] > subframe_slots(scheme)]
    assert {own["condition"] for own in later} == {"delivering"}
    assert any(a["codewords"] == b["codewords"] for a, b in pairwise(later))


def test_clipping_is_reported_with_no_signal_too():
    noise = ChannelModel().receive(np.zeros(400_000), 3)
    messages = statuses(np.clip(noise.view(np.float32), -1, 1).view(np.complex64))
    assert len(messages) > 2
    assert all(m["clipping"] and m["condition"] == "searching" for m in messages)


def test_the_blocks_give_their_buffers_back():
    """The system has only a few thousand such buffers, for all programs together."""

    def mappings():
        listen(dbicm.link_rx(SCHEME), burst(SCHEME, [b""]))
        gc.collect()
        return sum(" rw-s " in line for line in Path("/proc/self/maps").read_text().splitlines())

    assert mappings() >= mappings()
