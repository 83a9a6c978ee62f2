# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes that users bring."""

import re
from itertools import product

import numpy as np
import pytest
from gnuradio import dbicm
from gnuradio.dbicm.codes import circulants_of
from gnuradio.dbicm.codes.formats.number_lines import NumberLines
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import ROOT, noisy, payload, quasi_cyclic_matrix, random_matrix, through

pytestmark = pytest.mark.filterwarnings("ignore:.*probably transposed")

SAMPLES = ROOT.parent / "shared" / "codes"
ALIST = "6 3\n2 3\n1 1 2 2 1 1\n2 3 3\n1 0\n2 0\n1 3\n2 3\n2 0\n3 0\n1 3 0\n2 4 5\n3 4 6\n"
MATRIX = [[1, 0, 1, 0, 0, 0], [0, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1]]
QC = "4 2 3\n\n0 1 -1 2\n2 -1 0 1\n\n1 1 1 0\n"

matrices = arrays(
    np.uint8,
    st.tuples(st.integers(1, 9), st.integers(2, 10)),
    elements=st.integers(0, 1),
    fill=st.nothing(),
)


def load_text(folder, text, encoding="utf-8"):
    (folder / "code.txt").write_bytes(text.encode(encoding))
    return dbicm.load_code(folder / "code.txt")


def all_codewords(matrix):
    words = np.array(list(product((0, 1), repeat=matrix.shape[1])))
    return words[~(words @ matrix.T % 2).any(axis=1)]


@given(matrices)
def test_any_matrix_encodes_exactly_its_null_space(matrix):
    words = all_codewords(matrix)
    assume(len(words) > 1)
    code = dbicm.load_code(matrix)
    assert 2**code.k == len(words)
    assert code.information_positions.tolist() == sorted(set(words[1:].argmax(axis=1)))
    assert np.array_equal(code.encode(words[:, code.information_positions]), words)
    scheme = dbicm.Scheme(code, "bpsk", interleaver="identity", scramble=False)
    symbols = dbicm.transmit(scheme, words[:, code.information_positions])
    assert np.array_equal(symbols.real < 0, words.ravel())
    assert np.array_equal(
        dbicm.receive(scheme, symbols, 0).bits, words[:, code.information_positions].ravel()
    )


@pytest.mark.parametrize("weight", [3, 4])
def test_a_large_random_matrix_encodes(weight):
    matrix = random_matrix(np.random.default_rng(weight), 4000, weight)
    scheme = dbicm.Scheme(matrix, "qpsk")
    bits = payload(scheme, 70)
    codewords = scheme.code.encode(bits.reshape(70, -1))
    assert not (matrix @ codewords.T % 2).any()
    assert np.array_equal(through(bits, dbicm.encoder(scheme, False)).data(), codewords.ravel())


@given(matrices, st.sampled_from(["code.alist", "code.qc"]), st.booleans())
def test_writing_and_reading_back(tmp_path, matrix, name, puncture):
    assume(1 < len(all_codewords(matrix)) < 2 ** matrix.shape[1])
    code = dbicm.load_code(matrix, punctured=[1] * puncture)
    code.save(tmp_path / name)
    assert dbicm.load_code(tmp_path / name) == code


@given(st.integers(0, 99), st.sampled_from([8, 27, 64, 100]))
def test_circulants_survive_both_formats(tmp_path, seed, size):
    matrix = quasi_cyclic_matrix(np.random.default_rng(seed), size, 12)
    code = dbicm.load_code(matrix, punctured=range(size))
    code.save(tmp_path / "code.qc")
    code.save(tmp_path / "code.alist")
    assert (tmp_path / "code.qc").read_text().startswith(f"12 6 {size}\n")
    assert dbicm.load_code(tmp_path / "code.qc") == code
    assert circulants_of(dbicm.load_code(tmp_path / "code.alist")).size == size


def test_the_circulants_of_dvb_s2_are_found_in_an_alist(tmp_path):
    dbicm.load_code("dvbs2-short-1/2").save(tmp_path / "code.alist")
    assert circulants_of(dbicm.load_code(tmp_path / "code.alist")).size == 360


def test_a_qc_file_shifts_right_and_punctures(tmp_path):
    code = load_text(tmp_path, QC)
    assert code.parity_check[0].indices.tolist() == [0, 4, 11]
    assert (code.n, code.punctured.tolist()) == (12, [9, 10, 11])
    assert dbicm.Scheme(code, "8psk").noise_power(0) == pytest.approx(3 / code.k)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        ALIST,
        ALIST.replace(" 0", "").rstrip(),
        "# Prüfmatrix\n\n" + ALIST.replace("\n", "  # note\r\n\r\n"),
        ALIST.replace(" ", "\t").replace("\n", "\r"),
        ALIST.replace(" ", ";").replace("\n", ";;\n"),
        ALIST.replace("2 4 5", "5 2 4"),
        ALIST.replace("6 3", "3 6", 1),
        "3 6\n3 2\n2 3 3\n1 1 2 2 1 1\n1 3\n2 4 5\n3 4 6\n1\n2\n1 3\n2 3\n2\n3\n",
    ],
)
def test_alists_as_they_occur(tmp_path, text, encoding):
    assert load_text(tmp_path, text, encoding).parity_check.toarray().tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no numbers"),
        ("\0\0\1\2", "not a text file"),
        (ALIST[:-6], "line 12: .*cut short"),
        (ALIST[:-3], "line 13: row 3 has weight 3 but lists 2"),
        (ALIST.replace("2 4 5", "2 4 7"), "line 12: the index 7 is out of the range 1 to 6"),
        (ALIST.replace("2 4 5", "2 4 6"), "line 9: the lists disagree: column 5 names row 2"),
        (ALIST.replace("2 4 5", "2 4 4"), "line 12: row 2 lists an index twice"),
        (ALIST.replace("2 4 5", "2 x 5"), "line 12: 'x' is not a whole number"),
        (ALIST.replace("2 3 3", "3 3 3"), "line 4: .*weights disagree"),
        (ALIST + "1 2\n", "line 14: .*more lists"),
        ("99999999999 5\n", "line 1: .*99999999999 columns.*1048576"),
        ("20 10 99999999\n", "line 1: .*1048576"),
        (QC.replace("0 1 -1 2", "0 3 -1 2"), "line 3: the shift 3 is out of the range -1 to 2"),
        (QC.replace("1 1 1 0", "1 1"), "line 6: .*4 zeros and ones"),
        (QC[:16], "cut short.*block row 2"),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, cli, text, message):
    (tmp_path / "code.txt").write_text(text)
    assert re.search(
        f"code.txt: .*{message}", cli("info", "--code", tmp_path / "code.txt", status=1)
    )


