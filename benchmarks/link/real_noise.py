# SPDX-License-Identifier: GPL-3.0-or-later
"""The Es/N0 at which 3% of the packets are lost in clicks, against each preset's required Es/N0.

N0 is the noise's mean density in the signal's band. It also gives the link's margin there.
"""

import argparse
from typing import Any

import numpy as np
from gnuradio import dbicm
from gnuradio.dbicm.link.margin import needed_esn0_db
from gnuradio.dbicm.link.receiving import whole_status
from gnuradio.dbicm.numerics.pulse import pulse_spectrum

from benchmarks.link.conditions import draw
from benchmarks.link.ends import listen
from benchmarks.link.loss import codewords_of, crossing, sent

PRESETS = ["short-3", "peak-3", "shaped-1"]


def recorded_noise(path: str) -> Any:
    """From rtl_sdr's bytes, with a density of 1 in the band at two samples a symbol."""
    noise = (np.fromfile(path, np.uint8).astype(np.float32) - 127.5).view(np.complex64)
    noise -= noise.mean()
    band = pulse_spectrum(np.fft.fftfreq(len(noise), 1 / 2)) ** 2
    density = np.average(abs(np.fft.fft(noise)) ** 2, weights=band) / len(noise) / 2
    return noise / np.float32(density**0.5)


def measure(scheme: dbicm.Scheme, name: str, noises: list[Any], signals: list[Any]) -> None:
    margins = {}

    def lost(esn0_db: float) -> float:
        arrived, voltage = 0, np.float32(10 ** (-esn0_db / 20))
        for signal, noise in zip(signals, noises, strict=True):
            link = dbicm.link_rx(scheme)
            arrived += len(listen(link, signal + voltage * noise))
            margins[esn0_db] = whole_status(link)["margin_db"]
        return 1 - arrived / (len(signals) * codewords_of(scheme))

    found = crossing(lost, needed_esn0_db(scheme) - 1)
    margin = margins[min(own for own in margins if own >= found)]
    print(f"{scheme!s:10}{name:10}{found - needed_esn0_db(scheme):+7.2f}{margin:+8.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", default=PRESETS)
    parser.add_argument("--recording", help="an RTL-SDR's noise, as rtl_sdr writes it")
    parser.add_argument("--channels", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'preset':10}{'noise':10}{'dB':>7}{'margin':>8}")
    for scheme in map(dbicm.preset, arguments.presets):
        channels = [draw("clicks", seed) for seed in range(arguments.channels)]
        signals = [channel.propagate(sent(scheme, 2)) for channel in channels]
        clicks = [own.receive(0 * signal, 0) for own, signal in zip(channels, signals, strict=True)]
        measure(scheme, "clicks", clicks, signals)
        if arguments.recording:
            noise = recorded_noise(arguments.recording)
            noises = [np.resize(np.roll(noise, 99_999 * i), len(s)) for i, s in enumerate(signals)]
            measure(scheme, "recorded", noises, signals)


if __name__ == "__main__":
    main()
