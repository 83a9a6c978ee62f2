# SPDX-License-Identifier: GPL-3.0-or-later
"""A loop with no radio, for `--simulate`: two radios like a B210, and a cable with 40 dB of loss.

Powers are in dBm and amplitudes in root milliwatts, until the receiver's gain.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arguments import Array
from ..channels.radio_path import Imbalance
from ..link.band import Band
from ..link.budget import THERMAL_NOISE_DBM
from ..numerics.pulse import MOST_SHAPED_RATE
from .loop import DETUNING, Loop

TX_GAINS, RX_GAINS = (0, 89.75), (0, 76)
GAIN_STEP = 0.25
FULL_SCALE_OUTPUT_DBM = -75  # at a TX gain of 0
SATURATION_DBM, RAPP_SMOOTHNESS = 10, 2
CABLE_LOSS_DB = 40
NOISE_FIGURE_DB = 8
FULL_SCALE_INPUT_DBM = 0  # at an RX gain of 0
CONVERTER_NOISE_DB = -75  # against full scale
TX_IMBALANCE, RX_IMBALANCE = Imbalance(0.1, 1), Imbalance(0.1, 0.3)
CARRIER_LEAK_DB = -50  # against full scale
PHASE_NOISE_DEGREES = 0.05  # from one symbol to the next
FREQUENCY_OFFSET = 0.002  # in symbol rates
SILENT_SYMBOLS = 2000  # before and after a burst


class ModelLoop(Loop):
    tx_gains, rx_gains = TX_GAINS, RX_GAINS

    def __init__(self, symbol_rate: float, band: Band):
        if band.samples_per_symbol > MOST_SHAPED_RATE:
            raise ValueError(
                f"there are {band.samples_per_symbol:g} samples a symbol, and --simulate takes at "
                f"most {MOST_SHAPED_RATE}"
            )
        self.symbol_rate, self.band = symbol_rate, band
        self.sent_samples_per_symbol = band.samples_per_symbol
        self._random = np.random.default_rng()  # a resumed run must not hear the same noise again
        self._tx_gain = self._rx_gain = self._phase = 0.0
        self._sent: Iterator[Array] = iter(())

    def set_tx_gain(self, gain: float) -> float:
        self._tx_gain = round(gain / GAIN_STEP) * GAIN_STEP
        return self._tx_gain

    def set_rx_gain(self, gain: float) -> float:
        self._rx_gain = round(gain)
        return self._rx_gain

    def send(self, pieces: Sequence[Array], backoff_db: float) -> Iterator[Array]:
        silence = np.zeros(round(SILENT_SYMBOLS * self.sent_samples_per_symbol), np.complex64)
        self._sent = (_amplitude(-backoff_db) * own for own in [silence, *pieces, silence])
        return self.listen()

    def repeat(self, pieces: Sequence[Array]) -> None:
        self._sent = itertools.cycle(pieces)

    def listen(self) -> Iterator[Array]:
        return (self._received(self._transmitted(samples)) for samples in self._sent)

    def _transmitted(self, samples: Array) -> Array:
        samples = TX_IMBALANCE.apply(samples) + _amplitude(CARRIER_LEAK_DB)
        samples *= _amplitude(FULL_SCALE_OUTPUT_DBM + self._tx_gain)
        drive = abs(samples) / _amplitude(SATURATION_DBM)
        return np.asarray(samples / (1 + drive ** (2 * RAPP_SMOOTHNESS)) ** (0.5 / RAPP_SMOOTHNESS))

    def _received(self, samples: Array) -> Array:
        rate, count = self.sent_samples_per_symbol, len(samples)
        turn = 2 * np.pi * (FREQUENCY_OFFSET - DETUNING) / rate
        steps = self._random.normal(turn, math.radians(PHASE_NOISE_DEGREES) / rate**0.5, count)
        phases = (self._phase + np.cumsum(steps)).astype(np.float32)
        self._phase = (self._phase + steps.sum()) % (2 * np.pi)
        gain_db = self._rx_gain - FULL_SCALE_INPUT_DBM
        thermal_db = THERMAL_NOISE_DBM + NOISE_FIGURE_DB + 10 * math.log10(self.symbol_rate * rate)
        noise = math.hypot(_amplitude(thermal_db + gain_db), _amplitude(CONVERTER_NOISE_DB))
        samples = (
            samples * (np.cos(phases) + 1j * np.sin(phases)) * _amplitude(gain_db - CABLE_LOSS_DB)
        )
        parts = RX_IMBALANCE.apply(samples).astype(np.complex64).view(np.float32)
        parts += noise / 2**0.5 * self._random.standard_normal(2 * count, np.float32)
        return parts.clip(-1, 1).view(np.complex64)[:, None]


def _amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))
