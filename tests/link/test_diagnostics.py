# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchroniser's estimates, from Python and in a file."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.radio_path import ChannelModel, Imbalance
from gnuradio.dbicm.link.diagnostics import DiagnosticsFile
from gnuradio.dbicm.link.diagnostics_page import draw_page, read_run
from gnuradio.dbicm.link.waveform import subframe_symbols

from benchmarks.link.ends import burst, codeword_packets, listen

SCHEME = dbicm.preset("paper-16qam")
PACKETS = codeword_packets(SCHEME, 60)


def diagnosed(samples):
    records = []
    packets = listen(dbicm.link_rx(SCHEME, diagnostics=records.append), samples)
    return packets, records


def test_each_estimate_is_that_of_the_channel():
    channel = ChannelModel(
        frequency=0.07,
        clock_error=80e-6,
        paths=((0, 1), (3, 0.4j)),
        receiver_imbalance=Imbalance(1, 0),
        carrier_db=5,
        carrier_frequency=0.3,
        carrier_width=0.02,
    )
    samples = channel.apply(burst(SCHEME, PACKETS), 22)
    packets, (*subframes, lost) = diagnosed(samples)
    assert packets == PACKETS == listen(dbicm.link_rx(SCHEME), samples)
    assert lost == {"event": "lock lost", "reason": "end of burst"}
    assert [own["acquired"] for own in subframes] == [True] + [False] * 30
    last = subframes[-2]
    assert last["scheme"] == "paper-16qam" and last["cause"] == "interference"
    assert last["frequency_offset"] == pytest.approx(0.07, abs=1e-4)
    assert abs(last["clock_error"]) == pytest.approx(80e-6, abs=3e-6)
    assert last["end"] - last["start"] == pytest.approx(2 * subframe_symbols(SCHEME), abs=1)
    (first, direct), (second, echo), *_ = last["paths"]
    assert (second - first, abs(echo / direct)) == pytest.approx((3, 0.4), abs=0.1)
    assert any(low < 0.23 < high or low < 0.3 < high for low, high, _ in last["notches"])
    assert abs(last["receiver_image"]) == pytest.approx(0.0575, abs=0.01)
    assert 10 * np.log10(last["signal_power"] / last["noise_power"]) == pytest.approx(21, abs=2)
    gains = np.array([gain for _, gain in last["gains"]])
    assert np.mean(abs(gains) ** 2) == pytest.approx(last["signal_power"], rel=0.15)


def test_it_says_why_lock_was_lost():
    samples = ChannelModel().apply(burst(SCHEME, PACKETS), 15)[:200000]
    samples[50000:120000] = 0
    reasons = [own["reason"] for own in diagnosed(samples)[1] if own["event"] == "lock lost"]
    assert reasons == ["no preamble and no pilots", "end of input"]


def test_a_function_that_raises_costs_no_packet(capfd):
    link = dbicm.link_rx(SCHEME, diagnostics=lambda record: 1 / 0)
    assert listen(link, burst(SCHEME, PACKETS)) == PACKETS
    assert capfd.readouterr().err.count("ZeroDivisionError") == 1
    with pytest.raises(ValueError, match="diagnostics is True"):
        dbicm.link_rx(SCHEME, diagnostics=True)


@pytest.mark.parametrize("paths", [((0, 1),), ((0, 1), (3, 0.4j))])
def test_without_noise_the_page_shows_only_the_true_paths(paths, tmp_path):
    samples = ChannelModel(paths=paths).apply(burst(SCHEME, codeword_packets(SCHEME, 300)), 100)
    file = DiagnosticsFile(str(tmp_path / "stages.jsonl"), 2, None, pytest.fail)
    with file.writing():
        listen(dbicm.link_rx(SCHEME, diagnostics=file.write), samples)
    figure = draw_page(read_run(tmp_path / "stages.jsonl"), tmp_path / "page.png")
    (panel,) = (axes for axes in figure.axes if axes.get_ylabel().startswith("Path's delay"))
    delays = panel.collections[0].get_offsets()[:, 1]
    assert set(np.rint(delays)) == {delay for delay, _ in paths}


@pytest.fixture
def stored(empty_folder, cli):
    Path("sent").write_bytes(bytes(5000))
    cli("tx", "sent", "--preset", "paper-16qam", "--sink", "sigmf:air", "--sample-rate", "1M")
    cli("rx", "--source", "sigmf:air", "--output", "copy", "--diagnostics", "stages.jsonl")
    return Path("stages.jsonl")


def test_the_file_is_drawn_on_one_page(stored, cli):
    header, first, *_ = map(json.loads, stored.read_text().splitlines())
    assert (header["version"], header["sample_rate"], first["acquired"]) == (1, 1e6, True)
    with stored.open("a") as file:
        file.write('{"event": "subfr')  # as a kill leaves it
    assert "subframes, at an Es/N0 of" in cli("plot", stored, "--output", "page.png")
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2', "version is 2"),
        ('"snr_db"', '"snr"', "line 2: 'snr_db' is missing"),
        ('"paths": [', '"paths": [7, ', "line 2: "),
        pytest.param('"paths": [', '"paths": [' + 999 * "[0, [1, 0]], ", "at most 64", id="paths"),
        ('{"event"', "{event", "line 2 is"),
        ('"subframe"', '"other"', "line 2: there is no event 'other'"),
    ],
)
def test_a_damaged_file_names_the_cause(stored, cli, old, new, words):
    stored.write_text(stored.read_text().replace(old, new))
    assert words in cli("plot", stored, status=1)


def test_a_full_disk_under_it_does_not_cost_the_file(stored, cli):
    flags = "--source", "sigmf:air", "--output", "second", "--diagnostics", "/dev/full"
    assert "/dev/full: No space" in cli("rx", *flags, status=1)
    assert Path("second").read_bytes() == bytes(5000)