def test_a_missing_file_and_a_folder(tmp_path, cli):
    assert "no such file" in cli("info", "--code", tmp_path / "gone.alist", status=1)
    assert f"{tmp_path}: Is a directory" in cli("info", "--code", tmp_path, status=1)


def test_redundant_checks_are_not_taken_for_a_transposed_matrix(tmp_path):
    tall = np.tile(MATRIX, (3, 1))
    dbicm.load_code(tall).save(tmp_path / "code.alist")
    unmarked = (tmp_path / "code.alist").read_text().split("\n", 1)[1]
    with pytest.raises(ValueError, match=r"ambiguous.*N = 6 and K = 3.*N = 9 and K = 6"):
        load_text(tmp_path, unmarked)
    assert load_text(tmp_path, "# M N\n" + unmarked).n == 9


def test_a_line_of_numbers_is_read_as_python_reads_it_or_refused():
    for parts in product(["1", " ", "-", "9" * 15], repeat=5):
        words = (line := "".join(parts)).split()
        if all(re.fullmatch(r"-?[0-9]{1,15}", word) for word in words):
            assert list(NumberLines([line])) == ([[int(word) for word in words]] if words else [])
        else:
            with pytest.raises(ValueError, match="is not a whole number"):
                list(NumberLines([line]))


@given(st.data())
def test_a_mutated_alist_is_refused_or_unchanged(tmp_path, data):
    for _ in range(20):
        start = data.draw(st.integers(0, len(ALIST)))
        text = ALIST[:start] + data.draw(st.text("0123456789 -#\n.x", max_size=1))
        text += ALIST[start + data.draw(st.sampled_from([0, 1, 99])) :]
        try:
            code = load_text(tmp_path, text)
        except ValueError as error:
            assert "code.txt: " in str(error)
        else:
            assert code.parity_check.toarray().tolist() == MATRIX


@given(st.integers(0, len(QC)), st.integers(0, 3), st.text("0123456789 -#\n.x", max_size=3))
def test_a_mutated_qc_file_is_refused_or_encodes(tmp_path, start, removed, inserted):
    try:
        code = load_text(tmp_path, QC[:start] + inserted + QC[start + removed :])
    except ValueError as error:
        assert "code.txt: " in str(error)
    else:
        assert not (code.parity_check @ code.encode(np.ones(code.k)) % 2).any()


@pytest.mark.parametrize("constellation", ["16qam", "64qam"])
@pytest.mark.parametrize(
    ("name", "n", "k"),
    [
        ("96.3.963.txt", 96, 50),
        ("AR4JA_4096_8192.qc", 10240, 4096),
        ("DEBUG_6_3.alist", 6, 3),
        ("MACKAY_504_1008.alist", 1008, 504),
        ("n_0100_k_0042_gap_02.alist", 100, 42),
        ("wimax_576_0.5.alist", 576, 288),
    ],
)
def test_public_codes_carry_payloads(name, n, k, constellation):
    if not (SAMPLES / name).exists():
        pytest.skip("the public code files are absent")
    delays = {"16qam": [0, 1, 0, 1], "64qam": [0, 0, 1, 0, 0, 1]}[constellation]
    scheme = dbicm.Scheme(SAMPLES / name, constellation, delays)
    assert (scheme.code.n, scheme.code.k) == (n, k)
    bits = payload(scheme, 40)
    symbols = np.array(through(bits, dbicm.transmitter(scheme, packed=False)).data())
    noise_power = scheme.noise_power(11 if n > 500 else 22)
    receiver = dbicm.receiver(scheme, noise_power, packed=False)
    assert np.array_equal(through(noisy(symbols, noise_power), receiver).data(), bits)


@pytest.mark.parametrize(("cycle", "girth"), [(2, "4"), (3, "6"), (7, "14"), (0, "no cycles")])
def test_info_finds_the_girth(tmp_path, cli, cycle, girth):
    ring = np.eye(cycle) + np.roll(np.eye(cycle), 1, axis=1) if cycle else [[1, 1, 0], [0, 1, 1]]
    dbicm.load_code(ring).save(tmp_path / "ring")
    assert re.search(f"girth +{girth}\n", cli("info", "--code", tmp_path / "ring"))
