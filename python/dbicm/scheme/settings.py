# SPDX-License-Identifier: GPL-3.0-or-later
"""How a receiver decodes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..arguments import known_name, whole_number
from ..user_functions import check_function, name_of
from .decoders import DECODERS, Decoder, Schedule

ENGINES = ("fast", "reference")
RECOMMENDABLE = ("decoder", "window", "iterations", "ldpc_iterations", "budget")
DEFAULT_ITERATIONS = 5
DEFAULT_LDPC_ITERATIONS, MAX_LDPC_ITERATIONS = 50, 10000
MAX_WINDOW = 1024


@dataclass(frozen=True)
class ReceiverSettings:
    decoder: str
    window: int
    iterations: int
    ldpc_iterations: int | None  # None also lets the fast engine put off a stalled visit
    budget: int | None
    threads: int
    function: Schedule | None = None  # a user's decoder, which has the priors of "windowed"

    @property
    def rule(self) -> Decoder:
        return DECODERS[self.decoder]

    @property
    def name(self) -> str:
        return name_of(self.function) if self.function else self.decoder

    def refuse_genie(self) -> None:
        if self.rule.is_told_the_truth:
            others = [name for name, rule in DECODERS.items() if not rule.is_told_the_truth]
            raise ValueError(
                f"the decoder {self.decoder!r} needs the bits that were sent, so only a simulation "
                f"has it: choose from {', '.join(others)}"
            )


def resolve_settings(
    max_delay: int, recommended: Mapping[str, Any], *, takes_function: bool = False, **given: Any
) -> ReceiverSettings:
    """What the caller gives wins over what the scheme recommends, and that over the defaults."""
    chosen = {**recommended, **{name: value for name, value in given.items() if value is not None}}

    def optional(name: str, minimum: int, maximum: int) -> int | None:
        return whole_number(name, chosen[name], minimum, maximum) if name in chosen else None

    decoder: Any = chosen.get("decoder", "windowed")
    function = None
    threads = optional("threads", 1, 64) or 1
    if callable(decoder):
        function = check_function("decoder", decoder, "window")
        decoder = "windowed"
        if not takes_function:
            raise ValueError(
                f"decoder is the function {name_of(function)}, which only receive, "
                "receive_likelihoods, simulate and receiver take: give a name"
            )
        if threads > 1:
            raise ValueError(
                f"threads is {threads}, and must be 1: the decoder {name_of(function)} sees one "
                "window, in order"
            )
    return ReceiverSettings(
        decoder=known_name("decoder", decoder, DECODERS),
        window=optional("window", max_delay + 1, MAX_WINDOW) or 4 * max_delay + 1,
        iterations=optional("iterations", 1, 1000) or DEFAULT_ITERATIONS,
        ldpc_iterations=optional("ldpc_iterations", 1, MAX_LDPC_ITERATIONS),
        budget=optional("budget", 0, 10**7),
        threads=threads,
        function=function,
    )
