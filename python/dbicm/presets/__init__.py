# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that have names. docs/presets.md gives the command that made each file."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..checks import one_of
from ..scheme import Scheme, load_scheme


class Entry(NamedTuple):
    """What is known of a preset without loading it."""

    fingerprint: str
    esn0_db: float  # measured, for at most one wrong codeword in 1000


CATALOGUE = {
    "paper-16qam": Entry("cba7254997fc61c3", 6.01),
    "paper-64qam": Entry("9b7bef483de84fd9", 9.71),
    "paper-32apsk": Entry("c9f4c9a4b88a7397", 10.77),  # but for the floor, which the link removes
    "best-64qam": Entry("c15212ae232fe71f", 9.43),
    "best-32apsk": Entry("1aa717f0cb5b4b8e", 10.38),
    "shaped-3": Entry("ba30eba57586b189", 8.94),
}
NAMES = tuple(CATALOGUE)
LADDER = tuple(name for name in NAMES if name.startswith("shaped-"))


def preset(name: str, **changes: Any) -> Scheme:
    """Returns a named scheme, with any of Scheme's arguments changed. `dbicm info` lists them."""
    scheme = _load(one_of("preset", name, NAMES))
    return scheme.replace(**changes) if changes else scheme


def needed_esn0_db(scheme: Scheme) -> float | None:
    """The Es/N0 that a preset needs. None for any other signal."""
    return dict(CATALOGUE.values()).get(scheme.fingerprint)


@cache
def _load(name: str) -> Scheme:
    return load_scheme(Path(__file__).with_name(f"{name}.json"))
