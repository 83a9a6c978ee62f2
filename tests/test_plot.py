# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm plot`, and results files that have been through a spreadsheet."""

import csv
import re
import shutil
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.simulation.curves import read_curves
from gnuradio.dbicm.simulation.plots import draw_curves, shared_scheme
from gnuradio.dbicm.storage.figures import new_figure
from support import ROOT, random_matrix, short_scheme

VERSION_1 = ROOT / "tests/data/results-v1.csv"
TWO_CURVES = (
    "decoder,ebn0_db,ber\nbicm,6.0,1e-4\nbicm,6.2,1e-6\nwindowed,5.0,1e-2\nwindowed,5.4,1e-6\n"
)


def test_crossings_and_gains(tmp_path, cli):
    (tmp_path / "r.csv").write_text(TWO_CURVES)
    output = cli("plot", tmp_path / "r.csv")
    assert "bicm: 6.10 dB" in output
    assert "windowed: 5.30 dB" in output
    assert "windowed gains 0.80 dB over bicm" in output
    assert "not reached by 6.20 dB" in cli("plot", tmp_path / "r.csv", "--at", 1e-9)


@pytest.mark.parametrize(
    ("name", "start"), [("r.png", b"\x89PNG"), ("r.pdf", b"%PDF"), ("r.svg", b"<?xml")]
)
def test_formats(tmp_path, cli, name, start):
    cli("plot", VERSION_1, "--metric", "fer", "--output", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def german(text):
    return text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")


def rounded(text):
    return re.sub(r"\d\.\d{4,}(e-\d+)?", lambda number: f"{float(number[0]):.2f}", text)


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (german, "utf-8-sig"),
        (rounded, "utf-8"),
        (lambda text: text.replace(",", "\t"), "utf-16"),
        (lambda text: "Results for März\n\n" + text.replace("\n", ",,\n") + ",,,\n", "cp1252"),
        (lambda text: "sep=;\n" + german(text).replace(";10800;", ";10.800;"), "utf-8"),
    ],
)
def test_a_spreadsheet_changes_nothing(tmp_path, cli, change, encoding):
    (tmp_path / "r.csv").write_bytes(change(VERSION_1.read_text()).encode(encoding))
    expected = cli("plot", VERSION_1, "--at", 1e-4)
    assert "bicm: 6.38 dB" in expected
    assert "windowed: between 5.60 and 5.80 dB" in expected
    assert cli("plot", tmp_path / "r.csv", "--at", 1e-4) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no results file"),
        ("decoder,ebn0_db\nbicm,1\n", "'ber' is missing"),
        (TWO_CURVES.replace("6.2", "06.Feb"), "line 3: ebn0_db '06.Feb' is not a number"),
        (TWO_CURVES.replace("6.2", "6,2"), "line 3: found 4 cells"),
        (TWO_CURVES.replace("6.2", "6.0"), "line 3: .*twice"),
        ("decoder,ebn0_db,ber,format_version\nbicm,1,0.1,3\n", "newer"),
    ],
)
def test_an_unreadable_file_names_the_cause(tmp_path, cli, text, message):
    (tmp_path / "r.csv").write_text(text)
    assert re.search(f"r.csv: .*{message}", cli("plot", tmp_path / "r.csv", status=1))


def test_a_respelt_number_is_no_other_setting(tmp_path, cli):
    (tmp_path / "r.csv").write_text(VERSION_1.read_text().replace(",1001,", ',"1,001",'))
    assert "slots" not in cli("plot", VERSION_1, tmp_path / "r.csv")


