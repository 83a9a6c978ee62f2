# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme file: Scheme's arguments as JSON. docs/formats.md describes it."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arguments import Array, integer_array, known_name, one_of, real_number, show, whole_number
from ..codes import Code, standards
from ..codes.circulants import expand, plain_circulants
from ..codes.matrix import MAX_EDGES, MAX_LENGTH, binary_matrix, check_count, check_size
from ..constellations import MAX_LABEL_BITS, built_in
from ..numerics import prng

FORMAT = "gr-dbicm scheme"
VERSION = 3
_SIGNAL_KEYS = ("constellation", "delays", "frame_slots", "scramble", "code", "interleaver")
_KEY = re.compile(r'"(\w{1,40})"\s{0,40}:')
_CODE_KEYS = ("name", "columns", "rows", "circulant_size", "punctured", "circulants")


def to_text(arguments: dict[str, Any]) -> str:
    """It has the lowest version that can hold it, so that older releases read what they can."""
    document = {"format": FORMAT, "version": 1, "recommended": arguments["recommended"]}
    document |= {key: arguments[key] for key in _SIGNAL_KEYS}
    document["code"] = _code_entry(arguments["code"])
    if runs := _label_runs(arguments["interleaver"], len(arguments["delays"])):
        document |= {"version": 2, "interleaver": runs}
    if "level_db" in arguments["recommended"]:
        document["version"] = 3
    if not isinstance(points := document["constellation"], str):
        axis = points.imag[: math.isqrt(len(points))]
        is_square = runs and np.array_equal(_square(axis), points)
        pairs = np.column_stack([points.real, points.imag])
        document["constellation"] = {"axis": axis} if is_square else pairs
    entries = (
        f'  "{key}": {json.dumps(value, default=np.ndarray.tolist, separators=(",", ":"))}'
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


def check_lengths(pieces: Iterable[str]) -> None:
    """Counts the commas after each key, since parsing takes ten times the text's memory."""
    most = {"constellation": 2 * 2**MAX_LABEL_BITS, "circulants": 3 * MAX_EDGES}
    key, commas, rest = "", 0, ""
    for piece in pieces:
        text, comma, rest = (rest[-100:] + piece).rpartition(",")  # so that no key is cut in two
        for place, part in enumerate(_KEY.split(text + comma) if '"' in text else [text + comma]):
            if place % 2:
                key, commas = part, 0
            elif (commas := commas + part.count(",")) > (limit := most.get(key, 2 * MAX_LENGTH)):
                raise ValueError(f"{key or 'the file'} has over {limit} numbers, which is too many")
            elif key == "circulant_size" and (size := re.match(r"\s*([1-9]\d{0,9})", part)):
                most["circulants"] = 3 * (MAX_EDGES // int(size[1]))
            elif key in ("columns", "rows") and (count := re.match(r"\s*(\d{1,18})", part)):
                check_count(int(count[1]), key)


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the file is not JSON, or is cut short ({error.msg})"
        ) from None
    except RecursionError:
        raise ValueError("the file's brackets nest too deeply") from None


def from_text(text: str) -> dict[str, Any]:
    document = parse_json(text)
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise ValueError(f'this is no scheme file: it lacks "format": "{FORMAT}"')
    version = whole_number("version", document.pop("version", None), 1)
    if version > VERSION:
        raise ValueError(
            f"the scheme file has version {version}, and this gr-dbicm reads up to {VERSION}: "
            "upgrade it"
        )
    document.setdefault("recommended", None)
    _require_keys(document, (*_SIGNAL_KEYS, "recommended"))
    if not isinstance(document["delays"], list):
        raise ValueError(f"delays is {show(document['delays'])}, and must be a list")
    return {
        **document,
        "code": _read_code(document["code"]),
        "constellation": _read_points(document["constellation"]),
        "interleaver": _read_interleaver(document["interleaver"], len(document["delays"])),
    }


def outline_from_text(text: str) -> dict[str, Any]:
    """Of a file that is known to be sound. In place of the code, it gives the bits sent."""
    document = parse_json(text)
    if isinstance(code := document["code"], dict):
        sent_bits = code["columns"] - len(code["punctured"])
    else:
        sent_bits = (built := standards.build(code)).n - len(built.punctured)
    return document | {
        "constellation": _read_points(document["constellation"]),
        "sent_bits": sent_bits,
    }


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the key {show(key)} appears twice")
        entries[key] = value
    return entries


def _require_keys(entries: dict[str, Any], keys: tuple[str, ...]) -> None:
    for key in entries:
        one_of("key", key, keys)
    for key in keys:
        if key not in entries:
            raise ValueError(f"the key {key!r} is missing")


def _code_entry(code: Code) -> Any:
    if standards.is_name(code.name) and code == standards.build(code.name):
        return code.name
    matrix = code.parity_check
    found = plain_circulants(matrix)
    values = (code.name, code.n, matrix.shape[0], found.size, code.punctured, found.blocks.ravel())
    return dict(zip(_CODE_KEYS, values, strict=True))


def _read_code(entry: Any) -> Code:
    if not isinstance(entry, dict):  # only a name: a scheme file never refers to another file
        return standards.build(entry)
    _require_keys(entry, _CODE_KEYS)
    columns, rows, size = (whole_number(key, entry[key], 1) for key in _CODE_KEYS[1:4])
    numbers = integer_array("circulants", entry["circulants"])
    check_size(columns, rows, len(numbers) // 3 * size)
    if columns % size or rows % size or len(numbers) % 3:
        raise ValueError(
            f"circulant_size {size} must divide {columns} columns and {rows} rows, "
            f"and circulants must hold triples, not {len(numbers)} numbers"
        )
    blocks = numbers.reshape(-1, 3)
    limits = (rows // size, columns // size, size)
    for block in blocks[((blocks < 0) | (blocks >= limits)).any(axis=1)]:
        raise ValueError(f"the circulant {show(block)} is out of range: the limits are {limits}")
    matrix = binary_matrix(*expand(blocks, size), (rows, columns))
    return Code(matrix, entry["punctured"], name=str(entry["name"]))


def _label_runs(interleaver: str | Array, m: int) -> dict[str, Any] | None:
    """The interleaver's short form, if it has one."""
    if isinstance(interleaver, str):
        return None
    label_bits = np.argsort(interleaver) // -(-len(interleaver) // m)
    starts = np.flatnonzero(np.diff(label_bits, prepend=-1))
    counts = np.diff(starts, append=len(label_bits))
    piece = int(np.gcd.reduce(np.r_[counts, np.flatnonzero(np.diff(interleaver) != 1) + 1]))
    if (
        2 * len(starts) >= len(label_bits)
        or (prng.interleaver(label_bits, piece) != interleaver).any()
    ):
        return None
    return {"label_runs": np.column_stack([label_bits[starts], counts]).ravel(), "piece": piece}


def _read_interleaver(entry: Any, m: int) -> Any:
    if not isinstance(entry, dict):
        return entry
    _require_keys(entry, ("label_runs", "piece"))
    piece = whole_number("piece", entry["piece"], 1, MAX_LENGTH)
    runs = integer_array("label_runs", entry["label_runs"])
    label_bits, counts = runs[::2], runs[1::2]
    if len(runs) % 2 or not len(runs):
        raise ValueError(f"label_runs must hold pairs, not {len(runs)} numbers")
    for bit, count in zip(label_bits.tolist(), counts.tolist(), strict=True):
        whole_number("a label bit in label_runs", bit, 0, m - 1)
        if whole_number("a count in label_runs", count, 1, MAX_LENGTH) % piece:
            raise ValueError(f"the count {count} in label_runs is no multiple of piece {piece}")
    total = whole_number(
        "the sum of the counts in label_runs", sum(map(int, counts)), 1, MAX_LENGTH
    )
    assigned = np.repeat(label_bits, counts)
    if (np.sort(assigned) != np.arange(total) // -(-total // m)).any():
        raise ValueError(
            f"label_runs gives the label bits {np.bincount(assigned, minlength=m).tolist()} bits, "
            f"and each must have a slot's {-(-total // m)}, as far as they go"
        )
    return prng.interleaver(assigned, piece)


def _square(axis: Array) -> Array:
    return (axis[:, None] + 1j * axis).ravel()


def _read_points(entry: Any) -> str | list[complex]:
    if isinstance(entry, dict):
        _require_keys(entry, ("axis",))
        if not isinstance(axis := entry["axis"], list) or len(axis) ** 2 > 2**MAX_LABEL_BITS:
            most = math.isqrt(2**MAX_LABEL_BITS)
            raise ValueError(f"axis is {show(axis)}, and must be a list of at most {most} levels")
        return list(_square(np.array([real_number("a level", x, -1e30, 1e30) for x in axis])))
    if not isinstance(entry, list):
        return known_name("constellation", entry, built_in.names())
    for pair in entry:
        if not isinstance(pair, list) or len(pair) != 2:
            raise ValueError(f"the point {show(pair)} must be a pair [I, Q]")
    return [complex(*(real_number("a coordinate", x, -1e30, 1e30) for x in pair)) for pair in entry]
