# SPDX-License-Identifier: GPL-3.0-or-later
"""The test pattern: from `dbicm tx`, through `dbicm rx`, to the curves of `dbicm ber`."""

import csv
import json
import re

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.link.pattern import pattern_bits, pattern_samples
from gnuradio.dbicm.link.waveform import subframe_symbols
from hypothesis import given, settings
from hypothesis import strategies as st
from support import random_matrix, through

SCHEME = dbicm.preset("paper-64qam")
BLOCK = 2 * subframe_symbols(SCHEME)
SMALL = dbicm.Scheme(random_matrix(np.random.default_rng(1), 602), "8psk", [0, 2, 1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def on_air(codewords, esn0_db, channel=None):
    samples = np.concatenate(list(pattern_samples(SCHEME, 2, codewords)))
    return (channel or ChannelModel(frequency=0.03)).apply(samples, esn0_db) / 8


def row(report, name):
    return [float(cell) for cell in re.search(rf"^{name}  (.*)", report, re.MULTILINE)[1].split()]


def results(path):
    with open(path) as file:
        return {(r["decoder"], float(r["ebn0_db"])): r for r in csv.DictReader(file)}


def test_the_pattern_is_two_ordinary_signals_in_turns():
    scheme = SCHEME.replace(frame_slots=7)
    samples = np.concatenate(list(pattern_samples(scheme, 2, 8)))
    symbols = np.array(through(samples, dbicm.link_rx(scheme, symbol_output=True)).data())
    delayed, plain = symbols.reshape(-1, 2, 2 * scheme.slot_symbols).swapaxes(0, 1).reshape(2, -1)
    for signal, heard, places in (
        (scheme, delayed, [0, 1, 2, 3, 4, 5, 0, 1]),
        (scheme.replace(delays=None), plain, [0, 1, 2, 3, 4, 5, 6, 0, 1, 2]),
    ):
        sent = dbicm.transmit(signal, [pattern_bits(scheme, place) for place in places])
        assert abs(heard - sent).max() < 0.08
    # The first word of SplitMix64 from the seed 2^32, by the definition in docs/signal.md.
    z = (2**32 + 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    assert np.packbits(pattern_bits(scheme, 0)[:64]).tobytes() == (z ^ z >> 31).to_bytes(8)


@settings(max_examples=15)
@given(st.integers(1, 70), st.integers(3, 30), st.integers(1, 3))
def test_every_codeword_is_counted_once(cli, codewords, frame_slots, repeats):
    SMALL.replace(frame_slots=frame_slots).save("s.json")
    cli(
        "tx",
        "--test-pattern",
        codewords,
        "--repeat",
        repeats,
        "--scheme",
        "s.json",
        "--sink",
        "sigmf:p",
    )
    report = cli("rx", "--source", "sigmf:p")
    assert row(report, "codewords") == [codewords * repeats] * 3
    assert row(report, "bit error rate") == [0, 0, 0]


def test_rx_finds_the_preset_ranks_the_decoders_records_and_logs(cli):
    samples = on_air(200, 9.75)  # where conventional decoding loses one codeword in ten
    samples.tofile("air")
    report = cli("rx", "--source", "file:air", "--record", "sigmf:copy", "--log", "log")
    assert "paper-64qam" in report
    bicm, conventional, windowed = row(report, "wrong codewords")
    assert bicm > 100 > conventional > windowed
    assert np.array_equal(np.fromfile("copy.sigmf-data", np.complex64), samples)
    assert row(cli("rx", "--source", "sigmf:copy"), "wrong codewords")[0] == bicm
    with open("log") as file:
        last = [json.loads(line) for line in file][-1]
    assert last["scheme"] == SCHEME.fingerprint
    assert last["pattern"]["bicm"]["codeword_errors"] == bicm


def test_codewords_that_the_link_misses_count_as_errors(cli):
    samples = on_air(60, 14)
    samples[20 * BLOCK : 40 * BLOCK] = ChannelModel().receive(np.zeros(20 * BLOCK), 30)
    samples.tofile("air")
    report = cli("rx", "--source", "file:air", "--preset", "paper-64qam")
    assert row(report, "codewords") == [60] * 3
    assert all(20 <= wrong <= 24 for wrong in row(report, "wrong codewords"))


def test_a_recording_gives_the_curves_of_the_simulator(cli):
    on_air(120, 16, ChannelModel(frequency=0.1, samples_per_symbol=2.5)).tofile("air")
    source = ["--source", "file:air", "--samples-per-symbol", 2.5, "--preset", "paper-64qam"]
    cli("ber", *source, "--ebn0=-20,4.7,5.25", "--max-codewords", 240, "--output", "m.csv")
    measured = results("m.csv")
    for decoder in ("bicm", "conventional", "windowed"):
        assert float(measured[decoder, -20]["fer"]) == 1
        assert float(measured[decoder, -20]["ber"]) == pytest.approx(0.5, abs=0.05)
    for decoder, ebn0_db in (("windowed", 4.7), ("bicm", 5.25)):
        better, worse = dbicm.simulate(
            SCHEME, [ebn0_db - 0.15, ebn0_db + 0.1], decoder=decoder, max_codewords=240
        )[::-1]
        assert better.fer < float(measured[decoder, ebn0_db]["fer"]) < worse.fer

    cli("ber", *source, "--ebn0=-20,4.7,5.25", "--max-codewords", 240, "--output", "m.csv")
    assert results("m.csv") == measured
    cli("ber", "--preset", "paper-64qam", "--ebn0", 4, "--max-codewords", 9, "--output", "s.csv")
    assert re.search("windowed, recording air:.*\n.*windowed, awgn", cli("plot", "m.csv", "s.csv"))


def test_a_point_above_the_recording_is_refused_by_name(capsys):
    on_air(20, 16).tofile("air")
    assert (
        main(["ber", "--source", "file:air", "--preset", "paper-64qam", "--ebn0", "5,11.75"]) == 1
    )
    found = re.search(
        r"11.75 dB is above the recording's own, which is (\S+)", capsys.readouterr().err
    )
    assert float(found[1]) == pytest.approx(16 - 10 * np.log10(3), abs=0.25)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tx --test-pattern 0 --preset paper-16qam --sink file:x", "--test-pattern is 0"),
        ("tx --test-pattern 5 --preset paper-16qam --delays 0,0,0,0 --sink file:x", "no delays"),
        ("tx --test-pattern 5 --preset paper-16qam --stream --sink file:x", "--stream"),
        ("rx --source file:air --output x", "sends the test pattern"),
        ("rx --source file:air --record file:air", "both read and written"),
        ("rx --source file:air --record file:x --log x", "two of"),
        ("rx --source file:air --record uhd:", "must be sigmf:PATH"),
        ("ber --source file:air --preset paper-16qam --ebn0 3", "no test pattern of this scheme"),
        ("ber --source file:air --channel rayleigh --ebn0 3", "--channel is rayleigh"),
        ("ber --source file:/dev/zero --ebn0 3", "must be a file"),
        ("ber --source uhd: --ebn0 3", "needs a recording"),
    ],
)
def test_what_cannot_work_is_refused(cli, words, message):
    on_air(2, 16).tofile("air")
    assert message in cli(*words.split(), status=1)
