# SPDX-License-Identifier: GPL-3.0-or-later
"""What the OFDM blocks lose against a known channel with perfect timing, and how fast they run.

The channel is that of examples/ofdm.grc.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, dbicm, gr
from gnuradio.dbicm.ofdm import layout

from benchmarks.harness import replayed, run_chain, with_noise

MULTIPATH = np.array([1, 0, 0.7j, 0, 0, -0.5, 0, 0, 0.3]) / 1.83**0.5
OFFSET, CLOCK_ERROR = 0.02, 40e-6  # the first is five carriers
LATE_SLOTS = 3.4
FER = 0.1


def output_of(*chain: Any) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        sink = blocks.file_sink(gr.sizeof_gr_complex, f"{folder}/samples")
        run_chain(*chain, sink)
        sink.close()
        return np.fromfile(f"{folder}/samples", np.complex64)


def modulated(scheme: dbicm.Scheme, bits: Any) -> Any:
    transmitter = dbicm.transmitter(scheme, packed=False, length_tag="packet_len")
    with replayed(bits) as source:
        return output_of(*source, transmitter, dbicm.ofdm_modulator(scheme))


def impaired(samples: Any, offset: float = OFFSET, clock_error: float = CLOCK_ERROR) -> Any:
    with replayed(samples) as source:
        return output_of(*source, channels.channel_model(0, offset, 1 + clock_error, MULTIPATH))


def demodulated(scheme: dbicm.Scheme, samples: Any) -> dict[int, Any]:
    """Each codeword's bits, by the number of its slot."""
    demodulator, sink = dbicm.ofdm_demodulator(scheme), blocks.vector_sink_b()
    receiver = dbicm.receiver(scheme, packed=False, noise_input=True, slot_tag="packet_num")
    flowgraph = gr.top_block()
    with replayed(samples.astype(np.complex64, copy=False)) as source:
        flowgraph.connect(*source, demodulator, receiver, sink)
        flowgraph.connect((demodulator, 1), (receiver, 1))
        flowgraph.run()
    words = np.array(sink.data(), np.uint8).reshape(-1, scheme.code.k)
    slots = [
        pmt.to_python(tag.value)["slot"] for tag in sink.tags() if str(tag.key) == "dbicm_codeword"
    ]
    return dict(zip(slots, words, strict=True))


def lost_codewords(scheme: dbicm.Scheme, bits: Any, samples: Any) -> list[int]:
    got, sent = demodulated(scheme, samples), bits.reshape(-1, scheme.code.k)
    return [index for index, own in enumerate(sent) if not np.array_equal(got.get(index), own)]


def ideal_fer(scheme: dbicm.Scheme, bits: Any, esn0_db: float) -> float:
    symbols, noise = dbicm.transmit(scheme, bits), 10 ** (-esn0_db / 10)
    carriers = np.concatenate([row.data for row in layout.payload_rows(scheme.slot_symbols)])
    gains = np.resize(np.fft.fft(MULTIPATH, layout.FFT_LENGTH)[carriers], len(symbols))
    heard = with_noise((gains * symbols).astype(np.complex64), noise) / gains
    got = dbicm.receive(scheme, heard, noise / abs(gains) ** 2).bits
    return float((got != bits).reshape(-1, scheme.code.k).any(axis=1).mean())


def threshold(fer_at: Callable[[float], float], low: float, high: float) -> float:
    while high - low > 0.04:
        middle = (low + high) / 2
        low, high = (middle, high) if fer_at(middle) > FER else (low, middle)
    return (low + high) / 2


def measure(scheme: dbicm.Scheme, codewords: int) -> None:
    bits = np.random.default_rng(0).integers(0, 2, codewords * scheme.code.k, np.uint8)
    samples, voltage = impaired(modulated(scheme, bits)), dbicm.ofdm_modulator(scheme).noise_voltage
    late = samples[round(LATE_SLOTS / codewords * len(samples)) :]

    def real_fer(esn0_db: float) -> float:
        lost = lost_codewords(scheme, bits, with_noise(late, voltage(esn0_db) ** 2))
        return sum(index > LATE_SLOTS for index in lost) / (codewords - LATE_SLOTS)

    ideal = threshold(lambda esn0_db: ideal_fer(scheme, bits, esn0_db), 0, 25)
    real = threshold(real_fer, ideal - 0.1, ideal + 2.4)
    noisy = with_noise(late, voltage(real + 1) ** 2)
    demodulator = dbicm.ofdm_demodulator(scheme)
    receiver = dbicm.receiver(scheme, noise_input=True, slot_tag="packet_num")
    flowgraph = gr.top_block()
    with replayed(noisy) as source:
        flowgraph.connect(*source, demodulator, receiver, blocks.null_sink(1))
        flowgraph.connect((demodulator, 1), (receiver, 1))
        began = time.monotonic()
        flowgraph.run()
    rate = len(noisy) / (time.monotonic() - began) / 1e6
    print(f"{scheme!s:24}{ideal:7.2f}{real:7.2f}{real - ideal:7.2f}{rate:8.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=["paper-32apsk", "short-3"])
    parser.add_argument("--codewords", type=int, default=100)
    arguments = parser.parse_args()
    print(f"Es/N0 in dB at FER {FER}:     ideal  blocks  loss  Msample/s")
    for name in arguments.presets:
        for delays in ({"delays": None}, {}):
            measure(dbicm.preset(name, **delays), arguments.codewords)
