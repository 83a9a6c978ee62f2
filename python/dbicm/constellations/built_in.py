# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations that have names. Their scale is arbitrary here."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from ..arguments import Array

# In steps of pi / 4, with DVB-S2's labels.
PSK_ANGLES = {"bpsk": [0, 4], "qpsk": [1, 7, 3, 5], "8psk": [1, 0, 4, 5, 2, 7, 3, 6]}
QAM_SIZES = {f"{size}qam": size for size in (16, 64, 256, 1024)}
NR_QAM_SIZES = {f"{name}-nr": size for name, size in QAM_SIZES.items()}


@cache
def _apsk() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "apsk.toml").read_text())


def names() -> list[str]:
    families = _apsk()["rings"]
    rings = [f"{family}-{rate}" for family in families for rate in families[family]["ratios"]]
    return [*PSK_ANGLES, *QAM_SIZES, *NR_QAM_SIZES, *rings, *_apsk()["points"]]


def points(name: str) -> Array:
    if name in PSK_ANGLES:
        return np.round(np.exp(0.25j * np.pi * np.array(PSK_ANGLES[name])), 15)
    if name in QAM_SIZES:
        return _square_qam(math.isqrt(QAM_SIZES[name]))
    if name in NR_QAM_SIZES:
        return _nr_qam(NR_QAM_SIZES[name].bit_length() - 1)
    if name in _apsk()["points"]:
        listed = _apsk()["points"][name]
        return np.array(listed["real"]) + 1j * np.array(listed["imag"])
    family_name, _, rate = name.partition("-")
    family = _apsk()["rings"][family_name]
    radii = np.array([1, *family["ratios"][rate]])
    return radii[family["ring"]] * np.exp(1j * np.pi * np.array(family["angle"]) / family["steps"])


def _square_qam(side: int) -> Array:
    rank = np.arange(side)
    levels = np.empty(side)
    levels[rank ^ (rank >> 1)] = 2 * rank - (side - 1)
    return (levels[:, None] + 1j * levels).ravel()


def _nr_qam(m: int) -> Array:
    """3GPP TS 38.211, clause 5.1: the label bits choose I and Q in turn, and the signs first."""
    signs = 1 - 2 * (np.arange(2**m)[:, None] >> np.arange(m) & 1)  # the last label bit first
    levels = signs[:, :2]
    for pair in range(1, m // 2):
        levels = signs[:, 2 * pair : 2 * pair + 2] * (2**pair - levels)
    return levels[:, 1] + 1j * levels[:, 0]
