# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells the user of a running flowgraph which changes cannot take effect."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

from gnuradio import gr

from ..arguments import show

P = ParamSpec("P")


def remembers_arguments(constructor: Callable[P, None]) -> Callable[P, None]:
    signature = inspect.signature(constructor)

    @functools.wraps(constructor)
    def construct(*positional: P.args, **named: P.kwargs) -> None:
        constructor(*positional, **named)
        given = signature.bind(*positional, **named)
        given.apply_defaults()
        block = given.arguments.pop("self")
        block._built_with, block._changed_arguments = given.arguments, set()

    return construct


def needs_restart(block: Any, argument: str, value: object) -> None:
    """Warns once, since a slider would otherwise fill the console."""
    old = block._built_with[argument]
    if value == old:
        block._changed_arguments.discard(argument)
    elif argument not in block._changed_arguments:
        block._changed_arguments.add(argument)
        gr.logger(f"dbicm_{type(block).__name__}").warn(
            f"{argument} was changed to {show(value)}, which needs a restart of the flowgraph. "
            f"Until then the block keeps {show(old)}"
        )
