# SPDX-License-Identifier: GPL-3.0-or-later
"""Shannon's limit and the capacities, for the signals that some curves were measured with."""

import math
from dataclasses import dataclass, replace

from ..channels.fading import channel_name, parse_channel
from ..constellations import built_in, load_constellation
from ..constellations.capacity import Capacities, shannon_limit
from ..presets import CATALOGUE, preset
from ..scheme import Scheme, constellation_name
from ..simulation.table import Row
from ..user_functions import is_function_name
from .curve import Curve
from .reading import Curves

NAMES = {
    "shannon": "Shannon's limit",
    "cm": "CM capacity",
    "dbicm": "DBICM capacity",
    "bicm": "BICM capacity",
}
SAME_DB = 0.005  # two limits of one kind that are closer make one line


@dataclass(frozen=True)
class Limit:
    kind: str
    db: float
    label: str


@dataclass(frozen=True)
class _Signal:
    constellation: str
    rate: float
    delays: tuple[int, ...]
    channel: str
    scheme: Scheme | None

    @property
    def words(self) -> tuple[str, ...]:
        delays = f"delays {' '.join(map(str, self.delays))}"
        return self.constellation, f"rate {self.rate:.2f}", self.channel, delays

    def esn0_db(self, kind: str) -> float:
        m, fading = len(self.delays), parse_channel(self.channel)
        if kind == "shannon":
            return shannon_limit(m * self.rate, fading)
        if not self.scheme and self.constellation not in built_in.names():
            raise ValueError(
                f"the results do not hold their {self.constellation}: for capacities, name the "
                "scheme that they were measured with, as in --scheme mine.json"
            )
        points = self.scheme.constellation if self.scheme else self.constellation
        delays = {"cm": None, "dbicm": self.delays, "bicm": [0] * m}[kind]
        return Capacities(load_constellation(points), fading).limit(self.rate, delays)


def limits_of(
    curves: Curves, shannon: bool, capacity: bool, scheme: Scheme | None, channel: str
) -> list[Limit]:
    """`scheme` and `channel` stand in where a file names none. Coded modulation bounds `id`."""
    signals: dict[tuple[str, ...], _Signal] = {}
    for curve in curves.curves if shannon or capacity else ():
        if signal := _signal(curve, curves.schemes, scheme, channel):
            signals.setdefault((curve.traits.get("fingerprint", ""), signal.channel), signal)
    if (shannon or capacity) and not signals:
        raise ValueError(
            "no curve says what its scheme is: for limits, name it, as in --preset or --code and "
            "--constellation"
        )
    has_id = any(curve.decoder == "id" for curve in curves.curves)
    wanted = {"shannon": shannon, "cm": capacity and has_id, "dbicm": capacity, "bicm": capacity}
    # No limit is known for a user's function, so the label says which channel stands in for it.
    has_own_channel = len({signal.channel for signal in signals.values()}) == 1 and any(
        is_function_name(c.traits.get("channel", "")) for c in curves.curves
    )
    limits = []
    for kind in filter(wanted.get, NAMES):
        found: dict[float, _Signal] = {}
        for signal in signals.values():
            if kind != "dbicm" or any(signal.delays):
                per_bit = 10 * math.log10(len(signal.delays) * signal.rate)
                db = signal.esn0_db(kind) - per_bit * (curves.axis == "ebn0_db")
                if all(abs(db - other) > SAME_DB for other in found):
                    found[db] = signal
        parts = list(zip(*(signal.words for signal in found.values()), strict=True))
        differing = [part for part in parts[: None if kind == "dbicm" else -1] if len({*part}) > 1]
        name = NAMES[kind] + f" on {_named(channel)}" * has_own_channel
        limits += [
            Limit(kind, db, ", ".join([name, *(part[index] for part in differing)]))
            for index, db in enumerate(found)
        ]
    return limits


def _named(channel: str) -> str:
    return channel_name(parse_channel(channel))


def _signal(
    curve: Curve, known: dict[str, Scheme], given: Scheme | None, channel: str
) -> _Signal | None:
    row = Row(0, curve.traits)
    if row.cells.get("channel") and not is_function_name(row.cells["channel"]):
        channel = row.cells["channel"]
    # A radio's own noise is white, and so is what is added to a recording.
    channel = _named("awgn" if channel.partition(":")[0] in ("recording", "air") else channel)
    fingerprint = row.name("fingerprint") if "fingerprint" in row.cells else None
    scheme = (
        given
        if given and fingerprint in (None, given.fingerprint)
        else known.get(fingerprint or "")
    )
    for name, entry in CATALOGUE.items():
        scheme = preset(name) if entry.fingerprint == fingerprint else scheme
    if scheme:
        return _Signal(constellation_name(scheme), scheme.code.rate, scheme.delays, channel, scheme)
    if fingerprint is None:
        return None
    delays = tuple(map(int, row.name("delays").split()))
    signal = _Signal(row.text("constellation"), 0, delays, channel, None)
    bits_a_symbol = 10 ** ((row.number("esn0_db") - row.number("ebn0_db")) / 10)
    tail = 0 if curve.decoder == "bicm" else max(delays) / row.count("frame_slots")
    return replace(signal, rate=bits_a_symbol / (1 - tail) / len(delays))
