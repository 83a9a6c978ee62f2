# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs write them. The `sigmf` package and SciPy are the oracles."""

import hashlib
import json
import os
import struct
import tarfile
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from gnuradio.dbicm.cli import main
from gnuradio.dbicm.radio.diagnosis import describe_format
from gnuradio.dbicm.recordings import archives
from gnuradio.dbicm.recordings.raw_files import read_raw
from gnuradio.dbicm.recordings.sample_formats import FORMATS
from gnuradio.dbicm.recordings.sigmf import read_sigmf
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile
from sigmf import sigmffile
from support import noisy

pytestmark = pytest.mark.usefixtures("empty_folder")
DATA = np.random.default_rng(0).bytes(3000)
PRESET = ("--preset", "paper-16qam")
TYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{8 * size}_{ending}": f"{order}{kind}{size}"
    for kind, size in [("f", 4), ("f", 8), ("i", 2), ("i", 4), ("u", 2), ("u", 4)]
    for ending, order in [("le", "<"), ("be", ">")]
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    (folder / "sent").write_bytes(DATA)
    assert main(["tx", str(folder / "sent"), *PRESET, "--sink", f"file:{folder}/air"]) == 0
    return np.fromfile(folder / "air", np.complex64)


@pytest.fixture
def hear(cli):
    def run(source, *flags, status=0):
        report = cli("rx", *PRESET, "--source", source, "--output", "copy", *flags, status=status)
        assert status or Path("copy").read_bytes() == DATA
        return report

    return run


def stored(samples, datatype):
    part, values = np.dtype(TYPES[datatype]), samples.astype(np.complex128).view(np.float64)
    if part.kind != "f":
        half = 2.0 ** (8 * part.itemsize - 1)
        values = np.floor(values * half).clip(-half, half - 1) + half * (part.kind == "u")
    return values.astype(part)


def write_metadata(stem, datatype, captures=(), **keys):
    description = {"core:datatype": datatype, "core:version": "1.0.0"}
    description |= {f"core:{key}": value for key, value in keys.items()}
    document = {"global": description, "captures": list(captures), "annotations": []}
    Path(f"{stem}.sigmf-meta").write_text(json.dumps(document))


def samples_of(recording):
    return recording.format.decode(b"".join(recording.chunks()))


@pytest.mark.parametrize("datatype", TYPES)
def test_every_complex_datatype_is_read_and_written(clean, hear, cli, datatype):
    stored(clean, datatype).tofile("air.sigmf-data")
    write_metadata("air", datatype)
    assert np.allclose(
        samples_of(read_sigmf("air")), clean, atol=0.012 if "8" in datatype else 5e-5
    )
    hear("sigmf:air")
    cli("tx", "copy", *PRESET, "--sink", "file:ours", "--format", datatype)
    ours, theirs = (np.fromfile(name, TYPES[datatype]) for name in ("ours", "air.sigmf-data"))
    assert np.allclose(
        ours.astype(float), theirs.astype(float), rtol=0, atol=0 if "f" in datatype else 1
    )


@pytest.mark.parametrize(
    ("name", "datatype"), [("rtl_sdr", "cu8"), ("hackrf_transfer", "ci8"), ("sc16", "ci16_le")]
)
def test_raw_files_need_their_flag_and_say_so(clean, hear, name, datatype):
    stored(clean, datatype).tofile("air")
    assert f"--format {datatype}" in hear("file:air", status=1)
    hear("file:air", "--format", name)


@pytest.mark.parametrize("level", [1, 0.1])
@pytest.mark.parametrize("assumed", ["cf32_le", "cu8", "ci16_le"])
@pytest.mark.parametrize("true", TYPES)
def test_the_true_format_is_recognised(clean, true, assumed, level):
    verdict = describe_format(stored(clean[:8000] * level, true).tobytes(), FORMATS[assumed])
    assert verdict is None if true == assumed else f"--format {true}" in verdict


@pytest.mark.parametrize("datatype", ["cu8", "ci16_le", "ci32_le", "cf32_le", "cf64_le"])
def test_wav_files_are_recognised(clean, hear, datatype):
    wavfile.write("air", 2_000_000, stored(clean, datatype).reshape(-1, 2))
    hear("file:air")
    assert read_raw("air", None).sample_rate == 2e6


