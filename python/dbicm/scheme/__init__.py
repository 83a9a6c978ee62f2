# SPDX-License-Identifier: GPL-3.0-or-later
"""Everything that both ends of a link must agree on."""

from __future__ import annotations  # so that help() shows the short names of types

import hashlib
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import (
    Array,
    flag,
    frozen,
    integer_array,
    known_name,
    one_of,
    real_number,
    show,
    whole_number,
)
from ..codes import Code, CodeSource, load_code
from ..codes.code import digest
from ..constellations import (
    ConstellationSource,
    built_in_name,
    check_carries,
    factors,
    load_constellation,
)
from ..numerics import prng
from ..storage.files import FilePath, blaming, text_pieces, write_text
from ..storage.limits import limited
from ..storage.paths import open_input
from . import file as scheme_file
from . import tail
from .settings import RECOMMENDABLE, ReceiverSettings, resolve_settings

MAX_DELAY = 64
GRC_TEXT_WIDTH = 21


class Scheme:
    """An immutable description of a DBICM signal. docs/signal.md defines it bit by bit.

    Args:
        code: A Code, or anything that `load_code` takes.
        constellation: Anything that `load_constellation` takes.
        delays: The delay of each label bit in slots, the most significant bit first. The least
            must be 0. None gives all zeros, which is BICM. "auto" takes the delays of 0 or 1
            that have the most capacity at the code's rate. For a square QAM, the delays of one
            axis stand for both.
        interleaver: "random", "identity", or a permutation of the bits that are sent:
            `interleaved[p] = sent[interleaver[p]]`.
        frame_slots: Slots in a frame, which carries `frame_slots - max(delays)` codewords.
        scramble: Whether the label bits of every slot are XORed with one fixed pattern.
        recommended: Receiver settings that apply when the caller gives none, and "max" as the
            `level_db` of a scheme for a peak limit. They are no part of the signal.
    """

    code: Code
    constellation: Array
    delays: tuple[int, ...]
    interleaver: Array
    frame_slots: int
    scramble: bool
    _arguments: dict[str, Any]

    def __init__(
        self,
        code: CodeSource,
        constellation: ConstellationSource,
        delays: Sequence[int] | str | None = None,
        interleaver: str | ArrayLike = "random",
        frame_slots: int = 1001,
        scramble: bool = True,
        recommended: Mapping[str, Any] | None = None,
    ):
        code = load_code(code)
        points = load_constellation(constellation)
        check_carries(points, code.rate)
        if isinstance(delays, str) and delays.lower() == "auto":
            from ..constellations.capacity import Capacities

            delays = Capacities(points).best_delays(code.rate, max_delay=1)[0]
        checked_delays = check_delays(delays, points)
        if isinstance(interleaver, str):
            interleaver = known_name("interleaver", interleaver, ("random", "identity"))
        fields = {
            "code": code,
            "constellation": points,
            "delays": checked_delays,
            "interleaver": _checked_interleaver(interleaver, code.n - len(code.punctured)),
            "frame_slots": whole_number("frame_slots", frame_slots, max(checked_delays) + 1),
            "scramble": flag("scramble", scramble),
        }
        arguments = {**fields, "recommended": _checked_recommended(recommended, checked_delays)}
        if name := built_in_name(constellation):
            arguments["constellation"] = name
        if isinstance(interleaver, str):
            arguments["interleaver"] = interleaver
        vars(self).update(fields, _arguments=arguments)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Scheme is immutable: use scheme.replace({name}=...)")

    def replace(self, **changes: Any) -> Scheme:
        """Returns a scheme with these of the constructor's arguments changed.

        A recommended window is dropped only if it is too short for the new delays.
        """
        arguments = {**self._arguments, **changes}
        if "delays" in changes and "recommended" not in changes:
            recommended = self.recommended
            window = recommended.pop("window", 0)
            changed = self.replace(**changes, recommended=recommended)
            if window <= changed.max_delay:
                return changed
            arguments["delays"] = changed.delays
        return Scheme(**arguments)

    def save(self, path: FilePath) -> None:
        """Writes a scheme file, which `load_scheme` reads and which needs no other file."""
        write_text(path, scheme_text(self))

    @property
    def recommended(self) -> dict[str, Any]:
        return dict(self._arguments["recommended"])

    @property
    def bits_per_symbol(self) -> int:
        return len(self.delays)

    @property
    def max_delay(self) -> int:
        return max(self.delays)

    @property
    def slot_symbols(self) -> int:
        return -(-len(self.interleaver) // self.bits_per_symbol)

    @property
    def frame_codewords(self) -> int:
        return self.frame_slots - self.max_delay

    @property
    def spectral_efficiency(self) -> float:
        """Information bits a symbol. It counts the frame's extra slots and any padding."""
        return self.code.k * self.frame_codewords / (self.frame_slots * self.slot_symbols)

    def noise_power(self, ebn0_db: float, codewords: int | None = None) -> float:
        """Returns N0, the total over I and Q, at this Eb/N0.

        Args:
            codewords: How many one call of `transmit` sends. Each call ends with a tail, whose
                energy counts. The default stands for whole frames.
        """
        ebn0_db = real_number("ebn0_db", ebn0_db, -100, 300)
        in_frames = float(10 ** (-ebn0_db / 10) / self.spectral_efficiency)
        if codewords is None:
            return in_frames
        codewords = whole_number("codewords", codewords, 1, 2**48)
        tail.note_counted(self, codewords)
        return in_frames * tail.energy_ratio(self, codewords)

    @cached_property
    def fingerprint(self) -> str:
        """Sixteen hexadecimal digits that differ between any two signals."""
        numbers = [self.frame_slots, self.scramble, self.bits_per_symbol, *self.delays]
        points = np.round(self.constellation.view(np.float64) * 1e5)
        layout = np.concatenate([numbers, points, self.interleaver]).astype("<i4")
        return hashlib.sha256(digest(self.code) + layout.tobytes()).hexdigest()[:16]

    @cached_property
    def _undelayed(self) -> Scheme:
        return self.replace(delays=None)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_text, (scheme_text(self),)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    _preset_name: str | None = None

    def __str__(self) -> str:
        """GRC shows it on every block, and cuts the middle out of one that is too long.

        The rate is the code's. One in a constellation's name only picks the rings, and is left out.
        """
        if self._preset_name:
            return self._preset_name
        name, size = constellation_name(self).partition("-")[0], len(self.constellation)
        name = f"{size}apsk" if "apsk" in name else f"{size}pt" if "custom" in name else name
        rate = Fraction(self.code.k, len(self.interleaver))
        head = f"{name} r={rate if rate.denominator <= 10 else format(float(rate), '.2f')}"
        delays = ("," if self.max_delay > 9 else "").join(map(str, self.delays))
        texts = [f"{head}, {delays}", f"{head} {delays}", f"{head}, {'D' * any(self.delays)}BICM"]
        return next((text for text in texts if len(text) <= GRC_TEXT_WIDTH), texts[-1])

    def __repr__(self) -> str:
        return (
            f"<Scheme {self.code.name}, {constellation_name(self)}, delays {list(self.delays)}, "
            f"{self.frame_slots} slots a frame>"
        )


def named(scheme: Scheme, name: str) -> Scheme:
    """Gives a preset its name. No scheme that is made from it keeps that."""
    vars(scheme)["_preset_name"] = name  # past the guard against changes
    return scheme


def constellation_name(scheme: Scheme) -> str:
    given = scheme._arguments["constellation"]
    return given if isinstance(given, str) else f"{len(given)} custom points"


@lru_cache(maxsize=8)
def sent_bits(scheme: Scheme) -> Array:
    """The codeword bit at each position of the interleaved codeword, without the padding."""
    return frozen(np.delete(np.arange(scheme.code.n), scheme.code.punctured)[scheme.interleaver])


@lru_cache(maxsize=8)
def scrambler(scheme: Scheme) -> Array:
    """Shape (m, slot_symbols)."""
    count = scheme.bits_per_symbol * scheme.slot_symbols
    pattern = prng.bits(prng.SCRAMBLER_SEED, count) * np.uint8(scheme.scramble)
    return frozen(pattern.reshape(scheme.bits_per_symbol, -1))


def signal_for(scheme: Scheme, decoder: str | None) -> Scheme:
    """BICM is compared on the same code and interleaver, with no delays."""
    return scheme._undelayed if decoder == "bicm" and scheme.max_delay else scheme


def settings_for(scheme: Scheme, **given: Any) -> ReceiverSettings:
    """What is given, or else what the scheme recommends, or else the defaults."""
    return resolve_settings(scheme.max_delay, scheme.recommended, **given)


def scheme_text(scheme: Scheme) -> str:
    """The content of its scheme file."""
    return scheme_file.to_text(scheme._arguments)


def load_scheme(path: FilePath) -> Scheme:
    """Reads a file that `Scheme.save` or `dbicm design` wrote. It is JSON, and never runs code."""
    with blaming(path), open_input(path) as given, limited(given) as file:
        scheme_file.check_lengths(text_pieces(file))
        return _from_text("".join(text_pieces(file)))


@lru_cache(maxsize=4)
def _from_text(text: str) -> Scheme:
    return Scheme(**scheme_file.from_text(text))


def check_scheme(scheme: object) -> Scheme:
    if not isinstance(scheme, Scheme):
        raise TypeError(f"scheme is {show(scheme)}, and must be a Scheme, as dbicm.preset() gives")
    return scheme


def check_delays(given: object, points: Array) -> tuple[int, ...]:
    """Where I and Q have as many label bits each, the delays of one axis stand for both."""
    m = len(points).bit_length() - 1
    delays = [0] * m if given is None else list(map(int, integer_array("delays", given)))
    axes = [bits for bits, _ in factors(points)] if len(delays) != m else []
    is_square = len(axes) == 2 and len(axes[0]) == len(axes[1])
    if is_square and 2 * len(delays) == m:
        delays = [delays[place % len(delays)] for place in np.argsort(np.concatenate(axes))]
    if len(delays) != m:
        for_an_axis = f", or {m // 2} for one axis" if is_square else ""
        raise ValueError(
            f"delays {show(delays)} has {len(delays)} values, "
            f"and needs {m}: one for each label bit of the constellation{for_an_axis}"
        )
    if min(delays) != 0 or max(delays) > MAX_DELAY:
        raise ValueError(f"delays is {delays}: the least must be 0, and none above {MAX_DELAY}")
    return tuple(delays)


def _checked_interleaver(given: str | ArrayLike, count: int) -> Array:
    if isinstance(given, str):
        random = given == "random"
        return frozen(
            prng.permutation(prng.INTERLEAVER_SEED, count) if random else np.arange(count)
        )
    order = integer_array("interleaver", given)
    problem = f"the interleaver is no permutation of 0 to {count - 1}, the bits that are sent"
    if len(order) != count:
        raise ValueError(f"{problem}: it has {len(order)} entries")
    for entry in order[(order < 0) | (order >= count)]:
        raise ValueError(f"{problem}: it holds {entry}")
    for entry in np.flatnonzero(np.bincount(order) > 1):
        raise ValueError(f"{problem}: it holds {entry} more than once")
    return frozen(order)


def _checked_recommended(given: Mapping[str, Any] | None, delays: Sequence[int]) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise ValueError(f"recommended is {show(given)}, and must map settings to their values")
    allowed = (*RECOMMENDABLE, "level_db")
    names = [one_of("recommended setting", name, allowed) for name in given or {}]
    checked = vars(resolve_settings(max(delays), given or {}))
    if given and "level_db" in given:
        checked = checked | {"level_db": one_of("recommended level_db", given["level_db"], ["max"])}
    return {name: checked[name] for name in names}
