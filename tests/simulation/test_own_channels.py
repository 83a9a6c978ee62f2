# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps with a user's channel or decoder, and what a point remembers."""

import csv
import dataclasses
import inspect
import pickle
import shutil
from functools import partial

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.scheme.decoders import back_and_forth
from scipy import sparse, stats
from support import ROOT, short_scheme

SCHEME = dbicm.Scheme("wifi-648-1/2", "16qam", [0, 1, 0, 1], frame_slots=21)
UNCODED = dbicm.Scheme(sparse.csr_matrix((1, 4000)), "qpsk")
RULE = {"min_errors": 10**6, "max_codewords": 500}


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def awgn(symbols, n0, random, loss=1):
    return symbols + random.normal(0, (loss * n0 / 2) ** 0.5, (len(symbols), 2)) @ [1, 1j]


def told(symbols, n0, random):
    return awgn(symbols, n0, random), n0


def told_each(symbols, n0, random):
    return awgn(symbols, n0, random), np.full(len(symbols), n0)


def detector(symbols, n0, random):
    return -(abs(awgn(symbols, n0, random)[:, None] - SCHEME.constellation) ** 2) / n0


def test_a_function_gives_the_closed_form():
    (point,) = dbicm.simulate(UNCODED, 6, channel=partial(awgn, loss=2), **RULE)
    assert point.ber == pytest.approx(stats.norm.sf(10**0.3), rel=0.03)
    assert point.channel == "awgn(loss=2)"


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_each_kind_of_result_decodes_alike(engine):
    rule = {"engine": engine, "decoder": "conventional", "min_errors": 999, "max_codewords": 200}
    plain, *others = (
        dbicm.simulate(SCHEME, 3.2, channel=channel, **rule)[0]
        for channel in (awgn, told, told_each, detector)
    )
    assert 0.05 < plain.fer < 0.9
    assert [own.fer for own in others] == pytest.approx([plain.fer] * 3, abs=0.04)


def test_workers_and_interruptions_change_no_count(tmp_path):
    sweep = partial(dbicm.simulate, SCHEME, [3, 3.5], decoder=back_and_forth, channel=awgn)
    sweep(max_codewords=70, output=tmp_path / "r.csv")
    resumed = sweep(max_codewords=600, workers=2, output=tmp_path / "r.csv")
    assert resumed == sweep(max_codewords=600, workers=1) != sweep(max_codewords=600, seed=1)
    names = {(row["decoder"], row["channel"]) for row in rows_of(tmp_path / "r.csv")}
    assert names == {("back_and_forth()", "awgn()")}


def weaker(loss):
    def channel(symbols, n0, random):
        return awgn(symbols, n0, random, loss)

    return channel


def test_a_changed_function_does_not_resume_a_file(tmp_path):
    path = tmp_path / "r.csv"
    sweep = partial(dbicm.simulate, SCHEME, 9, output=path)
    sweep(channel=weaker(1), max_codewords=5)
    assert sweep(channel=weaker(1), max_codewords=9)[0].codewords == 9
    before = path.read_text()
    with pytest.raises(ValueError, match=r"channel\(\) has changed"):
        sweep(channel=weaker(2))
    with pytest.raises(ValueError, match=r"channel 'channel\(\)' differs"):
        sweep()
    assert path.read_text() == before
    path.write_text(before.replace(rows_of(path)[0]["function_digest"], ""))
    assert sweep(channel=weaker(2), max_codewords=12)[0].codewords == 12


def test_a_functions_name_stays_text(tmp_path):
    decoder = lambda window: None  # noqa: E731
    decoder.__name__ = "=1+1"
    for codewords in (2, 4):
        dbicm.simulate(SCHEME, 9, decoder=decoder, max_codewords=codewords, output=tmp_path / "r")
    assert [row["decoder"] for row in rows_of(tmp_path / "r")] == ["'=1+1()"]


@pytest.mark.parametrize(
    ("channel", "error", "words"),
    [
        (lambda x, n0, random: {}["key"], KeyError, "key"),
        (lambda x, n0, random: None, ValueError, "returned None"),
        (lambda x, n0, random: x[1:], ValueError, r"shape \(\d+,\) for \d+ symbols"),
        (lambda x, n0, random: (x, -1), ValueError, "noise_power is -1"),
        (lambda x, n0, random: (x, np.ones(3)), ValueError, "noise_power has 3 values"),
        (lambda x, n0, random: np.zeros((len(x), 4)), ValueError, "each of the 16 points"),
        (lambda x, n0, random: np.zeros((9, 16)), ValueError, "9 rows"),
        (lambda x, n0, random: np.full((len(x), 16), np.nan), ValueError, "NaN in row 0"),
        (lambda x, n0, r: x if r.random() < 0.5 else (x, n0), ValueError, "must keep to one"),
    ],
)
def test_its_errors_reach_the_caller_with_its_name(channel, error, words):
    with pytest.raises(error, match=words) as caught:
        dbicm.simulate(SCHEME, 9, channel=channel)
    assert caught.value.__notes__ == ["This came from the channel <lambda>()."]


