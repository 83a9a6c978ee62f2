# SPDX-License-Identifier: GPL-3.0-or-later
"""What two radios and a room do to the link's signal.

It is NumPy alone, so that it shares nothing with the receiver that it tests. Times are in symbols,
frequencies are shares of the symbol rate, and levels in dB are against the signal.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from ..arguments import Array, as_list
from ..numerics.pulse import pulse_spectrum

Paths = tuple[tuple[float, complex], ...]  # the delay and the gain of each

# 3GPP TR 38.901, Tables 7.7.2-1 and 7.7.2-4: delays in delay spreads, and mean powers in dB.
# fmt: off
TDL_PROFILES = {
    "A": (
        [0, 0.3819, 0.4025, 0.5868, 0.461, 0.5375, 0.6708, 0.575, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586],
        [-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
         -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7],
    ),
    "D": (
        [0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525],
        [-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7],
    ),
}
# fmt: on
TDL_D_LINE_OF_SIGHT_DB = -0.2
FADING_RAYS = 64


def tdl_paths(profile: str, delay_spread: float, random: np.random.Generator) -> Paths:
    """One draw of a tapped delay line, with its delay spread in symbols."""
    delays, powers_db = map(np.array, TDL_PROFILES[profile])
    gains = 10 ** (powers_db / 20) * _gaussian(random, len(delays))
    if profile == "D":
        gains[0] += 10 ** (TDL_D_LINE_OF_SIGHT_DB / 20)
    return tuple(zip((delays * delay_spread).tolist(), gains.tolist(), strict=True))


def random_multipath(random: np.random.Generator) -> Paths:
    """A main path, one of -5 dB and one to three weaker ones, from 2 early to 12 late."""
    levels_db = np.r_[-5, random.uniform(-18, -5, random.integers(1, 4))]
    gains = 10 ** (levels_db / 20) * np.exp(2j * np.pi * random.random(len(levels_db)))
    delays = random.uniform(-2, 12, len(gains))
    return (0, 1), *zip(as_list(delays), as_list(gains), strict=True)


@dataclass(frozen=True)
class Imbalance:
    """Between I and Q."""

    gain_db: float = 0
    degrees: float = 0

    def apply(self, samples: Array) -> Array:
        if self == Imbalance():
            return samples
        half = np.exp(self.gain_db * math.log(10) / 40 + 0.5j * math.radians(self.degrees))
        return np.asarray(samples.real * complex(half) + samples.imag * complex(1j / half))


@dataclass(frozen=True)
class Amplifier:
    """Its output's amplitude and phase at rising inputs. Full scale is 1, and it is flat beyond."""

    inputs: tuple[float, ...] = (0, 1)
    outputs: tuple[float, ...] = (0, 1)
    degrees: tuple[float, ...] = (0, 0)

    def apply(self, samples: Array) -> Array:
        if self == Amplifier():
            return samples
        sizes = abs(samples)
        gains = np.interp(sizes, self.inputs, self.outputs) / np.maximum(sizes, 1e-30)
        turns = _phasors(np.interp(sizes, self.inputs, self.degrees) / 360)
        return np.asarray(samples * gains.astype(np.float32) * turns)


