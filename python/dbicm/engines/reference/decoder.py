# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a stream into slots for the window, each with its noise power."""

from collections import deque
from functools import cached_property, partial

import numpy as np

from ...arguments import Array
from ...codes.reception import Reception
from ...scheme import Scheme
from ...scheme.settings import ReceiverSettings
from .. import noise_estimate as noise
from .modem import demap, demap_likelihoods
from .window import SlidingWindow


class Decoder:
    """A StreamDecoder."""

    def __init__(self, scheme: Scheme, settings: ReceiverSettings, soft: bool = False):
        self._scheme, self._settings, self._soft = scheme, settings, soft
        self.start(None)

    def start(self, noise_power: float | None) -> None:
        self._noise_power = noise_power
        self._distances: deque[float] = deque(maxlen=1 + 20000 // self._scheme.slot_symbols)
        self._unused: Array = np.zeros(0, np.complex128)
        self._unused_noise: Array = np.zeros(0)
        self._window = SlidingWindow(self._scheme, self._settings, self._soft)

    def reveal(self, codewords: Array) -> None:
        self._window.truths.extend(codewords)

    def decode(self, symbols: Array, last: bool, noise_powers: Array | None = None) -> Reception:
        n = self._scheme.slot_symbols
        samples = np.concatenate([self._unused, symbols])
        powers = self._unused_noise
        if noise_powers is not None:
            powers = np.concatenate([powers, np.maximum(noise_powers, noise.MIN_NOISE_POWER)])
        missing = -len(samples) % n
        if last and 4 * missing < n:  # filters keep the last few samples of a stream
            samples = np.pad(samples, (0, missing), constant_values=np.nan)
            if len(powers):
                powers = np.pad(powers, (0, missing), constant_values=np.inf)
        whole = len(samples) // n * n
        self._unused, self._unused_noise = samples[whole:], powers[whole:]
        for at in range(0, whole, n):
            slot = samples[at : at + n]
            noise_power = powers[at : at + n] if len(powers) else self._slot_noise_power(slot)
            self._window.push(partial(demap, self._scheme.constellation, slot, noise_power))
        return self._take_decoded(last)

    def decode_likelihoods(self, rows: Array, last: bool) -> Reception | None:
        n, largest = self._scheme.slot_symbols, rows.max(axis=1, keepdims=True).astype(np.float64)
        if not np.isfinite(largest).all():
            return None
        rows = np.concatenate([self._unused.real.reshape(-1, rows.shape[1]), rows - largest])
        whole = len(rows) // n * n
        self._unused = rows[whole:]
        for at in range(0, whole, n):
            self._window.push(
                partial(demap_likelihoods, self._scheme.constellation, rows[at : at + n])
            )
        return self._take_decoded(last)

    def ended_in_tail(self) -> bool:
        return self._window.ended_in_tail

    def _take_decoded(self, last: bool) -> Reception:
        if last:
            self._window.finish()
        decoded, self._window.decoded = self._window.decoded, []
        code = self._scheme.code

        def column(name: str, kind: type) -> Array:
            return np.array([getattr(entry, name) for entry in decoded], kind)

        llrs = []
        if self._soft:
            extrinsic = column("extrinsic_llrs", np.float32).reshape(-1, code.n)
            llrs = [column("llrs", np.float32).reshape(-1, code.n) + extrinsic, extrinsic]
        return Reception(
            column("bits", np.uint8).reshape(-1, code.n)[:, code.information_positions].ravel(),
            column("passed", np.bool_),
            column("iterations", np.int32),
            column("demapper_passes", np.int32),
            *llrs,
        )

    @cached_property
    def _calibration(self) -> tuple[Array, Array]:
        return noise.calibration(self._scheme.constellation)

    def _slot_noise_power(self, samples: Array) -> float:
        power = self._noise_power or 0.0
        heard = samples[noise.usable(samples)]
        if self._noise_power is None and len(heard):
            self._distances.append(noise.mean_squared_distance(self._scheme.constellation, heard))
            distance = max(float(np.median(list(self._distances))), 1e-12)
            power = float(np.exp(np.interp(np.log(distance), *self._calibration)))
        return max(power, noise.MIN_NOISE_POWER)
