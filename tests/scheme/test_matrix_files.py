# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices as MATLAB, Octave, NumPy, SciPy and spreadsheets save them."""

import gzip
import io
import pickle
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import dbicm
from gnuradio.dbicm.codes.formats import matlab
from gnuradio.dbicm.storage import limits
from scipy import sparse
from support import ROOT, run_command

H = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
G = dbicm.load_code(H).encode(np.eye(4))
BASE = np.array([[2, -1, 1, 0, -1], [-1, 3, 0, 0, 0]])
LIFTED = np.block([[np.roll(np.eye(4), s, axis=1) * (s >= 0) for s in row] for row in BASE])
OTHERS = {"N": 7, "snr": np.arange(5.0), "title": "Hamming", "gains": np.ones((2, 2)) * 1j}


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def mat(variables, **options):
    return saved(scipy.io.savemat, variables, **options)


def text(separator=" ", cell="{}", end="\n", matrix=H):
    return "".join(separator.join(map(cell.format, row)) + end for row in matrix.tolist())


def octave(name, kind, facts, body):
    return f"# name: {name}\n# type: {kind}\n# " + "\n# ".join(facts) + f"\n{body}\n\n"


BINARY = {
    "mat": mat({"H": H.astype(float)}),
    "mat-compressed": mat({**OTHERS, "G": G, "checks": H}, do_compression=True),
    "mat-sparse": mat({"A": G, "H": sparse.csc_matrix(H, dtype=float), **OTHERS}),
    "mat-logical": mat({"H": sparse.csc_matrix(H, dtype=bool)}),
    "mat-struct": mat({"ldpc": {"n": 7, "G": G, "H": H.astype(bool)}}),
    "mat-cell": mat({"all": np.array(["x", H], object)}),
    "mat-4": mat({"H": H.astype(float), "n": 7.0}, format="4"),
    "mat-4-sparse": mat({"H": sparse.csc_matrix(H, dtype=float)}, format="4"),
    "npy": saved(np.save, H),
    "npy-by-columns": saved(np.save, np.asfortranarray(H, ">f2")),
    "npy-bool": saved(np.save, H == 1),
    "npz": saved(np.savez, H),
    "npz-many": saved(np.savez_compressed, G=G, pcm=H, notes={"a": 1}, **OTHERS),
    **{
        f"npz-{kind}": saved(sparse.save_npz, sparse.csr_matrix(H).asformat(kind), compressed=False)
        for kind in ("csr", "csc", "coo", "bsr", "dia")
    },
    "gzip": gzip.compress(text().encode(), mtime=0),
}
TEXT = {
    "spaces": text(),
    "savetxt": text(cell="{:.18e}"),
    "matlab-ascii": text("", "{:16.7e}", "\r\n"),
    "csv": text(","),
    "quoted": text(",", '"{}"'),
    "decimal-commas": text(";", "{},00"),
    "quoted-decimal-commas": text(",", '"{},0"'),
    "tabs": "# H\n\n" + text("\t", end="\t\n"),
    "offset": "sep=;\nCode 1;;\n;;\n" + "".join(f";{line};;\n" for line in text(";").split()),
    "unspaced": text(""),
    "booleans": text(",", matrix=H == 1).upper(),
    "names": "a,b,c,d,e,f,g\n" + text(","),
    "pandas": ",0,1,2,3,4,5,6\n" + text(",", matrix=np.c_[0:3, H]),
    "pandas-no-index": "0,1,2,3,4,5,6\n" + text(","),
    "r": '"","V1","V2","V3","V4","V5","V6","V7"\n' + text(",", matrix=np.c_[1:4, H]),
    "matlab-source": "% Hamming\nH = [" + text(end=";\n") + "];\n",
    "matlab-line": "[" + text(", ", end="; ") + "]",
    "python": str(H.tolist()),
    "printed": str(H * 1.0),
    "octave": octave("G", "matrix", ["rows: 4", "columns: 7"], text(matrix=G))
    + octave("H", "matrix", ["rows: 3", "columns: 7"], text()),
    "octave-bool": octave("H", "bool matrix", ["ndims: 2"], " 3 7\n" + text("\n", matrix=H.T)),
    "octave-sparse": octave(
        "H",
        "sparse matrix",
        ["nnz: 12", "rows: 3", "columns: 7"],
        text(end=" 1\n", matrix=np.argwhere(H) + 1),
    ),
}
FILES = BINARY | {name: content.encode() for name, content in TEXT.items()}


