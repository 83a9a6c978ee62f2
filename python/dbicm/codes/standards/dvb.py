# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of DVB-S2 and DVB-S2X."""

import numpy as np

from ..matrix import PuncturedMatrix, binary_matrix
from .tables import sections

GROUP = 360
LENGTHS = {"normal": 64800, "medium": 32400, "short": 16200}

# DVB-S2X's codes for very low SNR: the table, the leading bits that are shortened away, and the
# period and number of the punctured parity bits.
VERY_LOW_SNR = {
    "dvbs2x-normal-2/9": ("dvbs2x-normal-2/9", 0, 15, 3240),
    "dvbs2x-medium-1/5": ("dvbs2x-medium-1/5", 640, 25, 980),
    "dvbs2x-medium-11/45": ("dvbs2x-medium-11/45", 0, 15, 1620),
    "dvbs2x-medium-1/3": ("dvbs2x-medium-1/3", 0, 13, 1620),
    "dvbs2x-short-1/5-sf2": ("dvbs2-short-1/4", 560, 30, 250),
    "dvbs2x-short-11/45-sf2": ("dvbs2x-short-11/45", 0, 15, 810),
    "dvbs2x-short-1/5-vlsnr": ("dvbs2-short-1/4", 0, 10, 1224),
    "dvbs2x-short-4/15-vlsnr": ("dvbs2x-short-4/15", 0, 8, 1224),
    "dvbs2x-short-1/3-vlsnr": ("dvbs2-short-1/3", 0, 8, 1224),
}


def _tables() -> dict[str, list[str]]:
    return sections("dvbs2.txt") | sections("dvbs2x.txt")


def names() -> list[str]:
    return list(_tables() | VERY_LOW_SNR)


def build(name: str) -> PuncturedMatrix:
    table_name, shortened, period, punctured_count = VERY_LOW_SNR.get(name, (name, 0, 1, 0))
    table = _tables()[table_name]
    n = LENGTHS[name.split("-")[1]]
    k = GROUP * len(table)
    m = n - k

    groups, addresses = np.array(
        [(group, int(address)) for group, row in enumerate(table) for address in row.split()]
    ).T
    lanes = np.arange(GROUP)
    parity = np.arange(m)  # the accumulator: parity bit i is in checks i and i + 1
    rows = np.r_[((addresses[:, None] + lanes * (m // GROUP)) % m).ravel(), parity, parity[1:]]
    columns = np.r_[(groups[:, None] * GROUP + lanes).ravel(), k + parity, k + parity[:-1]]
    matrix = binary_matrix(rows, columns, (m, n))[:, shortened:]
    return PuncturedMatrix(matrix, k - shortened + period * np.arange(punctured_count))
