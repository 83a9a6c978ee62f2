# SPDX-License-Identifier: GPL-3.0-or-later
"""A file past a limit is refused before it is held or parsed, and one at the limit is read."""

import io
import json
import re
import tracemalloc
from unittest.mock import patch

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.codes import matrix
from gnuradio.dbicm.codes.formats import read_matrix, table
from gnuradio.dbicm.curves.reading import read_curves
from gnuradio.dbicm.storage import files, limits
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

H = np.random.default_rng(0).integers(0, 2, (12, 24), np.uint8)


def rows(separator=" ", form="{}", end="\n", of=H):
    return "".join(separator.join(map(form.format, row)) + end for row in of.tolist())


TABLES = {
    "spaces": rows(),
    "packed": rows(""),
    "savetxt": rows(form="{:.18e}"),
    "german": rows(";", "{},0", "\r\n"),
    "quoted": rows(",", '"{},0"'),
    "comments": "# 1 1 1\n" * 40 + rows(end=" % 1 1 1\n"),
    "matlab": f"H = [{rows(end='; ')}];",
    "python": str(H.tolist()),
    "pandas": f",{rows(',', of=np.arange(24)[None])}" + rows(",", of=np.c_[np.arange(12), H]),
    "names": ",".join(f"bit {n}" for n in range(24)) + "\n" + rows(","),
    "title": "Matrix 1 of 1, with 12 rows\n" + rows(),
}


@pytest.mark.parametrize("piece", [700, 2**20])
@pytest.mark.parametrize("name", TABLES)
def test_a_table_at_the_limits_is_read_and_a_larger_one_not_parsed(
    tmp_path, monkeypatch, name, piece
):
    (path := tmp_path / "code").write_text(TABLES[name], newline="")
    monkeypatch.setattr(limits, "PIECE_BYTES", piece)
    monkeypatch.setattr(matrix, "MAX_LENGTH", 24 + (name == "pandas"))  # its index is a column
    monkeypatch.setattr(matrix, "MAX_EDGES", H.sum())
    assert np.array_equal(read_matrix(path, None, False), H)
    monkeypatch.setattr(table, "read_table", None)
    for limit, value, what in (("MAX_EDGES", H.sum() - 9, "ones"), ("MAX_LENGTH", 21, "columns")):
        with monkeypatch.context() as lower, pytest.raises(ValueError, match=f"over .* {what}"):
            lower.setattr(matrix, limit, value)
            read_matrix(path, None, False)


def save_octave(path, variables):
    head = "# name: {}\n# type: matrix\n# rows: {}\n# columns: {}\n"
    path.write_text("".join(head.format(k, *v.shape) + rows(of=v) for k, v in variables.items()))


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("code.npz", lambda path, variables: np.savez_compressed(path, **variables)),
        ("code.mat", lambda path, variables: savemat(path, variables, do_compression=True)),
        ("old.mat", lambda path, variables: savemat(path, variables, format="4")),
        ("code.txt", save_octave),
    ],
)
def test_an_oversized_variable_is_refused_only_if_it_is_chosen(tmp_path, monkeypatch, name, save):
    save(path := tmp_path / name, {"G": np.ones_like(H), "H": H, "log": np.ones((2, 99))})
    monkeypatch.setattr(limits, "MOST_HELD_BYTES", 100)
    monkeypatch.setattr(matrix, "MAX_LENGTH", 24)
    monkeypatch.setattr(matrix, "MAX_EDGES", H.sum())
    assert np.array_equal(read_matrix(path, None, False), H)
    for variable, cause in (("G", "ones"), ("log", "99 columns")):
        with pytest.raises(ValueError, match=cause):
            read_matrix(path, variable, False)


SCHEME = json.dumps({"format": "gr-dbicm scheme", "version": 1})[:-1]


@pytest.mark.parametrize(
    ("load", "head", "body", "megabytes", "cause"),
    [
        (dbicm.load_constellation, "", "0.123,0.456\n", 12, "at most 4096 points"),
        (dbicm.load_constellation, "", "1\n", 1, "500000 lines"),
        (lambda path: read_curves([path]), "Eb/N0,BER\n", "1,0.1\n", 1, "a file of curves"),
        (dbicm.load_code, "", "0 1 0 1\n", 40, "over 1048576 rows"),
        (dbicm.load_code, "", "0 1 0 1 ", 40, "over 1048576 columns"),
        (dbicm.load_code, "", "1 " * 5000 + "\n", 40, "over 16777216 ones"),
        (dbicm.load_code, "2000000 1000000\n", "1 2 3\n", 40, "2000000 columns"),
        (dbicm.load_scheme, f'{SCHEME}, "constellation": [', "[0,1],", 40, "constellation has"),
        (dbicm.load_scheme, f'{SCHEME}, "interleaver": [', "7,", 40, "interleaver has"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_long_file_is_never_held(tmp_path, load, head, body, megabytes, cause):
    (path := tmp_path / "long").write_text(head + body * (megabytes * 10**6 // len(body)))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"long: .*{cause}"):
            load(path)
        assert tracemalloc.get_traced_memory()[1] < 30 * 10**6
    finally:
        tracemalloc.stop()
        path.unlink()


def test_a_spreadsheets_empty_rows_do_not_count(tmp_path):
    (tmp_path / "points").write_text("1,0\n-1,0\n" + ",\n" * 2**20)
    assert list(dbicm.load_constellation(tmp_path / "points")) == [1, -1]


@given(
    st.text("1 \r\n\N{MINUS SIGN}\xe4", max_size=20),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.integers(1, 5),
)
def test_text_is_the_same_in_any_pieces(text, encoding, size):
    text = f"1{text}"
    expected = re.sub(r"\r+\n?", "\n", text.replace("\N{MINUS SIGN}", "-"))
    with patch.object(limits, "PIECE_BYTES", size):
        assert files.text_of(io.BytesIO(f"{text}\x1a".encode(encoding))) == expected
