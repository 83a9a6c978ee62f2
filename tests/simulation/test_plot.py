# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm plot`, and results files that have been through a spreadsheet."""

import csv
import re
import shutil

import matplotlib
import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.curves.reading import read_curves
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
        ("Eb/N0,BER\n1,0.1\n#REF!,0.01\n", "line 3: the cell #REF!"),
        (TWO_CURVES.replace("6.2", "6,2"), "line 3: found 4 cells"),
        (TWO_CURVES.replace("6.2", "6.0"), "line 3: .*twice"),
        ("decoder,ebn0_db,ber,format_version\nbicm,1,0.1,4\n", "newer"),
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


@pytest.mark.parametrize(
    "header",
    [
        "Eb/N0 (linear),BER\n",
        "Eb/N0,BER (ppm)\n",
        "Eb/N0,BER\ndB,1e-3\n",
        "Eb/N0,log10(BER)\n",
        "Eb/N0,BER (x1e-3)\n",
        "SNR,BER\n",
        "Eb/N0,SER\n",
    ],
)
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


def plotted(folder, cli, text, *flags, status=0):
    (folder / "r.csv").write_text(text)
    return cli("plot", folder / "r.csv", "--at", 1e-3, *flags, status=status)


def long_form(header, first, second, end=""):
    rows = [(first, 6.1, 1e-2), (first, 6.2, 1e-4), (second, 5.45, 1e-2), (second, 5.55, 1e-4)]
    return f"{header}\n" + "".join(",".join(map(str, row)) + f"{end}\n" for row in rows)


WIDE_ROWS = "\n5.45,2e-1,1e-2\n5.55,1e-1,1e-4\n6.1,1e-2,\n6.2,1e-4,-\n"
PAIRED_ROWS = "\n6.1,1e-2,5.45,1e-2\n6.2,1e-4,5.55,1e-4\n6.3,1e-6\n"


@pytest.mark.filterwarnings("ignore:.*taken as BER")
@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        (long_form("Scheme,Eb/N0,BER", "A", "B"), "A", "B"),
        (long_form("Verfahren,Eb/N0,BER", "A", "B"), "A", "B"),
        (long_form("Notes,Eb/N0,BER", "A", "B"), "A", "B"),
        (long_form("Pilots,Eb/N0,BER", 4, 8), "Pilots=4", "Pilots=8"),
        (long_form("Code rate,Eb/N0,BER", "2/3", "1/2"), "Code rate=2/3", "Code rate=1/2"),
        (long_form("Window,Eb/N0,BER", 3, 5), "W=3", "W=5"),
        (long_form("Label,Eb/N0,BER,Decoder", "A", "B", ",id"), "A, id", "B, id"),
        (long_form("commit,Eb/N0,BER", "5d9a4d", "c9f4c9"), "r (1)", "r (2)"),
        ("Kind,Eb/N0,BER\nA,6.1,1e-2\n,6.2,1e-4\nB,5.45,1e-2\n,5.55,1e-4\n", "A", "B"),
        ("Eb/N0,BER A,BER B" + WIDE_ROWS, "A", "B"),
        ("BER against Eb/N0, 64-QAM\nEb/N0 (dB),A_BER,B (BER)" + WIDE_ROWS, "A", "B"),
        ('$E_b/N_0$,"BER, log-MAP",BER (max-log)' + WIDE_ROWS, "log-MAP", "max-log"),
        ("Eb/N0,BER 3 dB,BER 10% load" + WIDE_ROWS, "3 dB", "10% load"),
        ("# Eb/N0,A,B" + WIDE_ROWS, "A", "B"),
        ("Eb/N0,BER A,Eb/N0,BER B" + PAIRED_ROWS.replace("1e-6", "1e-6,,"), "A", "B"),
        ("Eb/N0 A,BER A,Eb/N0 B,BER B" + PAIRED_ROWS, "A", "B"),
    ],
)
def test_two_typed_curves_stay_two(tmp_path, cli, text, first, second):
    lines = plotted(tmp_path, cli, text).splitlines()
    assert lines[1:3] == [f"  {first}: 6.15 dB", f"  {second}: 5.50 dB"]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Frames", (100, 100, 5000, 5000)),
        ("Runs", (1, 1, 9, 9)),
        ("Notes", "abcd"),
        ("Source", ("", "fig. 3", "", "")),
        ("Channel", ("AWGN", "awgn", "Awgn", "AWGN")),
        ("BER std", (0.1, 0.01, 0, 0)),
        ("ET/RT", ("00h00'00", "00h00'00", "00h01'40", "00h01'40")),
        ("Dauer", ("0:01:11", "0:02:12", "3 min", "2 h")),
        ("Host", ("anna", "ben", "anna", "carl")),
        ("Iterations", (48.2, 20.5, 9.1, 6)),
    ],
)
def test_what_describes_points_splits_no_curve(tmp_path, cli, name, cells):
    rows = "".join(f"{5 + i},1e-{2 * i},{cell}\n" for i, cell in enumerate(cells))
    assert plotted(tmp_path, cli, f"Eb/N0,BER,{name}\n{rows}").splitlines()[1:] == ["  r: 6.50 dB"]