def test_a_decoders_error_is_not_blamed_on_the_channel():
    with pytest.raises(ZeroDivisionError) as caught:
        dbicm.simulate(SCHEME, 9, decoder=lambda window: 1 / 0, channel=awgn)
    assert caught.value.__notes__ == ["This came from the decoder <lambda>()."]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"channel": lambda x: x}, r"called as channel\(symbols, n0, random\)"),
        ({"decoder": [lambda w: 1, lambda w: 2]}, "two functions called <lambda>"),
        ({"progress": "yes"}, "progress is 'yes'"),
    ],
)
def test_what_cannot_work_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        dbicm.simulate(SCHEME, 9, **arguments)


def limits(results, **options):
    axes = dbicm.plot_curves(results, capacity=True, **options)
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    return labels, [line.get_xdata()[0] for line in axes.lines if list(line.get_ydata()) == [0, 1]]


def test_points_are_drawn_as_their_file_is(tmp_path):
    own = SCHEME.replace(constellation=SCHEME.constellation * 1j)
    points = dbicm.simulate(own, [4, 5], channel="rayleigh", output=tmp_path / "r.csv", **RULE)
    labels, levels = limits(pickle.loads(pickle.dumps(points)))
    assert (labels, levels) == limits(tmp_path / "r.csv", scheme=own)
    assert levels[-1] == pytest.approx(dbicm.capacity_limits("16qam", 0.5, channel="rayleigh").bicm)


def test_limits_beside_a_function_name_their_channel():
    points = dbicm.simulate(SCHEME, 3, channel=awgn, **RULE)
    assert "BICM capacity on awgn" in limits(points)[0]


def test_a_point_keeps_its_conditions_outside_its_fields():
    (point,) = dbicm.simulate(SCHEME, 3, window=3, seed=4, **RULE)
    copy = dataclasses.replace(point, ber=0.5)
    assert (copy.scheme, copy.channel) == (SCHEME, "awgn")
    assert (copy.settings["window"], copy.settings["seed"]) == (3, 4)
    assert dbicm.ErrorRates(**dataclasses.asdict(point)) == point
    assert len(dataclasses.astuple(point)) == 15


def test_required_ebn0_is_what_plot_prints(tmp_path, cli):
    sweep = partial(dbicm.simulate, SCHEME, [2.5, 3.5, 4.2], **RULE)
    narrow, wide = sweep(window=2, output=tmp_path / "r.csv"), sweep(window=4)
    level = dbicm.required_ebn0(narrow, fer=0.3)
    assert level == pytest.approx(dbicm.required_ebn0(tmp_path / "r.csv", fer=0.3))
    assert f"{level:.2f} dB" in cli("plot", tmp_path / "r.csv", "--metric", "fer", "--at", 0.3)
    both = dbicm.required_ebn0(narrow + wide, fer=0.3)
    assert both["windowed, W=4"] < both["windowed, W=2"] == level
    with pytest.raises(ValueError, match="windowed do not give the Eb/N0 at BER 1e-09"):
        dbicm.required_ebn0(narrow, ber=1e-9)
    with pytest.raises(ValueError, match="either fer or ber"):
        dbicm.required_ebn0(narrow)


def test_many_curves_are_compared_with_the_first(tmp_path, cli):
    shifts = {"a": 5, "b": 4, "c": 3, "d": 6}
    rows = [f"{name},{db},1e-4\n{name},{db + 1},1e-6\n" for name, db in shifts.items()]
    (tmp_path / "r.csv").write_text("curve,ebn0_db,ber\n" + "".join(rows))
    assert cli("plot", tmp_path / "r.csv").splitlines()[5:] == [
        "b gains 1.00 dB over a",
        "c gains 2.00 dB over a",
        "d needs 1.00 dB more than a",
    ]


def test_progress_shows_a_bar(capsys):
    dbicm.simulate(SCHEME, 9, max_codewords=40, progress=True)
    shown = capsys.readouterr().err
    assert "40 codewords" in shown and "100%" in shown


@pytest.mark.parametrize("name", dbicm.__all__)
def test_help_spells_out_no_long_type(name):
    assert "_NestedSequence" not in str(inspect.signature(getattr(dbicm, name)))


def test_a_point_of_the_old_decoder_is_never_topped_up(tmp_path):
    path = shutil.copy(ROOT / "tests/data/results-v1.csv", tmp_path / "r.csv")
    sweep = partial(dbicm.simulate, short_scheme(), 6.4, decoder="bicm,windowed")
    with pytest.warns(UserWarning, match="1 that need more codewords start again.* 4 stay"):
        bicm, windowed = sweep(max_codewords=2100, output=path)
    assert (bicm.codewords, windowed) == (2100, sweep(max_codewords=2100)[1])
    assert bicm.codeword_errors >= 9  # its decoder has not changed, so the old counts stay
    rows = {(row["decoder"], row["ebn0_db"]): row for row in rows_of(path)}
    assert rows["windowed (0.2.0)", "6.4"]["codewords"] == "2000"
    assert [rows["windowed", db]["decoder_revision"] for db in ("6.2", "6.4")] == ["1", "2"]
    with pytest.warns(UserWarning, match=r"\. 4 stay"):
        assert sweep(max_codewords=2100, output=path) == [bicm, windowed]
    assert len(rows_of(path)) == 11
