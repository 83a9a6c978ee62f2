# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers and names as people type them: 915M, 1e6 for a count, 16-QAM."""

import argparse
import os
import re
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation

# A small m is left out: it would mean milli, yet is nearly always meant as mega.
_PREFIXES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_NUMBER = re.compile(r"(?P<digits>[-+\d._eE]+) ?(?P<prefix>[kKMG]?)(?i:hz|sps|s/s)?")


def _decimal(text: str) -> Decimal | None:
    found = _NUMBER.fullmatch(text.strip())
    try:
        return (
            Decimal(found["digits"]).scaleb(_PREFIXES[found["prefix"]]) if found else Decimal(text)
        )
    except (InvalidOperation, ArithmeticError):
        return None


def parse_number(text: str) -> float:
    if (number := _decimal(text)) is None or number.is_snan():
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 2.5, 915e6 or 2.4G")
    return float(number)


def parse_count(text: str) -> int:
    number = _decimal(text)
    if number is None or not number.is_finite() or number.adjusted() > 30 or number != int(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 300, 1e6 or 10k")
    return int(number)


def respell_names(arguments: argparse.Namespace) -> None:
    """Gives each name its own spelling. What matches none is left for its reader to refuse."""
    for flag, respell in _SPELLERS.items():
        if isinstance(text := getattr(arguments, flag, None), str):
            setattr(arguments, flag, respell(text))


def _among(text: str, names: Iterable[str]) -> str:
    def bare(name: str) -> str:
        return re.sub(r"[-_ ]", "", name.lower())

    known = list(names)
    return text if text in known else next((n for n in known if bare(n) == bare(text)), text)


def _preset(text: str) -> str:
    from ..presets import NAMES

    return _among(text, NAMES)


def _constellation(text: str) -> str:
    from ..constellations import built_in

    return text if os.path.exists(text) else _among(text, built_in.names())


def _code(text: str) -> str:
    from ..codes import standards

    if os.path.exists(text):
        return text
    return text.lower() if standards.is_name(text.lower()) else _among(text, standards.names())


_SPELLERS: dict[str, Callable[[str], str]] = {
    "preset": _preset,
    "constellation": _constellation,
    "code": _code,
    "decoder": lambda text: text.lower().replace(" ", ""),
    "engine": str.lower,
    "channel": str.lower,
    "format": str.lower,
}