def test_a_noisy_floor_is_one_curve(tmp_path, cli):
    rows = "5,1e-2,100\n6,1e-4,100\n7,2e-7,100\n8,3e-7,20\n9,1e-7,20\n"
    assert plotted(tmp_path, cli, f"Eb/N0,BER,FE\n{rows}").splitlines()[1:] == ["  r: 5.50 dB"]


def test_words_that_might_have_named_curves_get_a_warning(tmp_path):
    (tmp_path / "r.csv").write_text("Eb/N0,BER,Art\n1,1e-1,A\n2,1e-2,A\n3,1e-3,B\n4,1e-4,B\n")
    with pytest.warns(UserWarning, match="the column 'Art'.*call it `curve`"):
        assert read_curves([tmp_path / "r.csv"]).labels == ["r"]


def test_a_time_is_not_taken_for_a_rate(tmp_path):
    (tmp_path / "r.csv").write_text("Eb/N0,ours,Stunden\n1,1e-1,0.01\n2,1e-2,0.4\n")
    assert read_curves([tmp_path / "r.csv"], "ber").labels == ["ours"]


@pytest.mark.parametrize("level", ["6.1 dB", "6,1dB", "+6.1 db"])
@pytest.mark.parametrize(
    "rate", ["5\xd710\u207b\xb3", "5,0 \xb7 10\u207b\xb3", "5 x 10-3", "50X10^\u20134", "0.5%"]
)
def test_cells_as_a_paper_prints_them(tmp_path, level, rate):
    (tmp_path / "r.csv").write_text(f"Eb/N0;BER\n{level};{rate}\n7;10\u207b\xb9\u2070\n")
    (curve,) = read_curves([tmp_path / "r.csv"]).curves
    assert [(own.db, own.rate) for own in curve.samples] == [(6.1, 5e-3), (7, 1e-10)]


@pytest.mark.parametrize("rate", ["0 dB", "10-3", "5x103"])
def test_a_doubtful_rate_is_refused(tmp_path, cli, rate):
    assert "is not a number" in plotted(tmp_path, cli, f"Eb/N0,BER\n5,{rate}\n", status=1)


def test_a_zigzag_gets_a_warning(tmp_path):
    (tmp_path / "r.csv").write_text("Eb/N0,BER\n6.1,1e-2\n6.2,1e-4\n5.45,1e-2\n5.55,1e-4\n")
    with pytest.warns(UserWarning, match="rises from 1.0e-04 at 5.55 dB.*add a column"):
        read_curves([tmp_path / "r.csv"])


@pytest.mark.parametrize(
    ("text", "heading"),
    [
        ("Eb/N0,BER (%)\n5,1\n6,0.01\n", "Eb/N0 at BER"),
        ("Eb/N0,BER in percent\n5,1%\n6,0.01%\n", "Eb/N0 at BER"),
        ("Eb/N0,BER\ndB,%\n5,1\n6,0.01\n", "Eb/N0 at BER"),
        ("Eb/N0,FER\n5,1e-2\n6,1e-4\n", "Eb/N0 at FER"),
        ("Es/N0 [dB];BLER [%]\n5;1\n6;0,01\n", "Es/N0 at FER"),
    ],
)
def test_percent_and_other_quantities(tmp_path, cli, text, heading):
    output = plotted(tmp_path, cli, text, "--output", tmp_path / "r.svg")
    assert output == f"{heading} 0.001:\n  r: 5.50 dB\n"


def test_built_in_names_take_any_letter_case(tmp_path, cli):
    dbicm.simulate(short_scheme(), 12, max_codewords=1, output=shutil.copy(VERSION_1, tmp_path))
    header, _, rows = (tmp_path / VERSION_1.name).read_text().partition("\n")
    (tmp_path / "r.csv").write_text(
        f"{header}\n{rows.upper().replace('A607BB6FA4F87A66', 'a607bb6fa4f87a66')}"
    )
    assert "  BICM: " in cli("plot", tmp_path / "r.csv", VERSION_1)
    (point,) = dbicm.simulate(short_scheme(), 6.0, max_codewords=1, output=tmp_path / "r.csv")
    assert point.codewords == 2000


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("fenêtré größer", "cp1252"),
        ("łączny", "cp1250"),
        ("Оконный декодер", "cp1251"),
        ("窓付きデコーダ表", "cp932"),
        ("größer", "cp850"),
    ],
)
def test_labels_survive_a_legacy_code_page(tmp_path, monkeypatch, label, encoding):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    (tmp_path / "r.csv").write_bytes(f"Label,Eb/N0,BER\n{label},5,0.1\n".encode(encoding))
    with pytest.warns(UserWarning, match=f"read as {encoding}.*--encoding"):
        assert read_curves([tmp_path / "r.csv"]).labels == [label]


def test_a_code_page_may_be_named(tmp_path, cli):
    (tmp_path / "r.csv").write_bytes("Label,Eb/N0,BER\nčas,5,0.1\n".encode("cp1250"))
    assert "  čas: " in cli("plot", tmp_path / "r.csv", VERSION_1, "--encoding", "cp1250")
    assert "unknown encoding 'x'" in cli("plot", tmp_path / "r.csv", "--encoding", "x", status=1)
    assert "not in the encoding" in cli("plot", tmp_path / "r.csv", "--encoding", "utf8", status=1)
