# SPDX-License-Identifier: GPL-3.0-or-later
"""The two engines, and their door: the functions that work on NumPy arrays."""

from __future__ import annotations  # so that help() shows the short names of types

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, bit_array, flag, known_name
from ..codes.reception import Collector, Reception
from ..scheme import Scheme, check_scheme, settings_for, tail
from ..scheme.decoders import Schedule
from ..scheme.settings import ENGINES, ReceiverSettings
from . import fast, inputs
from .label_llrs import LabelLlrs
from .stream import StreamDecoder

__all__ = ["Reception", "make_decoder", "receive", "receive_likelihoods", "transmit"]

CHUNK_VALUES = 2**20  # of the input at once, so that no copy of it is large


def transmit(scheme: Scheme, bits: ArrayLike) -> Array:
    """Returns the complex64 symbols that carry `bits`, given one bit an element.

    The last codeword is padded with zeros, and a frame that is cut short still gets its tail.
    For a few codewords, that tail costs much energy: tell `scheme.noise_power` their number.
    """
    k = check_scheme(scheme).code.k
    payload = bit_array("bits", bits).ravel()
    tail.warn_if_uncounted(scheme, -(-len(payload) // k))
    transmitter = fast.Transmitter(scheme)
    codewords = transmitter.encode(np.pad(payload, (0, -len(payload) % k)))
    return transmitter.modulate(codewords, last=True)


def receive(
    scheme: Scheme,
    symbols: ArrayLike,
    noise_power: ArrayLike | None = None,
    *,
    decoder: str | Schedule | None = None,
    window: int | None = None,
    iterations: int | None = None,
    ldpc_iterations: int | None = None,
    threads: int = 1,
    engine: str = "fast",
    soft: bool = False,
) -> Reception:
    """Decodes y = x + z, where `symbols` starts with the first symbol of a frame.

    It returns every codeword whose slots are all there. A setting left at None takes the scheme's
    recommendation, or else the default.

    Args:
        symbols: Of any shape. They are taken row by row.
        noise_power: N0 = E|z|^2, for symbols of mean energy 1. None estimates it. An array
            gives each symbol its own: after a channel of gain h, pass y/h and N0/|h|^2. There,
            infinity or NaN erases a symbol.
        decoder: "bicm", "conventional", "windowed" (the default) or "id", or a function that
            takes the window and visits its codewords. docs/own-decoders.md explains that.
        window: Slots in the window. The default is 4 * max(delays) + 1.
        iterations: Passes over the window for each slot, at most. The default is 5.
        ldpc_iterations: LDPC iterations in one visit to a codeword, at most. By default that is
            50, and the fast engine may put off the rest of a visit that has stalled.
        threads: Threads for the fast engine.
        engine: "fast", or "reference" for floating point and exact sum-product decoding.
        soft: Whether the result has `llrs` and `extrinsic_llrs` for every label bit.
    """
    stream = _stream(scheme, engine, soft, decoder, window, iterations, ldpc_iterations, threads)
    samples, shared, each = inputs.checked_symbols(scheme, symbols, noise_power)
    stream.start(shared)

    def decode(part: slice, last: bool) -> Reception:
        with np.errstate(over="ignore"):
            chunk = samples[part].astype(np.complex64, copy=False)
            return stream.decode(chunk, last, None if each is None else each[part])

    return _in_chunks(scheme, stream, decode, len(samples), CHUNK_VALUES, soft)


def receive_likelihoods(
    scheme: Scheme,
    likelihoods: ArrayLike,
    *,
    decoder: str | Schedule | None = None,
    window: int | None = None,
    iterations: int | None = None,
    ldpc_iterations: int | None = None,
    threads: int = 1,
    engine: str = "fast",
    soft: bool = False,
) -> Reception:
    """As `receive`, from the output of any detector.

    Args:
        likelihoods: log p(y | point), up to a constant for each symbol. It has a row for each
            symbol, and a column for each point of `scheme.constellation`. -inf rules a point out,
            and a row of zeros erases its symbol.
    """
    stream = _stream(scheme, engine, soft, decoder, window, iterations, ldpc_iterations, threads)
    rows = inputs.checked_likelihoods(scheme, likelihoods)
    stream.start(None)
    missing = -len(rows) % scheme.slot_symbols

    def decode(part: slice, last: bool) -> Reception:
        chunk = rows[part]
        if last and 0 < 4 * missing < scheme.slot_symbols:  # as `receive` fills in for a few
            chunk = np.pad(chunk, ((0, missing), (0, 0)))
        return inputs.decode_rows(stream, chunk, part.start, last)

    return _in_chunks(scheme, stream, decode, len(rows), CHUNK_VALUES // rows.shape[1], soft)


def make_decoder(
    scheme: Scheme, settings: ReceiverSettings, engine: str, soft: bool = False
) -> StreamDecoder:
    if known_name("engine", engine, ENGINES) == "fast":
        return fast.Decoder(scheme, settings, soft)
    from . import reference

    return reference.Decoder(scheme, settings, soft)


def _stream(scheme: Scheme, engine: str, soft: bool, *given: object) -> StreamDecoder:
    names = ("decoder", "window", "iterations", "ldpc_iterations", "threads")
    chosen = dict(zip(names, given, strict=True))
    settings = settings_for(check_scheme(scheme), takes_function=True, budget=0, **chosen)
    settings.refuse_genie()
    return make_decoder(scheme, settings, engine, flag("soft", soft))


def _in_chunks(
    scheme: Scheme,
    stream: StreamDecoder,
    decode: Callable[[slice, bool], Reception],
    symbols: int,
    step: int,
    soft: bool,
) -> Reception:
    decoded = Collector(-(-symbols // scheme.slot_symbols), scheme.code.k)
    llrs = LabelLlrs(scheme, symbols) if soft else None
    for first in range(0, max(symbols, 1), step):
        part = decode(slice(first, first + step), first + step >= symbols)
        decoded.add(part)
        if llrs:
            llrs.add(part)
    return decoded.reception(*llrs.finish(stream.ended_in_tail()) if llrs else ())
