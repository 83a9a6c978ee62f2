# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios do to a signal, in NumPy, so that it shares nothing with the link's receiver."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm.link.outer_code import outer_code_tables
from scipy import fft

CLOCK_PERIOD = 20000  # one sample more in so many is 50 ppm


@dataclass(frozen=True)
class Impairments:
    """The defaults are all that the link is specified for, but the echo."""

    frequency: float = 0.02  # of the symbol rate
    clock_steps: int = 1  # of 50 ppm
    delay: float = 100.37  # samples
    phase_noise_degrees: float = 0.1  # rms, from one symbol to the next
    dc_db: float = -25
    echo_db: float = -np.inf  # one symbol late
    samples_per_symbol: int = 2

    def apply(self, samples: Any, seed: int = 0) -> Any:
        """Returns samples whose signal has power 1."""
        random, symbol = np.random.default_rng(seed), self.samples_per_symbol
        periods = fft.next_fast_len((len(samples) + 2000) // CLOCK_PERIOD + 1)
        spectrum = fft.fft(samples, periods * CLOCK_PERIOD)
        turns = -2j * np.pi * fft.fftfreq(len(spectrum))
        echo = 10 ** (self.echo_db / 20) * np.exp(1j + turns * symbol)
        spectrum *= (np.exp(turns * self.delay) * (1 + echo)).astype(np.complex64)
        half = (len(spectrum) - abs(self.clock_steps) * periods) // 2
        resampled = np.zeros(len(spectrum) + self.clock_steps * periods, np.complex64)
        resampled[:half], resampled[-half:] = spectrum[:half], spectrum[-half:]
        signal = fft.ifft(resampled)[: len(samples) + 1000 + abs(self.clock_steps) * periods]
        signal /= np.sqrt(np.mean(abs(signal[200 : len(samples)]) ** 2, dtype=np.float64))
        wander = np.radians(self.phase_noise_degrees) / symbol**0.5
        steps = random.normal(2 * np.pi * self.frequency / symbol, wander, len(signal))
        signal *= np.exp(1j * (np.cumsum(steps) + random.uniform(0, 7))).astype(np.complex64)
        return signal + np.complex64(10 ** (self.dc_db / 20))


def burst(scheme: dbicm.Scheme, packets: Iterable[bytes], samples_per_symbol: int = 2) -> Any:
    link = dbicm.link_tx(scheme, samples_per_symbol, burst=True)
    for packet in packets:
        link.send(packet)
    link.close()
    with tempfile.TemporaryDirectory() as folder:
        sink = blocks.file_sink(gr.sizeof_gr_complex, f"{folder}/samples")
        flowgraph = gr.top_block()
        flowgraph.connect(link, sink)
        flowgraph.run()
        sink.close()
        return np.fromfile(f"{folder}/samples", np.complex64)


def listen(link: dbicm.link_rx, samples: Any) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples"
        samples.astype(np.complex64, copy=False).tofile(path)
        flowgraph = gr.top_block()
        flowgraph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), link)
        flowgraph.run()
    return list(iter(lambda: link.receive(0), None))


def codeword_packets(scheme: dbicm.Scheme, count: int) -> list[bytes]:
    """Packets that each fill one codeword exactly, so a lost packet is a lost codeword."""
    size = (
        outer_code_tables(scheme.code)["bch_message_bytes"] - 5 - 13
    )  # the two headers and the CRC
    random = np.random.default_rng(count)
    return [random.bytes(size) for _ in range(count)]