@pytest.mark.parametrize("size", [None, 0, 2**32 - 1])
def test_an_extensible_wav_of_24_bits_with_other_chunks(clean, size):
    data = stored(clean, "ci32_le").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 48000, 288000, 6, 24, 22, 24, 3, 1)
    Path("air").write_bytes(
        b"RF64\xff\xff\xff\xffWAVEauxi\3\0\0\0abc\0fmt \x28\0\0\0"
        + form
        + struct.pack("<4sI", b"data", len(data) if size is None else size)
        + data
        + (b"LIST\4\0\0\0junk" if size is None else b"")
    )
    assert np.allclose(samples_of(read_raw("air", "wav")), clean, atol=1e-6)


def test_bad_raw_files(hear):
    wavfile.write("mono", 8000, np.zeros(99, np.int16))
    Path("cut").write_bytes(Path("mono").read_bytes()[:30])
    Path("empty").touch()
    wavfile.write("three", 8000, np.zeros((99, 3), np.int16))
    assert "three: the WAV file has 3 channels" in hear("file:three", status=1)
    assert "cut: the file ends inside its WAV header" in hear("file:cut", status=1)
    assert "empty: the recording is empty" in hear("file:empty", status=1)
    assert "'s16': choose from" in hear("file:mono", "--format", "s16", status=1)


def wav_header(size, frame_bytes=4, bits=16):
    form = struct.pack("<HHIIHH", 1, 2, 48000, 48000 * frame_bytes, frame_bytes, bits)
    return b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + form + struct.pack("<4sI", b"data", size)


@pytest.mark.parametrize("claimed", [4, 1001, 10**9])
def test_a_wav_with_a_wrong_size_is_read_whole_and_reported(clean, capsys, claimed):
    data = stored(clean, "ci16_le").tobytes()
    Path("air").write_bytes(wav_header(claimed) + data)
    assert main(["rx", *PRESET, "--source", "file:air", "--output", "copy"]) == 0
    said = capsys.readouterr().err
    assert f"air gives {claimed} bytes of samples, and it holds {len(data)}" in said


def test_a_wav_of_12_bits_in_16(clean):
    Path("air").write_bytes(wav_header(0, bits=12) + stored(clean, "ci16_le").tobytes())
    recording = read_raw("air", None)
    assert np.allclose(samples_of(recording), clean, atol=5e-5)
    assert "12 bits a value, and room for 16" in recording.notes[0]


def test_a_recording_that_is_cut_short_says_so(clean):
    Path("air.sigmf-data").write_bytes(clean.tobytes()[:803])
    write_metadata("air", "cf32_le", [{"core:sample_start": 0}, {"core:sample_start": 500}])
    torn, short = read_sigmf("air").notes
    assert "air.sigmf-data ends 3 byte(s) into a sample of 8" in torn
    assert "holds 100 samples, and its metadata reaches sample 500" in short
    assert "ends 3 byte(s) into" in read_raw("air.sigmf-data", None).notes[0]


BEYOND_32_BITS = 2**32 + 2**20  # bytes, which the files below hold as holes


def test_a_dataset_beyond_four_gibibytes(clean, hear):
    with open("air.sigmf-data", "wb") as file:
        file.seek(BEYOND_32_BITS)
        file.write(clean.tobytes())
    write_metadata(
        "air", "cf32_le", [{"core:sample_start": 0, "core:header_bytes": BEYOND_32_BITS}]
    )
    hear("sigmf:air")


def test_a_wav_whose_size_has_wrapped():
    with open("air", "wb") as file:
        file.write(wav_header(BEYOND_32_BITS % 2**32))
        file.seek(BEYOND_32_BITS, os.SEEK_CUR)
        file.write(b"LIST\4\0\0\0junk")
    recording = read_raw("air", None)
    assert (recording.spans, recording.notes) == ([(0, BEYOND_32_BITS)], [])
    assert next(recording.chunks())