@pytest.fixture
def load(tmp_path):
    def run(content, variable="", **options):
        (tmp_path / "code").write_bytes(content.encode() if isinstance(content, str) else content)
        return dbicm.load_code(f"{tmp_path}/code{variable}", **options).parity_check.toarray()

    return run


@pytest.mark.filterwarnings("ignore:.*ends with an empty cell")
@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_matrix(load, name):
    assert np.array_equal(load(FILES[name]), H)
    if name != "gzip":
        assert np.array_equal(load(gzip.compress(FILES[name])), H)
    if name in TEXT:
        assert np.array_equal(load(TEXT[name].encode("utf-16")), H)


@pytest.mark.parametrize("name", ["c.alist", "c.qc"])
def test_gzip_of_the_sparse_formats(load, tmp_path, name):
    dbicm.load_code(LIFTED).save(tmp_path / name)
    assert np.array_equal(load(gzip.compress((tmp_path / name).read_bytes())), LIFTED)


def test_files_that_matlab_wrote_read_as_in_scipy():
    paths = sorted((Path(scipy.io.__file__).parent / "matlab/tests/data").glob("test*_[5-8]*.mat"))
    if not paths:
        pytest.skip("this SciPy came without its test files")
    compared = 0
    for path in (path for path in paths if "hdf5" not in path.name):
        ours = matlab.read_mat(path.read_bytes())
        for name, theirs in scipy.io.loadmat(path).items():
            if not name.startswith("__") and theirs.dtype.kind in "biuf":
                dense = [m.toarray() if sparse.issparse(m) else m for m in (ours[name], theirs)]
                assert np.array_equal(*dense), path
                compared += 1
    assert compared > 20


@pytest.mark.parametrize(
    "content",
    [
        text(matrix=BASE),
        text("\t", matrix=BASE).replace("-1", "-"),
        text(",", matrix=BASE),
        mat({"Z": 4, "Hb": BASE * 1.0}),
        saved(np.save, BASE),
    ],
    ids=range(5),
)
def test_a_base_matrix_needs_its_size(load, content):
    assert np.array_equal(load(content, circulant_size=4), LIFTED)
    with pytest.raises(ValueError, match=r"base matrix.*--circulant-size"):
        load(content)
    with pytest.raises(ValueError, match=r"holds 3 in row 1, column 1.*from -1 to 2"):
        load(content, circulant_size=3)


def test_a_size_is_refused_where_it_means_nothing(load):
    assert dbicm.load_code(BASE, circulant_size=4) == dbicm.load_code(LIFTED)
    for source in H, sparse.csr_matrix(H), "wifi-648-1/2":
        with pytest.raises(ValueError, match="base matrix"):
            dbicm.load_code(source, circulant_size=4)
    with pytest.raises(ValueError, match=r"not for an alist or a \.qc file"):
        load("5 2 4\n" + text(matrix=BASE), circulant_size=4)


def test_one_of_several_matrices_is_named(load):
    content = mat({"H1": H, "H2": LIFTED, "base": BASE})
    with pytest.raises(ValueError, match=r"H1 \(3 by 7\), H2 \(8 by 20\) could each.*FILE:H1"):
        load(content)
    assert np.array_equal(load(content, ":H2"), LIFTED)
    assert np.array_equal(load(content, circulant_size=4), LIFTED)
    with pytest.raises(ValueError, match="no matrix is named 'H3': found H1"):
        load(content, ":H3")


