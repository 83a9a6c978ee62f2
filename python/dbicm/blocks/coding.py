# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks each block's arguments, and hands the scheme's tables to the C++ block."""

from __future__ import annotations  # so that help() shows the short names of types

import dataclasses
import traceback
from typing import Any

from gnuradio import gr

from ..arguments import flag, optional_noise_power, optional_tag_key
from ..engines.fast.tables import receiver_tables, transmitter_tables
from ..engines.window import Backend, Visitor
from ..installation import compiled_module
from ..scheme import Scheme, check_scheme
from ..scheme.decoders import Schedule
from ..scheme.outline import AnyScheme
from ..scheme.settings import ReceiverSettings, resolve_settings
from .restarting import remembers_arguments

_blocks = compiled_module("_blocks")

DEFAULT_BUDGET = 100


def block_settings(scheme: AnyScheme, **given: Any) -> ReceiverSettings:
    """Unlike a function on arrays, a block has a budget by default."""
    settings = resolve_settings(scheme.max_delay, scheme.recommended, **given)
    settings.refuse_genie()
    if settings.budget is not None:
        return settings
    default = max(DEFAULT_BUDGET, 6 * (settings.ldpc_iterations or 0))
    return dataclasses.replace(settings, budget=default)


class encoder(_blocks.encoder):  # type: ignore[name-defined]
    """LDPC encoder. At the end of the input, the last codeword is padded with zeros.

    Input: payload bytes, with eight bits a byte (the most significant first) if `packed`, else one.
    Output: codewords of `scheme.code.n` bits, one bit a byte.
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, packed: bool = True):
        super().__init__(transmitter_tables(check_scheme(scheme)), flag("packed", packed))


class modulator(_blocks.modulator):  # type: ignore[name-defined]
    """Interleaver, delay, scrambler and mapper. At the end of the input, it sends the tail.

    Input: codewords of `scheme.code.n` bits, one bit a byte, as gr-dtv's encoder also gives them.
    Output: complex symbols of mean energy 1. With `length_tag`, each slot is a packet of a tagged
        stream with that key.
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, *, length_tag: str | None = None):
        key = optional_tag_key("length_tag", length_tag)
        super().__init__(transmitter_tables(check_scheme(scheme)), key)


class transmitter(gr.hier_block2):
    """An encoder followed by a modulator.

    Input: payload bytes, with eight bits a byte if `packed`, else one.
    Output: complex symbols of mean energy 1. With `length_tag`, each slot is a packet of a tagged
        stream with that key.
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, packed: bool = True, *, length_tag: str | None = None):
        stages = encoder(scheme, packed), modulator(scheme, length_tag=length_tag)
        super().__init__(
            "dbicm_transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.connect(self, *stages, self)


class _ReportingVisitor:
    """It runs on one of GNU Radio's threads, where no caller would see an exception."""

    def __init__(self, scheme: Scheme, settings: ReceiverSettings):
        assert settings.function
        self._visit = Visitor(settings.function, scheme.code, settings.iterations)
        self._name = settings.name
        self.error: BaseException | None = None

    def __call__(self, backend: Backend, first: int, count: int) -> None:
        try:
            return self._visit(backend, first, count)
        except BaseException as error:
            self.error = error
            traceback.print_exception(error)
        raise RuntimeError(f"the decoder {self._name} raised {self.error!r}")


class receiver(_blocks.receiver):  # type: ignore[name-defined]
    """Demapper and decoder. A codeword that fails still comes out, so the stream stays aligned.

    Input: complex symbols at unit gain, from the first symbol of a frame on. A number sent to the
        message port `noise_power` sets N0, and nil turns the estimate on. With `noise_input`, a
        second input of floats gives N0 for each symbol instead.
    Output: payload bytes, with eight bits a byte if `packed`, else one. The tag `dbicm_codeword`
        on each codeword, and the message port `status`, give a dictionary of `index`, `passed`,
        `iterations`, `budget_limited` (it failed, and the budget withheld work) and `snr_db` (the
        estimated Es/N0, or the mean of 1/N0 at the noise input).

    Args:
        budget: The mean work a slot, in LDPC iterations, so that a bad channel cannot stall the
            radio. The default is 100, or 6 * ldpc_iterations if that is more. 0 sets no limit.
        noise_input: After a channel of gain h, feed y/h and N0/|h|^2. Infinity or NaN erases a
            symbol. So does a negative value, or a noise input that ends first, with one warning.
        slot_tag: The key of a tag that starts each slot and gives its number, such as the count in
            a packet's header. The stream may then start late, and slots may be missing, short or
            long. The status gains `slot`, the number of the codeword's first slot.

    The other arguments are those of `dbicm.receive`.
    """

    @remembers_arguments
    def __init__(
        self,
        scheme: Scheme,
        noise_power: float | None = None,
        *,
        decoder: str | Schedule | None = None,
        window: int | None = None,
        iterations: int | None = None,
        ldpc_iterations: int | None = None,
        budget: int | None = None,
        threads: int = 1,
        packed: bool = True,
        noise_input: bool = False,
        slot_tag: str | None = None,
    ):
        settings = block_settings(
            check_scheme(scheme),
            takes_function=True,
            decoder=decoder,
            window=window,
            iterations=iterations,
            ldpc_iterations=ldpc_iterations,
            budget=budget,
            threads=threads,
        )
        noise_power = optional_noise_power(noise_power)
        self._visitor = _ReportingVisitor(scheme, settings) if settings.function else None
        super().__init__(
            receiver_tables(scheme),
            noise_power,
            settings,
            flag("packed", packed),
            flag("noise_input", noise_input),
            optional_tag_key("slot_tag", slot_tag),
            self._visitor,
        )

    @property
    def decoder_error(self) -> BaseException | None:
        """What a function as `decoder` has raised. The block printed it, and ended its stream."""
        return self._visitor.error if self._visitor else None

    def set_noise_power(self, noise_power: float | None) -> None:
        """Sets N0 from the next slot on. None estimates it. A noise input leaves none to set."""
        super().set_noise_power(optional_noise_power(noise_power))