def test_a_version_1_file_still_resumes(tmp_path):
    path = shutil.copy(VERSION_1, tmp_path)
    (point,) = dbicm.simulate(short_scheme(), 6.0, max_codewords=1, output=path)
    assert (point.decoder, point.codewords) == ("windowed", 2000)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1.alist", "'=1+1.alist"),
        ("@a;-b.alist", "'@a;'-b.alist"),
        (" +1", "' +1"),
        ("'quoted'", "''quoted'"),
        ("1e5", "'1e5"),
        ("1-2", "'1-2"),
        ("a\n=b\udce4", r"a\n=b\udce4"),
        ("$x^$, \\frac.alist", "$x^$, \\frac.alist"),
        ("64800 März.alist", "64800 März.alist"),
    ],
)
def test_a_name_stays_text(tmp_path, cli, name, cell):
    matrix = random_matrix(np.random.default_rng(1), 60)
    scheme, path = dbicm.Scheme(dbicm.Code(matrix, name=name), "qpsk"), tmp_path / "r.csv"
    for codewords in (2, 4):
        dbicm.simulate(scheme, 0, max_codewords=codewords, output=path)
    assert [row["code"] for row in csv.DictReader(path.read_text().splitlines())] == [cell]
    shown = name if name.isprintable() else cell
    assert f"windowed, {shown}, qpsk" in cli("plot", path, VERSION_1)


def test_a_plot_shows_names_as_they_are(tmp_path, cli):
    names = ["_mine", "$x^$", "from $5 to $6"]
    (tmp_path / "r.csv").write_text(
        "decoder,ebn0_db,ber\n" + "".join(f"{n},1,0.1\n" for n in names)
    )
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        cli("plot", tmp_path / "r.csv", "--title", r"$\oops$", "--output", tmp_path / "r.svg")
    for text in [*names, r"$\oops$"]:
        assert f">{text}</text>" in (tmp_path / "r.svg").read_text()


@pytest.mark.parametrize(
    "text",
    [
        "Decoder, Eb/N0 (dB), BER\npaper, 5.0, 1e-2\npaper, 5.4, 1e-6\n",
        "Curve;EbNo [dB];Bit error rate\npaper;5,0;10^-2\npaper;5,4;1\xd710^-6\n",
        "Decoder,Eb/N0,BER\n,dB,-\npaper,5.0,1e-2\npaper,5.4,1e-6\n",
        "Decoder,Eb/N\u2080 \uff08dB\uff09,BER\n,-,-\npaper,5.0,1e-2\npaper,5.4,1e-6\n",
        "Eb/N0\tBER\n[dB]\n5.0\t0.01\n5.4\t0.000001\n",
    ],
)
def test_a_curve_typed_from_a_paper(tmp_path, cli, text):
    (tmp_path / "paper.csv").write_text(text)
    output = cli("plot", VERSION_1, tmp_path / "paper.csv")
    assert "  paper: 5.30 dB" in output
    assert "  bicm: " in output  # and not its code, constellation and every setting


@pytest.mark.parametrize("header", ["Eb/N0 (linear),BER\n", "Eb/N0,BER (%)\n", "Eb/N0,BER\ndB,%\n"])
def test_other_units_are_not_misread(tmp_path, cli, header):
    (tmp_path / "r.csv").write_text(f"{header}5,0.1\n")
    assert "r.csv: " in cli("plot", tmp_path / "r.csv", status=1)


@pytest.mark.parametrize("ber", [0, 3e-7])
def test_a_loose_point_places_no_crossing(tmp_path, cli, ber):
    rows = f"decoder,ebn0_db,ber,ber_high\nwindowed,5,1e-3,2e-3\nwindowed,5.2,{ber},9e-4\n"
    (tmp_path / "r.csv").write_text(rows)
    assert "not shown: at 5.20 dB it may still be 9e-04" in cli("plot", tmp_path / "r.csv")
    (tmp_path / "r.csv").write_text(rows + "windowed,5.4,0,2e-5\n")
    assert "between 5.00 and 5.40 dB" in cli("plot", tmp_path / "r.csv")


def test_the_legend_stays_in_the_picture_and_the_title_names_the_scheme():
    figure, (axes,) = new_figure()
    curves = read_curves([VERSION_1], "ber")
    assert shared_scheme(curves) == "dvbs2-short-2/3, 32apsk-3/4, delays 0 0 1 0 1"
    many = [replace(curves[0], label=f"{i} {'long words ' * i}") for i in range(14)]
    draw_curves(axes, many, "ber")
    figure.draw_without_rendering()
    legend = axes.get_legend().get_window_extent()
    assert figure.bbox.contains(*legend.min)
    assert figure.bbox.contains(*legend.max)
    assert axes.get_window_extent().height > 2.5 * figure.dpi