@dataclass(frozen=True)
class ChannelModel:
    """With its defaults it only delays the signal, and turns it by a random phase."""

    seed: int = 0
    sent_samples_per_symbol: float = 2
    samples_per_symbol: float = 2
    amplifier: Amplifier = Amplifier()
    transmitter_imbalance: Imbalance = Imbalance()
    carrier_leak_db: float = -math.inf
    paths: Paths = ((0, 1),)
    delay: float = 50.19
    doppler: float = 0  # the largest shift of flat fading, by Clarke's model
    rice_k_db: float = -math.inf
    clock_error: float = 0
    frequency: float = 0
    drift: float = 0  # of the frequency, each symbol
    pass_symbols: float = math.inf  # a satellite's drift is strongest for about so long
    overhead: float = 0  # and at this time
    step: float = 0  # by which the frequency jumps, up and down by turns
    step_symbols: float = 50_000  # from one jump to the next
    phase_noise_degrees: float = 0  # rms, from one symbol to the next
    tone_db: float = -math.inf
    tone_frequency: float = 0  # from the carrier
    carrier_db: float = -math.inf  # of another link, with QPSK and the same pulse
    carrier_frequency: float = 0
    carrier_width: float = 0.05
    burst_db: float = -math.inf
    burst_share: float = 0.02  # of the time
    burst_symbols: tuple[int, int] = (10, 100)  # the shortest and the longest
    click_db: float = -math.inf  # against the noise between them. The Es/N0 is of the mean noise.
    click_share: float = 0.05
    click_samples: tuple[int, int] = (4, 20)
    receiver_imbalance: Imbalance = Imbalance()
    dc_db: float = -math.inf
    mirrored: bool = False

    def apply(self, samples: Array, esn0_db: float) -> Array:
        return self.receive(self.propagate(samples), esn0_db)

    def propagate(self, samples: Array) -> Array:
        """Returns what reaches the receiver before any noise, with a signal of power 1."""
        random = np.random.default_rng([self.seed, 0])
        samples = self.amplifier.apply(samples)
        sent = self.transmitter_imbalance.apply(samples / np.sqrt(np.mean(abs(samples) ** 2)))
        signal = self._filtered(sent + np.float32(_amplitude(self.carrier_leak_db)))
        times = np.arange(len(signal)) / self.samples_per_symbol
        if self.doppler:
            signal *= self.fading(times)
        if self.tone_db > -math.inf:
            signal += _amplitude(self.tone_db) * _phasors(self.tone_frequency * times)
        if self.carrier_db > -math.inf:
            signal += _amplitude(self.carrier_db) * self._other_carrier(times)
        cycles = self.cycles(times) + random.random()
        if self.phase_noise_degrees:
            step = self.phase_noise_degrees / 360 / self.samples_per_symbol**0.5
            cycles += np.cumsum(random.normal(0, step, len(signal)))
        return np.asarray(signal * _phasors(cycles))

    def cycles(self, times: Array) -> Array:
        """By which the frequency offset has turned the signal. It starts at `frequency`."""
        drifted = times**2 / 2
        if (span := self.pass_symbols) < math.inf:  # a straight line, at a steady speed
            first = math.hypot(span, self.overhead)
            distances = np.hypot(span, times - self.overhead)
            drifted = span * (distances - first + times * self.overhead / first)
        cycles = self.frequency * times + self.drift * drifted
        if self.step:
            pairs, rest = np.divmod(times, 2 * self.step_symbols)
            cycles += self.step * (
                pairs * self.step_symbols + np.maximum(rest - self.step_symbols, 0)
            )
        return np.asarray(cycles)

    def _other_carrier(self, times: Array) -> Array:
        size = fft.next_fast_len(len(times))
        count = round(size / self.samples_per_symbol * self.carrier_width)
        symbols = 1j ** np.random.default_rng([self.seed, 3]).integers(4, size=count)
        bins, spectrum = np.arange(-count, count), np.zeros(size, np.complex64)
        spectrum[bins] = fft.fft(symbols)[bins] * pulse_spectrum(bins / count) * size / count
        return np.asarray(
            fft.ifft(spectrum)[: len(times)] * _phasors(self.carrier_frequency * times)
        )

    def receive(self, signal: Array, esn0_db: float) -> Array:
        random = np.random.default_rng([self.seed, 1])
        voltage = np.float32(self.samples_per_symbol**0.5 * _amplitude(-esn0_db))
        samples = signal + voltage * self._clicking(_gaussian(random, len(signal)))
        if self.burst_db > -math.inf:
            shortest, longest = (round(n * self.samples_per_symbol) for n in self.burst_symbols)
            count = round(self.burst_share * len(samples) / ((shortest + longest) / 2))
            for start in random.integers(len(samples), size=count):
                burst = samples[start : start + random.integers(shortest, longest + 1)]
                burst += _amplitude(self.burst_db) * _gaussian(random, len(burst))
        samples = self.receiver_imbalance.apply(samples) + np.float32(_amplitude(self.dc_db))
        return np.asarray(samples.conj() if self.mirrored else samples, np.complex64)

    def _clicking(self, noise: Array) -> Array:
        if self.click_db == -math.inf:
            return noise
        random, levels = np.random.default_rng([self.seed, 4]), np.ones(len(noise), np.float32)
        count = round(self.click_share * len(noise) / np.mean(self.click_samples))
        lengths = random.integers(*self.click_samples, count, endpoint=True)
        for start, length in zip(random.integers(len(noise), size=count), lengths, strict=True):
            levels[start : start + length] = _amplitude(self.click_db)
        return np.asarray(noise * levels / np.sqrt(np.mean(levels**2)))

    def fading(self, times: Array) -> Array:
        """The gain at these rising times, with a mean power of 1."""
        random = np.random.default_rng([self.seed, 2])
        angles = np.pi * (np.arange(FADING_RAYS) + random.random(FADING_RAYS)) / FADING_RAYS
        coarse = np.arange(0, times[-1] + 0.01 / self.doppler, 0.01 / self.doppler)
        cycles = np.outer(coarse, self.doppler * np.cos(angles)) + random.random(FADING_RAYS)
        direct = _amplitude(self.rice_k_db)
        gains = (_phasors(cycles).sum(axis=1) / FADING_RAYS**0.5 + direct) / math.hypot(1, direct)
        return np.asarray(np.interp(times, coarse, gains), np.complex64)

    def esn0_for(self, equalised_db: float) -> float:
        """The Es/N0 at which an endless linear MMSE equaliser gives this. It knows the paths, and
        the spectrum of the other carrier."""
        frequencies = np.linspace(-1, 1, 16384, endpoint=False)
        received = abs(self._response(frequencies) * pulse_spectrum(frequencies)) ** 2
        other = pulse_spectrum((frequencies - self.carrier_frequency) / self.carrier_width) ** 2
        density = _amplitude(self.carrier_db) ** 2 / self.carrier_width

        def shortfall(esn0_db: float) -> float:
            ratios = received / (10 ** (-esn0_db / 10) + density * other)
            error = np.mean(1 / (1 + ratios.reshape(2, -1).sum(axis=0)))
            return float(10 * np.log10(1 / error - 1)) - equalised_db

        return float(brentq(shortfall, equalised_db - 1, equalised_db + 60))

    def _response(self, frequencies: Array) -> Array:
        """Of the paths, scaled so that they pass the signal's power as it is."""
        delays, gains = map(np.array, zip(*self.paths, strict=True))
        grid = np.linspace(-1, 1, 8193)
        response = np.exp(-2j * np.pi * np.outer(grid, delays)) @ gains
        power = np.average(abs(response) ** 2, weights=pulse_spectrum(grid) ** 2)
        return np.asarray(np.interp(frequencies, grid, response / power**0.5), np.complex64)

    def _filtered(self, sent: Array) -> Array:
        """The paths, the delay and the receiver's clock, all in one spectrum."""
        symbol = self.sent_samples_per_symbol
        size = fft.next_fast_len(len(sent) + round((self.delay + 300) * symbol))
        ratio = self.samples_per_symbol / symbol * (1 + self.clock_error)
        resampled = np.zeros(round(size * ratio), np.complex64)
        half = min(size, len(resampled)) // 2
        bins = np.arange(-half, half)
        frequencies = bins * symbol / size
        response = self._response(frequencies) * _phasors(-frequencies * self.delay)
        resampled[bins] = fft.fft(sent.astype(np.complex64), size)[bins] * response
        signal = fft.ifft(resampled) * np.float32(len(resampled) / size)
        return np.asarray(signal[: round((len(sent) + (self.delay + 300) * symbol) * ratio)])


def _amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def _phasors(cycles: Array) -> Array:
    radians = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    return np.asarray(np.cos(radians) + 1j * np.sin(radians), np.complex64)


def _gaussian(random: np.random.Generator, count: int) -> Array:
    """Complex, with a power of 1."""
    return random.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(0.5**0.5)
