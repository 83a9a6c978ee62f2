# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheme file: Scheme's arguments as JSON. docs/formats.md describes it."""

import json
from typing import Any

import numpy as np

from .checks import integer_array, one_of, real_number, show, whole_number
from .codes import Code, standards
from .codes.circulants import expand, plain_circulants
from .codes.matrix import binary_matrix, check_size
from .constellations import built_in

FORMAT = "gr-dbicm scheme"
VERSION = 1
_SIGNAL_KEYS = ("constellation", "delays", "frame_slots", "scramble", "code", "interleaver")
_CODE_KEYS = ("name", "columns", "rows", "circulant_size", "punctured", "circulants")


def to_text(arguments: dict[str, Any]) -> str:
    document = {"format": FORMAT, "version": VERSION, "recommended": arguments["recommended"]}
    document |= {key: arguments[key] for key in _SIGNAL_KEYS}
    document["code"] = _code_entry(arguments["code"])
    if not isinstance(points := document["constellation"], str):
        document["constellation"] = np.column_stack([points.real, points.imag])
    entries = (
        f'  "{key}": {json.dumps(value, default=np.ndarray.tolist, separators=(",", ":"))}'
        for key, value in document.items()
    )
    return "{\n" + ",\n".join(entries) + "\n}\n"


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


def _read_points(entry: Any) -> str | list[complex]:
    if not isinstance(entry, list):
        return one_of("constellation", entry, built_in.names())
    for pair in entry:
        if not isinstance(pair, list) or len(pair) != 2:
            raise ValueError(f"the point {show(pair)} must be a pair [I, Q]")
    return [complex(*(real_number("a coordinate", x, -1e30, 1e30) for x in pair)) for pair in entry]
