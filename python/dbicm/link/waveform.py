# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables for the signal on the air. docs/link-format.md defines it."""

from collections.abc import Sequence

import numpy as np

from ..arguments import whole_number
from ..numerics import prng
from ..numerics.archive import Tables, pack
from ..numerics.pulse import pulse_scale, shaped_rate
from ..scheme import Scheme
from ..scheme.outline import AnyScheme
from .band import Band
from .compression import radius_moments
from .filters import receive_filters, transmit_filters
from .levels import Level, levels_of, sent_at
from .outer_code import outer_code_tables

LINK_VERSION, PATTERN_VERSION = 1, 2
PREAMBLE_SYMBOLS = 128  # the sync word and the header
MESSAGE_HEADER_BYTES = 5
MIN_SUBFRAME_DATA = 4000
MAX_SUBFRAME_SLOTS = 255
MAX_FRAME_SLOTS = 2**20
MIN_FILLER_PERIOD = 509
SYNC_SEED, HEADER_SEED, PILOT_SEED = 3, 4, 5


def subframe_slots(scheme: AnyScheme) -> int:
    return min(-(-MIN_SUBFRAME_DATA // scheme.slot_symbols), MAX_SUBFRAME_SLOTS)


def pilot_spacing(scheme: AnyScheme) -> int:
    """Longer subframes spend less on their preamble, so they can afford more pilots."""
    return 50 if subframe_slots(scheme) * scheme.slot_symbols < 2 * MIN_SUBFRAME_DATA else 32


def subframe_symbols(scheme: Scheme) -> int:
    data = subframe_slots(scheme) * scheme.slot_symbols
    return PREAMBLE_SYMBOLS + data + -(-data // pilot_spacing(scheme))


def payload_bytes_a_symbol(scheme: Scheme) -> float:
    """After the preambles, the pilots, the outer code and each codeword's header."""
    message = (
        int(np.asarray(outer_code_tables(scheme.code)["bch_message_bytes"])) - MESSAGE_HEADER_BYTES
    )
    share = scheme.frame_codewords / scheme.frame_slots
    return message * share * subframe_slots(scheme) / subframe_symbols(scheme)


def sender_tables(scheme: Scheme, samples_per_symbol: float, level_db: Level = None) -> bytes:
    return pack(
        {
            **_format([scheme], shaped_rate(samples_per_symbol)),
            "amplitude": np.float32(amplitude(scheme, samples_per_symbol, level_db)),
            **transmit_filters(samples_per_symbol, levels_of(scheme, samples_per_symbol).limiter),
            **outer_code_tables(scheme.code),
        }
    )


def amplitude(scheme: Scheme, samples_per_symbol: float, level_db: Level) -> float:
    """What multiplies the symbols before the pulse."""
    drive_db = sent_at(scheme, samples_per_symbol, level_db).drive_db
    return float(10 ** (drive_db / 20) / pulse_scale(samples_per_symbol))


def front_end_tables(schemes: Sequence[AnyScheme], band: Band) -> bytes:
    moments = np.array([radius_moments(scheme.constellation) for scheme in schemes], np.float32)

    def at(rate: float) -> Tables:
        return _format(schemes, rate) | receive_filters(rate) | {"radius_moments": moments}

    scanner = pack(at(band.channel_rate) | band.scanner_tables()) if band.is_searched else b""
    nested: Tables = {"scanner": np.frombuffer(scanner, np.uint8), "antennas": band.antennas}
    return pack(at(band.narrow_rate) | band.decimator_tables() | nested)


def header_fingerprint(scheme: AnyScheme) -> int:
    return int(scheme.fingerprint[:3], 16)


def _format(schemes: Sequence[AnyScheme], samples_per_symbol: float) -> Tables:
    pilot_count = max(map(_filler_period, schemes))
    pilots = (1 - 2.0 * prng.bits(PILOT_SEED, 2 * pilot_count)) / np.sqrt(2)
    return {
        "samples_per_symbol": np.float64(samples_per_symbol),
        "layouts": list(map(_layout, schemes)),
        "sync": (1 - 2.0 * prng.bits(SYNC_SEED, PREAMBLE_SYMBOLS // 2)).astype(np.float32),
        "pilots": pilots.astype(np.float32),
        "header_mask": prng.bits(HEADER_SEED, PREAMBLE_SYMBOLS),
    }


def _filler_period(scheme: AnyScheme) -> int:
    data = subframe_slots(scheme) * scheme.slot_symbols
    return max(data // pilot_spacing(scheme) + 1, MIN_FILLER_PERIOD)


def _layout(scheme: AnyScheme) -> list[int]:
    """As subframe_layout in lib/link/link_format.h."""
    moments = [abs(np.mean(scheme.constellation**order)) for order in (1, 2)]
    return [
        scheme.slot_symbols,
        subframe_slots(scheme),
        pilot_spacing(scheme),
        whole_number("frame_slots", scheme.frame_slots, 1, MAX_FRAME_SLOTS),
        header_fingerprint(scheme),
        _filler_period(scheme),
        int(scheme.scramble and max(moments) < 0.005),
    ]
