# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that have names. docs/presets.md gives the command that made each file."""

from functools import cache
from pathlib import Path
from typing import Any

from ..checks import one_of
from ..scheme import Scheme, load_scheme

NAMES = ("paper-16qam", "paper-64qam", "paper-32apsk", "best-64qam", "best-32apsk")


def preset(name: str, **changes: Any) -> Scheme:
    """Returns a named scheme, with any of Scheme's arguments changed. `dbicm info` lists them."""
    scheme = _load(one_of("preset", name, NAMES))
    return scheme.replace(**changes) if changes else scheme


@cache
def _load(name: str) -> Scheme:
    return load_scheme(Path(__file__).with_name(f"{name}.json"))
