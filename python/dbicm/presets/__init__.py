# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that have names."""

from typing import Any

from ..checks import one_of
from ..scheme import Scheme

NAMES = ("paper-32apsk",)


def preset(name: str, **changes: Any) -> Scheme:
    """Returns a named scheme, with any of Scheme's arguments changed. `dbicm info` lists them."""
    one_of("preset", name, NAMES)
    return Scheme("dvbs2-normal-2/3", "32apsk-3/4", [0, 0, 1, 0, 1]).replace(**changes)
