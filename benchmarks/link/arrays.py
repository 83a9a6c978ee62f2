# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels to several antennas that share a clock and an oscillator, and their ideal receiver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from gnuradio.dbicm.channels.radio_path import ChannelModel
from gnuradio.dbicm.numerics.pulse import pulse_spectrum
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from benchmarks.harness import with_noise
from benchmarks.link.conditions import draw

Random = np.random.Generator
Response = Callable[[Any], Any]  # of the frequency, in symbol rates
NEIGHBOUR_DB = 10
NEIGHBOUR_LEAD_SYMBOLS = 5000


@dataclass(frozen=True)
class Antenna:
    """The Es/N0 is that of an antenna with a response of 1 and a noise level of 1."""

    response: Response
    noise_level: float = 1
    neighbour: Response | None = None  # for another link on the same channel
    fading: ChannelModel | None = None
    scale: float = 1  # of the signal and the noise alike


@dataclass(frozen=True)
class Array:
    common: ChannelModel
    antennas: Sequence[Antenna] = field(default_factory=list)

    def propagate(self, samples: Any, neighbour: Any = None) -> list[Any]:
        signal, heard = self.common.propagate(samples), []
        times = np.arange(len(signal)) / 2
        if self.antennas[0].neighbour:
            other = ChannelModel(self.common.seed + 1000, frequency=0.013, clock_error=7e-6)
            neighbour = np.resize(other.propagate(neighbour), len(signal))
        for own in self.antennas:
            heard.append(_filtered(signal, own.response))
            if own.fading:
                heard[-1] *= own.fading.fading(times)
            if own.neighbour:
                heard[-1] += _filtered(neighbour, own.neighbour)
        return heard

    def receive(self, heard: Sequence[Any], esn0_db: float) -> list[Any]:
        noise, first = 2 * 10 ** (-esn0_db / 10), 10 * self.common.seed
        return [
            with_noise(signal, noise * own.noise_level, seed) * np.float32(own.scale)
            for seed, (own, signal) in enumerate(zip(self.antennas, heard, strict=True), first)
        ]

    def esn0_for(self, equalised_db: float) -> float:
        """At which an endless linear MMSE receiver gives this. It knows all the responses."""
        frequencies = np.linspace(-1, 1, 4096, endpoint=False)
        pulse, shifted = pulse_spectrum(frequencies), frequencies + self.common.frequency
        weights = np.array([[own.noise_level**-0.5] for own in self.antennas]) * pulse
        wanted = weights * [own.response(shifted) for own in self.antennas]
        other = weights * [(own.neighbour or np.zeros_like)(shifted) for own in self.antennas]
        own_power, other_power = ((abs(part) ** 2).sum(axis=0) for part in (wanted, other))
        overlap = abs((wanted * other.conj()).sum(axis=0)) ** 2

        def shortfall(esn0_db: float) -> float:
            noise = 10 ** (-esn0_db / 10)
            ratios = (own_power - overlap / (noise + other_power)) / noise
            error = np.mean(1 / (1 + ratios.reshape(2, -1).sum(axis=0)))
            return float(10 * np.log10(1 / error - 1)) - equalised_db

        return float(brentq(shortfall, equalised_db - 20, equalised_db + 60))

    def fading(self, times: Any) -> Any:
        """The gain of the ideal combiner, against that with no fading."""
        gains = [own.fading.fading(times) for own in self.antennas if own.fading]
        return np.sqrt(np.mean(abs(np.array(gains)) ** 2, axis=0))


def _filtered(signal: Any, response: Response) -> Any:
    size = fft.next_fast_len(len(signal))
    spectrum = fft.fft(signal, size) * response(fft.fftfreq(size, 1 / 2)).astype(np.complex64)
    return fft.ifft(spectrum)[: len(signal)]


def _path(gain: complex, delay: float) -> Response:
    return lambda frequencies: gain * np.exp(-2j * np.pi * frequencies * delay)


def _phasor(random: Random) -> complex:
    return complex(np.exp(2j * np.pi * random.random()))


def equal(random: Random, count: int = 2) -> list[Antenna]:
    """Each has its own phase, level, and a delay of up to three samples."""
    return [
        Antenna(_path(_phasor(random), random.uniform(0, 1.5)), scale=10 ** random.uniform(-1, 1))
        for _ in range(count)
    ]


def one_bad(**fault: Any) -> Callable[[Random], list[Antenna]]:
    def make(random: Random) -> list[Antenna]:
        antennas, bad = equal(random), random.integers(2)
        antennas[bad] = replace(antennas[bad], **fault)
        return antennas

    return make


def rayleigh(random: Random) -> list[Antenna]:
    return [
        replace(own, fading=ChannelModel(int(random.integers(2**31)), doppler=1e-4))
        for own in equal(random)
    ]


def neighbour(random: Random) -> list[Antenna]:
    """Its phase across the antennas differs from the signal's by 90 to 270 degrees."""
    size, antennas = 10 ** (NEIGHBOUR_DB / 20), equal(random)
    turns = [size, size * np.exp(2j * np.pi * random.uniform(0.25, 0.75))]
    return [
        replace(own, neighbour=lambda f, own=own, turn=turn: turn * own.response(f))  # type: ignore[misc]
        for own, turn in zip(antennas, turns, strict=True)
    ]


ARRAYS: dict[str, Callable[[Random], list[Antenna]]] = {
    "one": lambda random: equal(random, 1),
    "two equal": equal,
    "four equal": lambda random: equal(random, 4),
    "dead": one_bad(response=np.zeros_like),
    "silent": one_bad(response=np.zeros_like, scale=0),
    "noisy": one_bad(noise_level=100),
    "Rayleigh": rayleigh,
    "neighbour": neighbour,
}


def draw_array(condition: str, seed: int, common: str = "clean") -> Array:
    shared = draw(common, seed)
    if condition == "neighbour":
        shared = replace(shared, delay=shared.delay + NEIGHBOUR_LEAD_SYMBOLS)
    return Array(shared, ARRAYS[condition](np.random.default_rng([seed, 5])))


def measured_places(path: str, symbol_rate: float) -> list[Array]:
    """From a table of place, antenna, MHz, and the response's real and imaginary part. Each place
    gives a random pair of its antennas, and a random part of its band."""
    table, arrays = np.loadtxt(path, delimiter=",", skiprows=1), []
    for place in np.unique(table[:, 0]):
        random, rows = np.random.default_rng(int(place)), table[table[:, 0] == place]
        width = symbol_rate / 1e6
        centre = random.uniform(-1, 1) * (rows[:, 2].max() - width)

        def response(index: int, rows: Any = rows, centre: float = centre) -> Response:
            _, _, mhz, real, imag = rows[rows[:, 1] == index].T
            spline = CubicSpline(mhz, real + 1j * imag)
            return lambda frequencies: spline(centre + symbol_rate / 1e6 * frequencies)

        pair = random.choice(np.unique(rows[:, 1]), 2, replace=False)
        arrays.append(Array(draw("clean", int(place)), [Antenna(response(own)) for own in pair]))
    return arrays
