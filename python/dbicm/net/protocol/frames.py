# SPDX-License-Identifier: GPL-3.0-or-later
"""What two stations say to each other. docs/link-format.md defines it."""

import struct
from dataclasses import dataclass

VERSION = 1
NOBODY = 0
MOST_SEGMENT_BYTES = 1600  # so that an IP packet is one, and a loss costs little
WINDOW = 1024  # segments that may be under way
COUNTER = 2**32

_REPORT, _SEGMENT, _FIRST, _LAST, _ONCE = 0, 8, 1, 2, 4
_MARK = 0xD0 + VERSION
_HEAD = struct.Struct(">BBIII")
_FIELDS = struct.Struct(">IIIHhHH")
_NO_MODCOD = 0xFFFF


def ahead(later: int, earlier: int) -> int:
    """By how much, of two counters that wrap."""
    return (later - earlier + COUNTER // 2) % COUNTER - COUNTER // 2


@dataclass(frozen=True)
class Segment:
    """A piece of a packet. One that is sent `once` is never waited for."""

    number: int
    first: bool
    last: bool
    once: bool
    payload: bytes


@dataclass(frozen=True)
class Quality:
    """Of the signal that a station receives."""

    modcod: int | None = None  # the fingerprint in the link's header, or None with no lock
    margin_db: float = 0
    codewords: int = 0  # these two wrap at 2^16
    failed_codewords: int = 0


@dataclass(frozen=True)
class Report:
    number: int
    last_heard: int  # the number of the peer's last report that arrived
    next_segment: int  # all before it have arrived
    # Bit i says whether the segment i after that one has. Segments that are sent once leave no such
    # gaps, and for them it is one more than the packets that have arrived whole.
    receipt: int
    quality: Quality
    resends: int = 0  # its own so far, for the peer to show


@dataclass(frozen=True)
class Frame:
    sender: int
    addressee: int
    body: Segment | Report

    def pack(self) -> bytes:
        body = self.body
        if isinstance(body, Segment):
            kind = _SEGMENT | _FIRST * body.first | _LAST * body.last | _ONCE * body.once
            rest = body.payload
        else:
            kind, quality, receipt = _REPORT, body.quality, body.receipt
            rest = _FIELDS.pack(
                body.last_heard,
                body.next_segment,
                body.resends % COUNTER,
                _NO_MODCOD if quality.modcod is None else quality.modcod,
                round(100 * min(max(quality.margin_db, -300), 300)),
                quality.codewords % 2**16,
                quality.failed_codewords % 2**16,
            ) + receipt.to_bytes(-(-receipt.bit_length() // 8), "little")
        return _HEAD.pack(_MARK, kind, self.sender, self.addressee, body.number) + rest


def unpack(packet: bytes) -> Frame | None:
    """None for a packet of anything else, or of another version."""
    if not _HEAD.size <= len(packet) <= _HEAD.size + MOST_SEGMENT_BYTES:
        return None
    (mark, kind, sender, addressee, number), rest = _HEAD.unpack_from(packet), packet[_HEAD.size :]
    if mark != _MARK or sender == NOBODY:
        return None
    if kind & ~(_FIRST | _LAST | _ONCE) == _SEGMENT:
        first, last, once = (bool(kind & flag) for flag in (_FIRST, _LAST, _ONCE))
        return Frame(sender, addressee, Segment(number, first, last, once, rest))
    if kind != _REPORT or len(rest) < _FIELDS.size:
        return None
    heard, expected, resends, modcod, margin, *counts = _FIELDS.unpack_from(rest)
    quality = Quality(None if modcod == _NO_MODCOD else modcod, margin / 100, *counts)
    receipt = int.from_bytes(rest[_FIELDS.size :], "little")
    return Frame(sender, addressee, Report(number, heard, expected, receipt, quality, resends))
