# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing for the benchmarks. Machines are noisy, so rivals take turns and only ratios count.

`INSTRUCTION_SET=AVX2` in the environment makes a benchmark's kernels use that one.
"""

import os
import resource
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, dtv, gr
from gnuradio.dbicm import _engine

ROUNDS = 5
Trial = Callable[[], float]  # returns a rate
INSTRUCTION_SETS = dict(_engine.instruction_sets())  # the best first. AVX3 is AVX-512.


def use_instruction_set(name: str) -> None:
    if name not in INSTRUCTION_SETS:
        known = ", ".join(INSTRUCTION_SETS)
        raise SystemExit(f"the instruction set is {name!r}, and this processor has {known}")
    # The blocks follow the engine's choice only through the shared library.
    if "libhwy.so" not in Path("/proc/self/maps").read_text():
        raise SystemExit("choosing an instruction set needs Highway as a shared library")
    _engine.use_instruction_set(INSTRUCTION_SETS[name])


if "INSTRUCTION_SET" in os.environ:
    use_instruction_set(os.environ["INSTRUCTION_SET"])


def compare(title: str, unit: str, trials: Mapping[str, Trial], rounds: int = ROUNDS) -> None:
    """Prints each median rate, and the median of its ratio to the first trial in one round."""
    rates = np.array([[trial() for trial in trials.values()] for _ in range(rounds)])
    print(f"\n{title}")
    for name, column in zip(trials, rates.T, strict=True):
        ratio = statistics.median(column / rates[:, 0])
        print(f"  {name:<46}{statistics.median(column):9.4g} {unit}{ratio:10.2f} x", flush=True)


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    work()
    return clock() - start


def run_chain(*chain: Any, clock: Callable[[], float] = time.process_time) -> float:
    """Seconds for a flowgraph. By default that is the CPU time of all its threads."""
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    return seconds(flowgraph.run, clock)


def random_bits(count: int) -> Any:
    return np.random.default_rng(0).integers(0, 2, count, dtype=np.uint8)


def with_noise(samples: Any, noise_power: float, seed: int = 1) -> Any:
    noise = np.random.default_rng(seed).standard_normal(2 * len(samples), np.float32)
    return samples + noise.view(np.complex64) * np.float32(noise_power / 2) ** np.float32(0.5)


def noisy_frame(scheme: dbicm.Scheme, ebn0_db: float) -> Any:
    symbols = dbicm.transmit(scheme, random_bits(scheme.frame_codewords * scheme.code.k))
    return with_noise(symbols, scheme.noise_power(ebn0_db))


@contextmanager
def replayed(items: Any, times: int = 1) -> Iterator[list[Any]]:
    """Source blocks that play the array so many times."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "items"
        items.tofile(path)
        source = blocks.file_source(items.itemsize, str(path), times > 1)
        yield [source, blocks.head(items.itemsize, times * len(items))][: 1 + (times > 1)]


def dtv_encoder(rate: int) -> Any:
    return dtv.dvb_ldpc_bb(dtv.STANDARD_DVBS2, dtv.FECFRAME_NORMAL, rate, dtv.MOD_OTHER)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
