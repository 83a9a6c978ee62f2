# SPDX-License-Identifier: GPL-3.0-or-later
"""The carriers of a packet, which holds one slot. docs/ofdm.md describes it.

Carriers are numbered from the centre. A row is one OFDM symbol.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from ..numerics import prng

FFT_LENGTH, PREFIX = 256, 64
# As wide as the single-carrier link at two samples a symbol, so a radio's filters leave it alone.
CARRIERS = np.r_[-80:0, 1:81]
PILOT_SPACING = 10  # so that ten rows have a pilot on every carrier
PILOT_STEP = 3  # by which the pilots move from one row to the next
HEADER_BITS = 32
HEADER_COPIES = 4  # The stock header has no code, and would be lost in every null of the channel.
SYNC_GAIN = math.sqrt(2)  # The sync words have no peaks, so they can be 3 dB stronger.
LEVEL_DB = -12  # of the data, whose peaks then pass full scale once in ten million samples
PILOT_SEED, HEADER_SEED = 6, 7


@dataclass(frozen=True)
class Row:
    data: Array
    pilots: Array
    pilot_values: Array


def sync_words() -> tuple[Array, Array]:
    """Two chirps, with the centre in the middle. The first has only the odd carriers, so its two
    halves in time are opposite, which is what Schmidl and Cox's synchroniser looks for."""
    chirp = SYNC_GAIN * np.exp(1j * np.pi * CARRIERS**2 / len(CARRIERS))
    words = np.zeros((2, FFT_LENGTH), complex)
    words[:, CARRIERS + FFT_LENGTH // 2] = math.sqrt(2) * chirp * (CARRIERS % 2), chirp.conj()
    return words[0], words[1]


def header_row() -> Row:
    """Its data are the copies of the header, one after another, scattered over the band."""
    row = _row(0)
    keys = np.packbits(prng.bits(HEADER_SEED, 16 * len(row.data))).view(">u2")
    scattered = row.data[np.argsort(keys, kind="stable")]
    return Row(scattered[: HEADER_COPIES * HEADER_BITS], row.pilots, row.pilot_values)


def payload_rows(symbols: int) -> list[Row]:
    width = len(_row(0).data)
    rows = [_row(1 + index % PILOT_SPACING) for index in range(-(-symbols // width))]
    last = rows.pop()
    return [*rows, Row(last.data[: symbols - width * len(rows)], last.pilots, last.pilot_values)]


def _row(index: int) -> Row:
    is_pilot = np.arange(len(CARRIERS)) % PILOT_SPACING == index * PILOT_STEP % PILOT_SPACING
    signs = 1 - 2.0 * prng.bits(PILOT_SEED, len(CARRIERS))
    return Row(CARRIERS[~is_pilot], CARRIERS[is_pilot], signs[is_pilot])
