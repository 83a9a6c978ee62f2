# SPDX-License-Identifier: GPL-3.0-or-later
"""`dbicm rx` and `dbicm tx` through the driver's process, against the same with a file.

The radio is the tests' SoapySDR driver, at a rate that never holds the commands back. Like the
tests, this runs it in a network namespace with no interface up.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import dbicm

from benchmarks.harness import compare
from benchmarks.link.line_rate import SYMBOLS, recordings
from tests.radio_bench import NO_NETWORK, Bench, driver_environment

PRESET = "peak-3"
RADIO = "soapy:driver=dbicm_test,model=x300"
TUNING = ["--frequency", "915M", "--sample-rate", "200M"]
peak_megabytes: dict[str, float] = {}


def run(name: str, *words: object) -> float:
    """Returns the seconds that it took, and notes the memory of the command's own process."""
    command = [*NO_NETWORK, sys.executable, "-m", "gnuradio.dbicm", name, "--preset", PRESET]
    began = time.perf_counter()
    process = subprocess.Popen([*command, *TUNING, *map(str, words)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
            peak_megabytes[name] = max(peak_megabytes.get(name, 0), int(found[1]) / 1024)
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.02)
    if process.returncode:
        raise SystemExit(f"dbicm {name} failed")
    return time.perf_counter() - began


def receive(source: str, log: Path) -> float:
    """By the status log, since the test radio first reads all of its air into memory."""
    log.unlink(missing_ok=True)
    run("rx", "--source", source, "--output", os.devnull, "--log", log, "--log-interval", 0)
    lines = [line for line in map(json.loads, log.read_text().splitlines()) if line["codewords"]]
    seconds, codewords = (lines[-2][key] - lines[0][key] for key in ("time", "codewords"))
    return float(codewords * dbicm.preset(PRESET).slot_symbols / seconds / 1e6)


def send(sink: str, folder: Path) -> float:
    """A run with next to nothing to send takes the start and the end away."""
    long, short = (run("tx", folder / name, "--sink", sink) for name in ("long", "short"))
    return SYMBOLS / (long - short) / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        bench = Bench(folder / "bench")
        os.environ |= driver_environment(folder) | {"DBICM_TEST_BENCH": str(bench.folder)}
        size = int(SYMBOLS * dbicm.preset(PRESET).spectral_efficiency / 8)
        (folder / "long").write_bytes(np.random.default_rng(0).bytes(size))
        (folder / "short").write_bytes(b"x")
        ends = {"a file": f"file:{folder / 'samples'}", "the driver": RADIO}
        compare("dbicm tx", "Msymbol/s", {n: partial(send, e, folder) for n, e in ends.items()})

        ((_, path),) = recordings(PRESET, ["clean"], folder)
        Path(path).replace(bench.air)
        (bench.folder / "air.keys").unlink(missing_ok=True)
        ends["a file"], log = f"file:{bench.air}", folder / "log"
        compare("dbicm rx", "Msymbol/s", {n: partial(receive, e, log) for n, e in ends.items()})
    for name, megabytes in peak_megabytes.items():
        print(f"dbicm {name} took up to {megabytes:.0f} MB.")


if __name__ == "__main__":
    main()