def test_an_archive_beyond_four_gibibytes(clean):
    write_metadata("air", "cf32_le")
    with archives.writing("box.sigmf", 8, lambda _: Path("air.sigmf-meta").read_text()) as file:
        file.seek(BEYOND_32_BITS, os.SEEK_CUR)
        file.write(clean.tobytes())
        file.flush()
    recording = read_sigmf("box.sigmf")
    assert recording.spans == [(0, BEYOND_32_BITS + clean.nbytes)]
    recording.file.seek(BEYOND_32_BITS)
    assert np.array_equal(samples_of(recording), clean)


def test_the_digest_is_checked(clean, hear):
    clean.tofile("air.sigmf-data")
    write_metadata("air", "cf32_le", sha512=hashlib.sha512(clean.tobytes()).hexdigest().upper())
    hear("sigmf:air")
    os.remove("copy")
    os.truncate("air.sigmf-data", clean.nbytes - 8)
    assert "air.sigmf-data: the samples do not match core:sha512" in hear("sigmf:air", status=1)
    assert not Path("copy").exists()


def test_the_digest_of_a_pipe_is_checked_at_its_end():
    os.mkfifo("air.sigmf-data")
    write_metadata("air", "cu8", sha512=hashlib.sha512(b"abcd").hexdigest())
    with ThreadPoolExecutor() as pool:
        pool.submit(Path("air.sigmf-data").write_bytes, b"abce")
        with pytest.raises(ValueError, match="do not match core:sha512"):
            samples_of(read_sigmf("air"))


def test_an_optional_extension_is_passed_over(clean, hear):
    clean.tofile("air.sigmf-data")
    write_metadata("air", "cf32_le", extensions=[{"name": "x", "version": "1", "optional": True}])
    hear("sigmf:air")


@pytest.mark.parametrize("source", ["sigmf:air", "file:air.wav"])
def test_the_first_channel_is_the_default(clean, hear, source):
    for flags, columns in [((), (clean, 0 * clean)), (("--channel", 1), (0 * clean, clean))]:
        values = stored(np.stack(columns, axis=1).ravel(), "ci16_le")
        values.tofile("air.sigmf-data")
        write_metadata("air", "ci16_le", num_channels=2)
        wavfile.write("air.wav", 48000, values.reshape(-1, 4))
        hear(source, *flags)
    assert "has 2 channel(s), counted from 0" in hear(source, "--channel", 2, status=1)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(1, 20)), min_size=1, max_size=5),
    st.integers(0, 9),
    st.sampled_from([0, 1000]),
)
def test_headers_and_trailers_of_a_dataset_are_skipped(segments, trailing, offset):
    content, captures, count = b"", [], 0
    for header, length in segments:
        captures.append({"core:sample_start": offset + count, "core:header_bytes": header})
        content += b"\xff" * header + bytes(range(2 * count, 2 * (count + length)))
        count += length
    Path("other.dat").write_bytes(content + b"\xff" * trailing)
    write_metadata(
        "air", "cu8", captures, dataset="other.dat", trailing_bytes=trailing, offset=offset
    )
    assert b"".join(read_sigmf("air").chunks()) == bytes(range(2 * count))


def test_a_dataset_may_have_a_latin_1_name(clean, hear):
    Path(os.fsdecode(b"caf\xe9.dat")).write_bytes(clean.tobytes())
    write_metadata("air", "cf32_le", dataset="caf\xe9.dat")
    hear("sigmf:air")


def test_our_archive_is_valid(clean, cli):
    Path("sent").write_bytes(DATA)
    cli("tx", "sent", *PRESET, "--sink", "sigmf:box.sigmf")
    assert sorted(os.listdir()) == ["box.sigmf", "sent"]
    recording = sigmffile.fromfile("box.sigmf")
    recording.validate()
    assert np.array_equal(recording.read_samples(), clean)
    for name in ("box.sigmf", "box"):
        assert "whole" in cli("rx", "--source", f"sigmf:{name}", "--output", "copy")


