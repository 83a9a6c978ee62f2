# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU time and the memory that it takes to refuse a file that is past a limit."""

import argparse
import gzip
import multiprocessing
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import io, sparse

MB = 10**6
CODE = "info --code {}"
POINTS = "info --code dvbs2-short-1/2 --constellation {}"
SCHEME = "info --scheme {}"
Writer = Callable[[Path], object]


def text(body: str, megabytes: float, head: str = "", encoding: str = "utf-8") -> Writer:
    return lambda path: path.write_text(head + body * int(megabytes * MB / len(body)), encoding)


def half_ones(kind: type = np.uint8) -> np.ndarray:
    return np.tile(np.array([0, 1, 1], kind), (4000, 2200))


def many_ones() -> sparse.csr_matrix:
    return sparse.csr_matrix(half_ones())


def archive(path: Path) -> None:
    text(" ", 300)(member := path.with_name("x.sigmf-meta"))
    with tarfile.open(path, "w:gz", compresslevel=1) as tar:
        tar.add(member, member.name)


def scheme(entries: str) -> str:
    return f'{{"format": "gr-dbicm scheme", "version": 1, {entries}'


ROW = "0 1 " * 5000 + "\n"
OCTAVE = "# name: H\n# type: matrix\n# rows: {}\n# columns: {}\n"
CASES: dict[str, tuple[str, Writer]] = {
    "points.csv": (POINTS, text("0.123,0.456\n", 12)),
    "few-points.csv": (POINTS, text("0.123,0.456\n", 0.39)),
    "short-points.csv": (POINTS, text("1\n", 4)),
    "one-line.csv": (POINTS, text("0.1,", 4)),
    "tall.txt": (CODE, text("0 1 0 1\n", 160)),
    "wide.txt": (CODE, text("0 0 0 1 ", 160)),
    "dense.txt": (CODE, text(ROW, 160)),
    "dense-late.csv": (CODE, text("0,0,0,1," * 2000 + "0\r\n", 160)),
    "dense-utf16.txt": (CODE, text(ROW, 120, encoding="utf-16")),
    "packed.txt": (CODE, text("01" * 5000 + "\n", 160)),
    "matlab.m": (CODE, text("0 1 0 1; ", 160, "H = [")),
    "huge.txt": (CODE, text(ROW, 300)),
    "huge.txt.gz": (CODE, lambda path: path.write_bytes(gzip.compress(bytes(400 * MB), 1))),
    "long.alist": (CODE, text("1 2 3\n", 160, "2000000 1000000\n")),
    "heavy.alist": (CODE, text("20 " * 2**20 + "\n", 160, f"{2**20} {2**20}\n20 20\n")),
    "dense.qc": (CODE, text("0 " * 8000 + "\n", 160, "8000 8000 1\n")),
    "tall.octave": (CODE, text("0 1 0 1\n", 160, OCTAVE.format(20 * MB, 4))),
    "dense.octave": (CODE, text(ROW, 160, OCTAVE.format(7999, 10_000))),
    "tall.npy": (CODE, lambda path: np.save(path, np.ones((50 * MB, 4), np.uint8))),
    "dense.npy": (CODE, lambda path: np.save(path, half_ones(np.float64))),
    "dense.npz": (CODE, lambda path: np.savez_compressed(path, H=half_ones(np.float64))),
    "sparse.npz": (CODE, lambda path: sparse.save_npz(path, many_ones(), compressed=False)),
    "dense.mat": (CODE, lambda p: io.savemat(p, {"H": half_ones(float)}, do_compression=True)),
    "old.mat": (CODE, lambda path: io.savemat(path, {"H": half_ones(float)}, format="4")),
    "sparse.mat": (CODE, lambda path: io.savemat(path, {"H": many_ones().astype(float)})),
    "points.json": (SCHEME, text("[0.1,0.2],", 160, scheme('"constellation": ['))),
    "interleaver.json": (SCHEME, text("1234567,", 160, scheme('"interleaver": ['))),
    "ones.json": (SCHEME, text("1,2,0,", 160, scheme('"code": {"circulants": ['))),
    "curves.csv": ("plot {}", text("1.5,1e-3\n", 160, "Eb/N0,BER\n")),
    "short-curves.csv": ("plot {}", text("1,0\n", 16, "Eb/N0,BER\n")),
    "run.jsonl": ("plot {}", text("{}\n", 300, '{"format": "gr-dbicm diagnostics"}\n')),
    "x.sigmf-meta": ("rx --source sigmf:{}", text(" ", 300)),
    "x.sigmf.gz": ("rx --source sigmf:{}", archive),
}


def measure(name: str) -> str:
    command, write = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so another process writes the file.
        writer = multiprocessing.get_context("fork").Process(
            target=write, args=[Path(folder, name)]
        )
        writer.start()
        writer.join()
        words = ["dbicm", *command.format(name).split()]
        with subprocess.Popen(words, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
            message = process.stderr.read().partition(f"{name}: ")[2].strip()
            used = os.wait4(process.pid, 0)[2]
    seconds = used.ru_utime + used.ru_stime
    return f"{name:<18}{seconds:5.1f} s{used.ru_maxrss / 1024:5.0f} MB  {message[:80]}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=CASES, help=f"of {', '.join(CASES)}")
    for each in parser.parse_args().names:
        print(measure(each), flush=True)
