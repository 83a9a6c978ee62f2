# SPDX-License-Identifier: GPL-3.0-or-later
"""The real arrays in a MAT-file, dense or sparse, and those in its structs and cells.

SciPy's reader of version 5 to 7 can crash the process on a damaged file, and inflates without a
limit. Its reader of version 4 is plain Python, and is used for sparse matrices.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator

import numpy as np

from ...arguments import Array, as_list
from ...storage.limits import PIECE_BYTES, check_file_size, mapped, slices_of, spooled
from .variables import Matrix, Variables, decoding, dense, from_compressed_rows, unless_oversized

HEADER_BYTES = 128
# Types of data elements, and classes of arrays, from MathWorks' "MAT-File Format".
NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, SPARSE, DENSE = 1, 2, 5, range(6, 16)
OLD_NUMBERS, OLD_DENSE, OLD_SPARSE = ("f8", "f4", "i4", "i2", "u2", "u1"), 0, 2  # of version 4
COMPLEX, LOGICAL = 0x800, 0x200

Element = tuple[int, memoryview]  # its type and its bytes


def is_mat_file(data: bytes) -> bool:
    has_header = data[124:HEADER_BYTES] in (b"\0\1IM", b"\1\0MI")
    return has_header or data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")) or _is_old(data)


def _is_old(data: bytes) -> bool:
    """Version 4 starts with a type, the rows, the columns, a flag and the length of a name."""
    if len(data) < 20:
        return False
    headers = (
        (struct.unpack_from(f"{order}5I", data), base) for order, base in (("<", 0), (">", 1000))
    )
    return any(0 <= h[0] - base < 53 and h[3] < 2 and 1 < h[4] < 65 for h, base in headers)


def read_mat(data: memoryview) -> Variables:
    head = bytes(data[:HEADER_BYTES])
    if head.startswith(b"MATLAB 7.3"):
        raise ValueError(
            "this is a MATLAB 7.3 file, which is HDF5 and which neither this nor SciPy's loadmat "
            "reads: in MATLAB, save it again with save('code.mat', 'H', '-v7')"
        )
    with decoding("MATLAB"):
        if _is_old(head):
            return _read_old(data)
        order = {b"IM": "<", b"MI": ">"}.get(head[126:])
        if order is None:
            raise ValueError("its header names no byte order")
        return dict(_Reader(order).variables(data[HEADER_BYTES:]))


def _read_old(data: memoryview) -> Variables:
    from scipy.io import loadmat

    variables: Variables = {}
    while len(data):
        order = "<" if 0 <= struct.unpack_from("<i", data)[0] < 53 else ">"
        kind, rows, columns, is_complex, name_bytes = struct.unpack_from(f"{order}5I", data)
        number, start = np.dtype(order + OLD_NUMBERS[kind % 100 // 10]), 20 + name_bytes
        end = start + rows * columns * number.itemsize * (1 + is_complex)
        name, values = _text(data[20:start]), np.frombuffer(data[start:end], number)
        if kind % 10 == OLD_DENSE and not is_complex:
            variables[name] = dense(values, (rows, columns), by_columns=True)
        elif kind % 10 == OLD_SPARSE:
            with warnings.catch_warnings(action="error"):
                (found,) = loadmat(io.BytesIO(data[:end])).values()
            variables |= {name: found} if found.dtype.kind in "biuf" else {}
        elif end > len(data):
            raise ValueError("a variable is longer than the file")
        data = data[end:]
    return variables


class _Reader:
    def __init__(self, byte_order: str):
        self._order = byte_order
        self._inflated = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Matrix]]:
        for kind, body in self._elements(data):
            if kind == COMPRESSED:
                kind, body = next(self._elements(self._inflate(body)))
            if kind != MATRIX:
                raise ValueError(f"an element of type {kind} stands where a variable is due")
            yield from self._arrays(body, None)

    def _inflate(self, body: memoryview) -> memoryview:
        with spooled(self._inflated_pieces(body)) as content:
            return mapped(content)

    def _inflated_pieces(self, body: memoryview) -> Iterator[bytes]:
        inflater = zlib.decompressobj()
        for part in slices_of(np.frombuffer(body, np.uint8)):
            packed = part.tobytes()
            while not inflater.eof and (piece := inflater.decompress(packed, PIECE_BYTES)):
                packed = inflater.unconsumed_tail
                self._inflated += len(piece)
                check_file_size(self._inflated)
                yield piece
        if not inflater.eof:
            raise ValueError("a compressed variable has no end")

    def _elements(self, data: memoryview) -> Iterator[Element]:
        while len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data)
            if kind >> 16:  # up to four bytes fit in the tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
            else:
                start, end = 8, 8 + size + (0 if kind == COMPRESSED else -size % 8)
            if start + size > min(len(data), end):
                raise ValueError("a variable is longer than what holds it")
            yield kind, data[start : start + size]
            data = data[end:]

    def _numbers(self, element: Element) -> Array:
        kind, body = element
        if kind not in NUMBERS:
            raise ValueError(f"an element of type {kind} stands where numbers are due")
        return np.frombuffer(body, self._order + NUMBERS[kind])

    def _arrays(self, body: memoryview, name: str | None) -> Iterator[tuple[str, Matrix]]:
        """One inside a struct or a cell has no name of its own, and is given one."""
        if not len(body):
            return
        parts = self._elements(body)
        flags = int(self._numbers(next(parts))[0])
        kind = flags & 0xFF
        if flags & COMPLEX or kind not in (CELL, STRUCT, SPARSE, *DENSE):
            return
        shape = as_list(self._numbers(next(parts)))
        own_name = _text(next(parts)[1])
        if not (name := name or own_name):  # the workspace of function handles
            return
        if kind in DENSE:
            yield name, dense(self._numbers(next(parts)), shape, by_columns=True)
        elif kind == SPARSE:
            yield (
                name,
                unless_oversized(shape, lambda: self._sparse(parts, shape, bool(flags & LOGICAL))),
            )
        elif kind == CELL:
            for index, (_, cell) in enumerate(parts, 1):
                yield from self._arrays(cell, f"{name}{{{index}}}")
        else:
            length, names = int(self._numbers(next(parts))[0]), next(parts)[1]
            fields = [_text(names[i : i + length]) for i in range(0, len(names), length or 1)]
            for index, (_, value) in enumerate(parts):
                item, field = divmod(index, len(fields))
                owner = name if math.prod(shape) == 1 else f"{name}({item + 1})"
                yield from self._arrays(value, f"{owner}.{fields[field]}")

    def _sparse(self, parts: Iterator[Element], shape: list[int], is_logical: bool) -> Matrix:
        rows, starts = self._numbers(next(parts)), self._numbers(next(parts))
        kind, body = next(parts)
        if len(shape) != 2 or len(starts) != shape[1] + 1:
            raise ValueError("the indices of a sparse matrix disagree with its shape")
        if is_logical and len(body) < 8 * starts[-1]:  # MATLAB writes bytes, and calls them doubles
            kind = 2
        return from_compressed_rows(self._numbers((kind, body)), rows, starts, shape[0]).T


def _text(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")
