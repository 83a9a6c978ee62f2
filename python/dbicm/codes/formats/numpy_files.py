# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz, and the .npz of SciPy's sparse matrices. Nothing is ever unpickled."""

import io
import math
import zipfile
from functools import partial
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from ...arguments import Array
from ...storage.limits import PIECE_BYTES, check_file_size, mapped, spooled
from ..matrix import check_size
from .variables import Matrix, Variables, decoding, dense, from_compressed_rows, from_ones

NPY, NPZ = b"\x93NUMPY", b"PK\x03\x04"
_SPARSE_PARTS = {"format", "shape", "data"}
_PICKLED = (
    "the array is pickled, and a pickle could run code: save a sparse matrix with "
    "scipy.sparse.save_npz, and a dense one as numbers"
)


def read_npy(data: memoryview) -> Matrix:
    if (array := _unless_pickled(data)) is None:
        raise ValueError(_PICKLED)
    return array


def _unless_pickled(data: memoryview, is_part: bool = False) -> Matrix | None:
    """np.load would allocate whatever the header claims. `is_part` is of a sparse matrix."""
    file = io.BytesIO(data[:PIECE_BYTES])
    with decoding("NumPy"):
        is_first = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, by_columns, dtype = read_header(file)
        if dtype.hasobject:
            return None
        found, due = len(data) - file.tell(), math.prod(shape) * dtype.itemsize
        if found != due:
            raise ValueError(f"it has {found} bytes of numbers, and its header says {due}")
        values = np.frombuffer(data, dtype, offset=file.tell())
        if is_part:
            return values.reshape(shape, order="F" if by_columns else "C")
        return dense(values, shape, by_columns)


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> memoryview:
    with spooled(iter(partial(archive.open(entry).read, PIECE_BYTES), b"")) as content:
        return mapped(content)


def read_npz(file: BinaryIO) -> Matrix | Variables:
    with decoding(".npz"), zipfile.ZipFile(file) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        check_file_size(sum(entry.file_size for entry in entries))
        members = {e.filename[:-4]: _member(archive, e) for e in entries}
    if not members:
        raise ValueError(
            "the file is a zip archive with no NumPy arrays: "
            "unpack it, or if it is a spreadsheet, save it as CSV"
        )
    read = {
        name: _unless_pickled(member, set(members) >= _SPARSE_PARTS)
        for name, member in members.items()
    }
    arrays = {name: array for name, array in read.items() if array is not None}
    if set(arrays) >= _SPARSE_PARTS:
        with decoding(".npz"):
            rows, columns = map(int, arrays["shape"])
        check_size(columns, rows)
        with decoding(".npz"):
            return _sparse(arrays, rows, columns)
    if len(arrays) < len(read) and not any(array.ndim == 2 for array in arrays.values()):
        raise ValueError(_PICKLED)
    return arrays


def _sparse(arrays: dict[str, Array], rows: int, columns: int) -> Matrix:
    kind, values = str(arrays["format"].astype(str)), arrays["data"]
    if kind == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return from_ones(values, places[0], places[1], (rows, columns))
    if kind == "dia":
        return sparse.dia_matrix((values, arrays["offsets"]), shape=(rows, columns)).tocoo()
    parts = values, arrays["indices"], arrays["indptr"]
    if kind == "bsr":
        from_compressed_rows(np.ones(len(values)), *parts[1:], columns // values.shape[2])
        return sparse.bsr_matrix(parts, shape=(rows, columns)).tocoo()
    matrix = from_compressed_rows(*parts, {"csr": columns, "csc": rows}[kind])
    matrix = matrix.T if kind == "csc" else matrix
    if matrix.shape != (rows, columns):
        raise ValueError("the indices of a sparse matrix disagree with its shape")
    return matrix