def test_archives_of_other_programs(clean, hear):
    clean.tofile("air.sigmf-data")
    write_metadata("air", "cf32_le")
    hear("sigmf:air.sigmf")  # as the first release named a pair
    sigmffile.fromfile("air.sigmf-meta").archive("theirs.sigmf")
    hear("sigmf:theirs.sigmf")
    with tarfile.open("two.sigmf.gz", "w:gz") as box:
        for name in ("a.sigmf-data", "a.sigmf-meta", "b.sigmf-meta"):
            box.add(f"air{name[1:]}", f"deep/folder/{name}")
    assert "one of /a, /b" in hear("sigmf:two.sigmf.gz", status=1)
    assert "lacks deep/folder/b.sigmf-data" in hear("sigmf:two.sigmf.gz/b", status=1)
    hear("sigmf:two.sigmf.gz/a")
    os.truncate("theirs.sigmf", 50000)
    assert "theirs.sigmf: this is no SigMF archive" in hear("sigmf:theirs.sigmf", status=1)


def test_a_recording_carries_a_fraction_of_a_sample(cli):
    Path("sent").write_bytes(DATA)
    cli("tx", "sent", *PRESET, "--sink", "sigmf:air", "--samples-per-symbol", 2.4)
    assert sigmffile.fromfile("air.sigmf-meta").get_global_field("dbicm:samples_per_symbol") == 2.4
    cli("rx", "--source", "sigmf:air", "--output", "copy")
    assert Path("copy").read_bytes() == DATA


def test_a_mirrored_spectrum_is_shown(clean, hear):
    clean.tofile("air")
    assert "mirrored" not in hear("file:air")
    clean.conj().tofile("air")
    assert "mirrored" in hear("file:air")


def turning(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count))


def test_a_recording_off_its_centre(clean, hear):
    wide = signal.resample_poly(clean, 4, 1)
    noisy(wide * turning(0.25, len(wide)), 1e-3).tofile("air")
    flags = "--samples-per-symbol", 8, "--sample-rate", 8e6
    assert "+2e+06 Hz from the centre" in hear("file:air", *flags, status=1)
    hear("file:air", *flags, "--lo-offset", -2e6)


def test_each_capture_is_tuned_by_its_own_frequency(clean, hear):
    wide = signal.resample_poly(clean, 4, 1)
    parts = np.zeros(9000), wide * turning(0.25, len(wide)), np.zeros(9000)
    noisy(np.concatenate(parts), 1e-3).tofile("air.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 100e6},
        {"core:sample_start": 8000, "core:frequency": 913e6},
    ]
    write_metadata("air", "cf32_le", captures, sample_rate=8e6)
    hear("sigmf:air", "--samples-per-symbol", 8, "--frequency", 915e6, "--record", "sigmf:again")
    hear("sigmf:again", "--frequency", 915e6)
    assert "the signal is outside" in hear("sigmf:air", "--frequency", 925e6, status=1)


def test_a_recording_has_its_date_and_a_copy_keeps_it(cli):
    Path("sent").write_bytes(DATA)
    before = datetime.now(UTC)
    cli("tx", "sent", *PRESET, "--sink", "sigmf:air")
    cli("rx", "--source", "sigmf:air", "--record", "sigmf:again")
    first, second = (sigmffile.fromfile(f"{n}.sigmf-meta").get_captures() for n in ("air", "again"))
    assert before <= datetime.fromisoformat(first[0]["core:datetime"]) <= datetime.now(UTC)
    assert first == second


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (lambda x: 0 * x, "silence"),
        (lambda x: noisy(0 * x, 1e-3), "noise at -30 dBFS"),
        (lambda x: noisy(0.3 * turning(0.1, len(x)), 1e-3), "tone"),
        (lambda x: x[:1000], "only 1000 samples"),
        (lambda x: x.real, "are real"),
        (lambda x: noisy(0 * x, 2).view(np.float32).clip(-1, 1).view(np.complex64), "clip"),
        (lambda x: noisy(signal.resample_poly(x, 6, 5), 1e-2), "with 2.4 samples a symbol"),
        (lambda x: np.pad(signal.resample_poly(x, 5, 1), 200000), "with 10 samples a symbol"),
        (lambda x: x[::-1], "right width"),
        (
            lambda x: np.frombuffer(np.random.default_rng(0).bytes(80000), np.complex64),
            "like no samples",
        ),
    ],
)
def test_it_says_what_the_samples_look_like(clean, hear, change, verdict):
    change(clean).astype(np.complex64).tofile("air")
    assert verdict in hear("file:air", status=1)
