# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes that have names. docs/presets.md gives the command that made each file."""

from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from ..arguments import known_name, respelt
from ..scheme import Scheme, load_scheme, named
from ..scheme.outline import AnyScheme, Outline, loaded, read_outline
from ..storage.files import require_file


class Entry(NamedTuple):
    """What is known of a preset without loading it."""

    fingerprint: str
    esn0_db: float  # measured, for at most one wrong codeword in 1000


CATALOGUE = {
    "paper-16qam": Entry("cba7254997fc61c3", 6.01),
    "paper-64qam": Entry("9b7bef483de84fd9", 9.71),
    "paper-32apsk": Entry("c9f4c9a4b88a7397", 10.79),  # but for the floor, which the link removes
    "best-64qam": Entry("c15212ae232fe71f", 9.43),
    "best-32apsk": Entry("1aa717f0cb5b4b8e", 10.40),
    "shaped-1": Entry("7342e4db2d36d1de", 0.39),
    "shaped-1.5": Entry("354b3303ed2dd686", 3.03),
    "shaped-2": Entry("f7cc4533ef5ab2d5", 5.19),
    "shaped-2.5": Entry("36b6f08d1a2b795a", 7.16),
    "shaped-3": Entry("1900a0c225c769f3", 8.88),
    "shaped-3.5": Entry("2b8788a2f938743b", 10.57),
    "shaped-4": Entry("39e8ea19d41259d9", 12.21),
    "shaped-4.5": Entry("de45a6f00ae34b57", 13.81),
    "shaped-5": Entry("1d64752b7d475725", 15.43),
    "shaped-5.5": Entry("e47860e634458e4c", 17.01),
    "shaped-6": Entry("7570d0d0625b21f0", 18.63),
    "peak-1": Entry("54c03bfd98d47c29", 0.34),
    "peak-1.5": Entry("63d7fc30ffa3bf47", 3.25),
    "peak-2": Entry("8668b9bea1160bf9", 5.50),
    "peak-2.5": Entry("4c67339dee4140eb", 7.49),
    "peak-3": Entry("ae425f5d672fd1b8", 9.54),
    "peak-3.5": Entry("b89a57ba09925681", 11.07),
    "peak-4": Entry("8e00f772c2a4c78f", 12.88),
    "peak-4.5": Entry("3fcca865c5b86eb1", 14.33),
    "peak-5": Entry("a1bac3ff6de88ae5", 16.11),
    "short-1": Entry("de96fc7456ce0d60", 0.97),
    "short-2": Entry("05b3141d540bdb41", 5.60),
    "short-3": Entry("03f3781e17685396", 9.35),
    "short-4": Entry("76fd281adc968945", 12.83),
    "short-5": Entry("262d6c54277f09b6", 16.13),
}
NAMES = tuple(CATALOGUE)


def family(prefix: str) -> tuple[str, ...]:
    """The presets of a ladder, such as "shaped", from the lowest up."""
    return tuple(name for name in NAMES if name.startswith(f"{prefix}-"))


def preset(name: str, **changes: Any) -> Scheme:
    """Returns a named scheme, with any of Scheme's arguments changed. `dbicm info` lists them."""
    scheme = _load(known_name("preset", name, NAMES))
    return scheme.replace(**changes) if changes else scheme


def preset_or_file(name: str) -> Scheme:
    if respelt(name, NAMES) in NAMES:
        return preset(name)
    require_file("preset", name, NAMES)
    return load_scheme(name)


def name_of(scheme: AnyScheme) -> str:
    """A preset's, or else one made of its parts."""
    for name, entry in CATALOGUE.items():
        if entry.fingerprint == scheme.fingerprint:
            return name
    return str(loaded(scheme))


def outline(name: str) -> Outline:
    return read_outline(_path(name).read_text(), CATALOGUE[name].fingerprint, partial(_load, name))


def bits_a_symbol(name: str) -> float:
    return _load(name).spectral_efficiency


def needed_esn0_db(scheme: AnyScheme) -> float | None:
    """A preset's required Es/N0. None for any other signal."""
    return dict(CATALOGUE.values()).get(scheme.fingerprint)


@cache
def _load(name: str) -> Scheme:
    return named(load_scheme(_path(name)), name)


def _path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json")
