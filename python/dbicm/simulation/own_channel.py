# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a user's channel function, checks what it returns, and hands that to the decoder."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arguments import Array, flattened, show
from ..codes.reception import Reception
from ..engines import inputs
from ..engines.stream import StreamDecoder
from ..scheme import Scheme
from ..user_functions import blaming_function

ChannelFunction = Callable[[Array, float, np.random.Generator], Any]

RETURNS = "it must return y, the tuple (y, noise power), or rows of likelihoods"


class FunctionPath:
    """One stream's way through the function, a few whole slots at a time."""

    def __init__(
        self,
        function: ChannelFunction,
        scheme: Scheme,
        noise_power: float,
        random: np.random.Generator,
        decoder: StreamDecoder,
    ):
        self._function, self._scheme, self._decoder = function, scheme, decoder
        self._noise_power, self._random = noise_power, random
        self._kind: str | None = None  # of the first call's result

    def __call__(self, symbols: Array, last: bool) -> Reception:
        count = len(symbols)
        with blaming_function("channel", self._function):
            result = self._function(symbols, self._noise_power, self._random)
            if isinstance(result, tuple) and len(result) == 2:
                samples, noise_power = result
                return self._decode_samples(samples, noise_power, count, last, is_told=True)
            array = flattened(result)
            if array.ndim > 1 and array.dtype.kind != "c":
                return self._decode_likelihoods(array, count, last)
            return self._decode_samples(result, self._noise_power, count, last, is_told=False)

    def _decode_samples(
        self, given: Any, noise_power: Any, count: int, last: bool, is_told: bool
    ) -> Reception:
        array = flattened(given)
        if array.dtype.kind not in "iufc" or array.size != count:
            shape = f" with the shape {array.shape}" * (array.ndim == 1)
            raise ValueError(
                f"the channel returned {show(given)}{shape} for {count} symbols: {RETURNS}"
            )
        samples, shared, each = inputs.checked_symbols(self._scheme, array, noise_power)
        if is_told and shared is not None:  # the next call may give another
            each = np.full(count, shared, np.float32)
        self._begin("y alone" if each is None else "y and its noise power", shared)
        with np.errstate(over="ignore"):
            return self._decoder.decode(samples.astype(np.complex64, copy=False), last, each)

    def _decode_likelihoods(self, given: Array, count: int, last: bool) -> Reception:
        rows = inputs.checked_likelihoods(self._scheme, given)
        if len(rows) != count:
            raise ValueError(
                f"the channel returned {len(rows)} rows for {count} symbols: {RETURNS}"
            )
        self._begin("likelihoods", None)
        return inputs.decode_rows(self._decoder, rows, 0, last)

    def _begin(self, kind: str, noise_power: float | None) -> None:
        if self._kind is None:
            self._kind = kind
            self._decoder.start(noise_power)
        if kind != self._kind:
            raise ValueError(f"the channel returned {kind} after {self._kind}: it must keep to one")
