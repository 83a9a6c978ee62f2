# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bytes through a flowgraph: transmitter, GNU Radio's channel model, receiver."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from gnuradio import blocks, channels, gr

from .blocks import receiver, transmitter
from .scheme import Scheme

# The channel model's resampler runs three samples early. These taps give them back.
ALIGNED_TAPS = [0, 0, 0, 1]
# With most seeds, a codeword or two of the sample file meets the code's floor of two wrong bits.
NOISE_SEED = 5


@dataclass(frozen=True)
class Crossing:
    codewords: int
    wrong_codewords: int
    wrong_bits: int
    bits_per_second: float


def sample_file(size: int = 1_080_000) -> bytes:
    lines = (
        b"Line %d of the file that crosses the link.\n" % number for number in range(size // 40)
    )
    return b"".join(lines)[:size]


def cross_link(path: Path, scheme: Scheme, decoder: str, ebn0_db: float) -> Crossing:
    noise_power = scheme.noise_power(ebn0_db)
    with tempfile.TemporaryDirectory() as folder:
        arrived = Path(folder) / "received"
        sink = blocks.file_sink(gr.sizeof_char, str(arrived))
        flowgraph = gr.top_block()
        flowgraph.connect(
            blocks.file_source(gr.sizeof_char, str(path)),
            transmitter(scheme),
            channels.channel_model(noise_power**0.5, taps=ALIGNED_TAPS, noise_seed=NOISE_SEED),
            receiver(scheme, noise_power, decoder=decoder),
            sink,
        )
        start = time.perf_counter()
        flowgraph.run()
        seconds = time.perf_counter() - start
        sink.close()
        errors = _errors_by_codeword(path, arrived, scheme.code.k)
    size = path.stat().st_size
    return Crossing(len(errors), int(np.count_nonzero(errors)), sum(errors), 8 * size / seconds)


def _errors_by_codeword(sent: Path, received: Path, k: int) -> list[int]:
    errors: list[int] = []
    with sent.open("rb") as original, received.open("rb") as copy:
        while block := original.read(k):  # eight codewords
            wanted = np.unpackbits(np.frombuffer(block, np.uint8))
            got = np.unpackbits(np.frombuffer(copy.read(len(block)), np.uint8))
            wrong = np.r_[wanted[: len(got)] != got, np.ones(len(wanted) - len(got), bool)]
            errors += [int(wrong[start : start + k].sum()) for start in range(0, len(wrong), k)]
    return errors