def archive(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as opened:
        opened.writestr(name, content)
    return file.getvalue()


CSR = {"format": "csr", "shape": [2, 3], "data": [1, 1], "indices": [0, 1], "indptr": [0, 1, 2]}
BAD = [
    (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM".ljust(388) + b"\x89HDF", "MATLAB 7.3.*-v7"),
    (mat({"G": G}), "G .4 by 7. is by its name a generator"),
    (mat({"H": H * 2, "A": H}), "holds 2 in row 0"),
    (mat({"n": 7}), r"holds no matrix: found n \(1 by 1\)"),
    (BINARY["mat"][:-9], "MATLAB file is damaged or cut short"),
    (saved(np.save, sparse.csr_matrix(H)), "pickled.*save_npz"),
    (saved(np.savez, H=sparse.csr_matrix(H)), "pickled.*save_npz"),
    (pickle.dumps(H), "is a pickle"),
    (saved(np.save, np.ones((2, 3, 4))), r"shape \(2, 3, 4\)"),
    (BINARY["npy"].replace(b"(3, 7), }      ", b"(999999, 99999)}"[:15]), "damaged"),
    (saved(np.savez, **CSR | {"indices": [0, 3]}), "outside the sparse matrix"),
    (saved(np.savez, **CSR | {"indptr": [0, 99, 0]}), "indices of a sparse matrix disagree"),
    (saved(np.savez, **CSR | {"shape": [2, 10**12]}), "1000000000000 columns"),
    (archive("xl/workbook.xml", ""), "spreadsheet, save it as CSV"),
    (BINARY["gzip"][:-12], "gzip file is damaged or cut short"),
    ("4 2 4\n1 2\n1 1 1 1\n2 2\n1 2\n1 3\n2 1\n2 2\n1 2 2 3\n3 1 4 2\n", r"non-binary.*GF\(4\)"),
    ("4 2 64\n1 1 1 1\n2 2\n1 20 2 33\n3 1 4 52\n", r"non-binary.*GF\(64\)"),
    ("4 2\n2 4\n2 2 2 2\n4 4\n1 7 2 3\n", "line 5: .*non-binary"),
    (text() + "1 0\n", "line 4: this row has 2 values, and that of line 1 has 7"),
    (text(",").replace("0,1,0", "0,x,0"), "line 2: 'x' is not a whole number"),
    (text(",").replace("0,1,0", "0,0.5,0"), "line 2: '0.5' is not a whole number"),
    ("x" + text(",")[1:], "line 1: 'x' is not a whole number"),
    ("1,,1,1\n,1,1,1\n", "line 1: the cell in column 2 of the matrix is empty"),
    ("a,b,c,d,e,f,g,h\n" + text(",", end=",\n"), "line 2: the column 'h' is empty"),
    (text(",") + "#DIV/0!,1,1,1,1,1,1\n", "line 4: the cell #DIV/0!"),
    (text(end=" 1\n", matrix=np.argwhere(H) + 1), "list of the ones"),
    (text(matrix=H.T), "full rank 3.*probably transposed"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_a_bad_file_is_named_for_what_it_is(load, content, message):
    with pytest.raises(ValueError, match=f"code: .*{message}"):
        load(content)


def test_an_empty_last_column_with_no_name_gets_a_warning(load):
    with pytest.warns(UserWarning, match="ends with an empty cell"):
        load(text(",", end=",\n"))


def test_nothing_unpacks_beyond_the_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    zeros = np.zeros((1100, 1000), np.uint8)
    for content in (
        gzip.compress(b"0 " * 2**20),
        saved(np.savez_compressed, zeros),
        mat({"H": zeros}, do_compression=True),
    ):
        with pytest.raises(ValueError, match="larger than the limit of 1 MiB"):
            load(content)


@pytest.mark.filterwarnings("ignore:.*probably transposed", "ignore:.*an empty cell")
@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_is_refused_in_one_line_or_read(load, name):
    random = np.random.default_rng(len(name))
    for _ in range(60):
        data = bytearray(FILES[name])
        place = random.integers(len(data))
        data[place : place + random.choice([0, 1, 1, 1, 9999])] = random.bytes(random.integers(2))
        try:
            matrix = load(bytes(data))
        except ValueError as error:
            assert "code: " in str(error) and "\n" not in str(error)
        else:
            has_checksum = name.startswith(("npz-c", "gzip"))
            assert np.array_equal(matrix, H) if has_checksum else np.isin(matrix, (0, 1)).all()


def test_a_tall_matrix_gets_a_warning(tmp_path):
    tall = np.tile(H, (3, 1))
    with pytest.warns(UserWarning, match=r"9 rows and only 7 columns.*H\.T.*K = 4") as caught:
        code = dbicm.load_code(tall)
    assert caught[0].filename == __file__
    code.save(tmp_path / "meant.alist")
    dbicm.Scheme(code, "qpsk").save(tmp_path / "meant.json")
    with warnings.catch_warnings(action="error"):
        assert dbicm.load_code(tmp_path / "meant.alist") == code
        assert dbicm.load_scheme(tmp_path / "meant.json").code == code
    np.save(tmp_path / "tall.npy", tall)
    (line,) = run_command("info", "--code", tmp_path / "tall.npy").stderr.splitlines()
    assert line.startswith(f"dbicm info: warning: {tmp_path}/tall.npy: the matrix has 9 rows")


def test_the_matrix_of_10gbase_t_the_wrong_way_round():
    path = ROOT.parent / "shared/codes/10GBPS-ETHERNET_1723_2048.alist"
    if not path.exists():
        pytest.skip("the public code files are absent")
    with pytest.warns(UserWarning, match="transposed.*K = 59"):
        dbicm.load_code(dbicm.load_code(path).parity_check.T)
