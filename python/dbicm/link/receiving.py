# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's receiver, as a hierarchical block."""

from __future__ import annotations  # so that help() shows the short names of types

import math
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, gr

from ..arguments import flag, show, tag_key, whole_number
from ..blocks.coding import block_settings
from ..blocks.restarting import remembers_arguments
from ..engines.fast.tables import receiver_tables
from ..installation import compiled_module
from ..numerics.archive import pack
from ..numerics.pulse import check_samples_per_symbol
from ..presets import name_of
from ..scheme import Scheme, check_scheme
from ..scheme.outline import AnyScheme, Outline, loaded
from ..user_functions import until_it_raises
from .band import MOST_ANTENNAS, Band, Search, check_search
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

    Input: complex samples at any level, from each antenna.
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
        byte_output: Whether it has a stream output of the packets' bytes, after any of symbols.
            `receive` then gives nothing. The first byte after a gap has the tag `dbicm_gap`, with
            the number of packets that are missing.
        length_tag: The key of the tag that gives each packet's length on that output.
        antennas: How many inputs it has, from 1 to 4. They must share a clock and an oscillator.

    The other arguments are those of `receiver`.
    """

    @remembers_arguments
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
        byte_output: bool = False,
        length_tag: str = "packet_len",
        antennas: int = 1,
    ):
        self._schemes, self._diagnostics = _distinct(scheme), diagnostics
        antennas = whole_number("antennas", antennas, 1, MOST_ANTENNAS)
        self._band = Band(
            check_samples_per_symbol(samples_per_symbol), check_search(search), antennas
        )
        self._settings = {
            "decoder": decoder,
            "window": window,
            "iterations": iterations,
            "ldpc_iterations": ldpc_iterations,
            "budget": budget,
            "threads": threads,
        }
        key = tag_key("length_tag", length_tag)
        sizes = [gr.sizeof_gr_complex] * flag("symbol_output", symbol_output)
        sizes += [gr.sizeof_char] * flag("byte_output", byte_output)
        self._decoder = _blocks.link_decoder(
            _scheme_list(self._schemes, self._settings), key if byte_output else None
        )
        self._synchronizer = _blocks.synchronizer(*self._front_end(self._schemes), self._decoder)
        if any(isinstance(own, Outline) for own in self._schemes):
            self._synchronizer.allow_for_pauses()
        super().__init__(
            "dbicm_link_rx",
            gr.io_signature(antennas, antennas, gr.sizeof_gr_complex),
            gr.io_signature.makev(len(sizes), len(sizes), sizes or [0]),
        )
        bytes_sink = (self, len(sizes) - 1) if byte_output else blocks.null_sink(gr.sizeof_char)
        for port in range(antennas):
            self.connect((self, port), (self._synchronizer, port))
        self.connect(self._synchronizer, self._decoder, bytes_sink)
        self.connect((self._synchronizer, 1), (self._decoder, 1))
        if symbol_output:
            self.connect(self._synchronizer, self)
        for name in ("status", "pdus"):
            self.message_port_register_hier_out(name)
            _blocks.forward_messages(self._impl, self._decoder, name, inward=False)

    def _front_end(self, schemes: Sequence[AnyScheme]) -> tuple[bytes, Any]:
        return front_end_tables(schemes, self._band), _observer(self._diagnostics, schemes)

    def set_scheme(self, scheme: Scheme | Sequence[AnyScheme]) -> None:
        """Searches anew, for this scheme or list. Packets that are under way may be lost."""
        if (schemes := _distinct(scheme)) != self._schemes:
            decoders = _scheme_list(schemes, self._settings)
            self._synchronizer.set_schemes(*self._front_end(schemes), decoders)
            self._schemes = schemes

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

    def decibels(totals: Sequence[float], count: float) -> list[float]:
        return [10 * math.log10(max(total / count, LEAST_POWER)) for total in totals]

    if sums["subframes"]:
        needed_db = needed_esn0_db(link._schemes[status["scheme"]])
        snr_db, effective_db = decibels([sums["snr"], sums["effective_snr"]], sums["subframes"])
        margin_db = effective_db - needed_db
        all_failed = status["codewords"] == status["failed_codewords"] > 0
        status["snr_db"] = snr_db
        status["margin_db"] = min(margin_db, 0) if all_failed else margin_db
        status["frequency_offset"] = sums["frequency_offset"] / sums["subframes"]
        status["antenna_snrs_db"] = decibels(sums["antenna_snrs"], sums["subframes"])
    if sums["looks"]:
        status["antenna_levels_db"] = decibels(sums["antenna_powers"], sums["looks"])
        status["input_level_db"] = max(status["antenna_levels_db"])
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


def _scheme_list(schemes: Sequence[AnyScheme], settings: dict[str, Any]) -> Any:
    """The tables of an outline are made only when its scheme is first heard."""
    entries = [
        (
            None if isinstance(own, Outline) else _decoder_tables(own),
            block_settings(own, **settings),
            needed_esn0_db(own),
            name_of(own),
        )
        for own in schemes
    ]
    return _blocks.SchemeList(entries, lambda index: _decoder_tables(loaded(schemes[index])))


def _decoder_tables(scheme: Scheme) -> tuple[bytes, bytes]:
    return receiver_tables(scheme), pack(outer_code_tables(scheme.code))


def _distinct(given: Any) -> Sequence[AnyScheme]:
    if isinstance(given, str) or not isinstance(given, Sequence):
        given = [given]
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
