# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast engine: tables made here, and the C++ of lib/ that works from them."""

from ...arguments import Array
from ...codes.decoding import from_engine
from ...codes.reception import Reception
from ...installation import compiled_module
from ...scheme import Scheme
from ...scheme.settings import ReceiverSettings
from ..window import Visitor
from . import lanes
from .tables import receiver_tables, transmitter_tables

_engine = compiled_module("_engine")


class Transmitter:
    def __init__(self, scheme: Scheme):
        self._encoder = _engine.Encoder(transmitter_tables(scheme))
        self._modulator = _engine.Modulator(transmitter_tables(scheme))

    def encode(self, bits: Array) -> Array:
        codewords: Array = self._encoder.encode(bits)
        return codewords

    def modulate(self, codewords: Array, last: bool) -> Array:
        symbols: Array = self._modulator.modulate(codewords, last)
        return symbols


class Decoder:
    """A StreamDecoder. `side_by_side` takes the frames of `lanes.Transmitter`."""

    def __init__(
        self,
        scheme: Scheme,
        settings: ReceiverSettings,
        soft: bool = False,
        side_by_side: bool = False,
    ):
        tables = lanes.tables(scheme) if side_by_side else receiver_tables(scheme)
        visitor = settings.function and Visitor(settings.function, scheme.code, settings.iterations)
        self._decoder = _engine.Decoder(tables, settings, soft, visitor)
        self._n, self._soft = scheme.code.n, soft

    def start(self, noise_power: float | None) -> None:
        self._decoder.start(noise_power)

    def seek(self, slot: int) -> None:
        """Drops what it holds, and goes on at this place in a frame."""
        self._decoder.seek(slot)

    def reveal(self, codewords: Array) -> None:
        self._decoder.reveal(codewords)

    def decode(self, symbols: Array, last: bool, noise_powers: Array | None = None) -> Reception:
        return from_engine(self._decoder.decode(symbols, last, noise_powers), self._n, self._soft)

    def decode_likelihoods(self, rows: Array, last: bool) -> Reception | None:
        results = self._decoder.decode_likelihoods(rows, last)
        return results and from_engine(results, self._n, self._soft)

    def ended_in_tail(self) -> bool:
        return bool(self._decoder.ended_in_tail())
