# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's receiver, as a hierarchical block."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, gr

from ..arguments import flag, show
from ..blocks.coding import block_settings
from ..engines.fast.tables import receiver_tables
from ..installation import compiled_module
from ..numerics.archive import pack
from ..numerics.pulse import check_samples_per_symbol
from ..presets import name_of
from ..scheme import Scheme, check_scheme
from ..scheme.outline import AnyScheme, Outline, loaded
from ..user_functions import until_it_raises
from .band import Band, Search, check_search
from .diagnostics import Record
from .margin import needed_esn0_db
from .outer_code import outer_code_tables
from .pattern_meter import PatternSubframe
from .waiting import short_waits
from .waveform import front_end_tables, header_fingerprint

_blocks = compiled_module("_blocks")

LEAST_POWER = 1e-20  # as the status shows silence


class link_rx(gr.hier_block2):
    """Samples from a radio in, and the packets that arrived intact out.

    Input: complex samples, at any level.
    Output: PDUs with their `sequence` number on the message port `pdus`. While that is not
        connected, `receive` gives the packets. The port `status` gives what `status()` does, for
        each subframe and now and then while it searches.

    Args:
        scheme: One, or a list of those that the transmitter may use. It follows whichever is sent.
        symbol_output: Whether it has a stream output of the equalised symbols, for a
            constellation display.
        search: How far to either side it looks for the signal, in symbol rates, or "all" for the
            whole sampled band. It then follows the signal anywhere. None looks a quarter of a
            symbol rate far, and so never takes a neighbour's link.
        diagnostics: A function, such as a list's `append`, that gets a dictionary of every stage's
            estimates for each subframe, and of the reason whenever lock is lost.

    The other arguments are those of `receiver`.
    """

    def __init__(
        self,
        scheme: Scheme | Sequence[AnyScheme],
        samples_per_symbol: float = 2,
        *,
        decoder: str | None = None,
        window: int | None = None,
        iterations: int | None = None,
        ldpc_iterations: int | None = None,
        budget: int | None = None,
        threads: int = 1,
        symbol_output: bool = False,
        search: Search = None,
        diagnostics: Callable[[Record], object] | None = None,
    ):
        schemes = _distinct(
            scheme if isinstance(scheme, Sequence) and not isinstance(scheme, str) else [scheme]
        )
        band = Band(check_samples_per_symbol(samples_per_symbol), check_search(search))
        tables = front_end_tables(schemes, band)
        given = {
            "decoder": decoder,
            "window": window,
            "iterations": iterations,
            "ldpc_iterations": ldpc_iterations,
            "budget": budget,
            "threads": threads,
        }
        outputs = int(flag("symbol_output", symbol_output))
        self._decoder = _blocks.link_decoder(
            [
                (
                    None if isinstance(own, Outline) else _decoder_tables(own),
                    block_settings(own, **given),
                    needed_esn0_db(own),
                    name_of(own),
                )
                for own in schemes
            ],
            lambda index: _decoder_tables(loaded(schemes[index])),
        )
        self._schemes = schemes
        self._synchronizer = _blocks.synchronizer(
            tables, self._decoder, _observer(diagnostics, schemes)
        )
        if any(isinstance(own, Outline) for own in schemes):
            self._synchronizer.allow_for_pauses()
        super().__init__(
            "dbicm_link_rx",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature(outputs, outputs, outputs * gr.sizeof_gr_complex),
        )
        self.connect(self, self._synchronizer, self._decoder, blocks.null_sink(gr.sizeof_char))
        self.connect((self._synchronizer, 1), (self._decoder, 1))
        if outputs:
            self.connect(self._synchronizer, self)
        for port in ("status", "pdus"):
            self.message_port_register_hier_out(port)
            _blocks.forward_messages(self._impl, self._decoder, port, inward=False)

    def receive(self, timeout: float | None = None) -> bytes | None:
        """Returns the next packet, or None after `timeout` seconds or at the end of the stream."""
        for seconds in short_waits(timeout):
            packet: bytes | None = self._decoder.poll(seconds)
            if packet is not None or self._decoder.ended():
                return packet
        return None

    def status(self) -> dict[str, Any]:
        """Returns how the link is doing. docs/reference.md lists the keys.

        `condition` says it in a word. `ended` tells that the flowgraph has stopped and that
        `receive` has no packet left.
        """
        return {**self._decoder.status(), "ended": self._decoder.ended()}


def whole_status(link: link_rx) -> dict[str, Any]:
    """The status for a closing report, with means over all subframes in place of the last few.

    `clipped_share` is the part of that signal in which the input clipped.
    """
    status, sums = link.status(), link._decoder.signal_totals()
    status["clipped_share"] = 0.0

    def mean_db(name: str, count: str) -> float:
        return 10 * math.log10(max(sums[name] / sums[count], LEAST_POWER))

    if sums["subframes"]:
        needed_db = needed_esn0_db(link._schemes[status["scheme"]])
        margin_db = mean_db("effective_snr", "subframes") - needed_db
        all_failed = status["codewords"] == status["failed_codewords"] > 0
        status["snr_db"] = mean_db("snr", "subframes")
        status["margin_db"] = min(margin_db, 0) if all_failed else margin_db
        status["frequency_offset"] = sums["frequency_offset"] / sums["subframes"]
    if sums["looks"]:
        status["input_level_db"] = mean_db("power", "looks")
        status["clipped_share"] = sums["clipped_looks"] / sums["looks"]
    return status


def watch_pattern(link: link_rx, take: Callable[[PatternSubframe], None]) -> None:
    """Before the start. The link calls `take` from the thread that would decode packets."""
    link._synchronizer.allow_for_pauses()
    link._decoder.set_pattern_sink(until_it_raises(lambda fields: take(PatternSubframe(**fields))))


def _observer(take: Any, schemes: Sequence[AnyScheme]) -> Callable[[Record], None] | None:
    if take is None:
        return None
    if not callable(take):
        raise ValueError(f"diagnostics is {show(take)}, and must be a function, such as print")
    names = list(map(name_of, schemes))

    def named(record: Record) -> None:
        take(record | {"scheme": names[record["scheme"]]} if "scheme" in record else record)

    return until_it_raises(named)


def _decoder_tables(scheme: Scheme) -> tuple[bytes, bytes]:
    return receiver_tables(scheme), pack(outer_code_tables(scheme.code))


def _distinct(given: Sequence[Any]) -> Sequence[AnyScheme]:
    if not given:
        raise ValueError(f"scheme is {show(given)}, and must hold at least one Scheme")
    schemes = [own if isinstance(own, Outline) else check_scheme(own) for own in given]
    first: dict[int, AnyScheme] = {}
    for scheme in schemes:
        if (other := first.setdefault(header_fingerprint(scheme), scheme)) != scheme:
            raise ValueError(
                f"the link's header cannot tell {scheme!r} from {other!r}, since both fingerprints "
                f"start with {scheme.fingerprint[:3]}: give one of them another frame_slots"
            )
    return schemes
