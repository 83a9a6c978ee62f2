# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes that have names."""

from functools import lru_cache

from ...arguments import one_of
from ..code import Code
from . import dvb, nr, wifi


def names() -> list[str]:
    """All but those of 5G NR, which are too many to list."""
    return [*dvb.names(), *wifi.names()]


def is_name(text: str) -> bool:
    return text in names() or nr.is_name(text)


@lru_cache(maxsize=8)
def _built(name: str) -> Code:
    family = nr if name.startswith(nr.PREFIX) else wifi if name in wifi.names() else dvb
    return Code(*family.build(name), name=name)


def build(name: object) -> Code:
    if isinstance(name, str) and name.startswith(nr.PREFIX):
        return _built(name)
    return _built(one_of("code", name, names()))
