# SPDX-License-Identifier: GPL-3.0-or-later
"""The codes that have names."""

from functools import lru_cache

from ...checks import one_of
from ..code import Code
from . import dvb


def names() -> list[str]:
    return dvb.names()


def is_name(text: str) -> bool:
    return text in names()


@lru_cache(maxsize=8)
def _built(name: str) -> Code:
    return Code(*dvb.build(name), name=name)


def build(name: object) -> Code:
    return _built(one_of("code", name, names()))
