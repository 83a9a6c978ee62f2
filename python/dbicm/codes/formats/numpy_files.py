# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz, and the .npz of SciPy's sparse matrices. Nothing is ever unpickled."""

import io
import math
import zipfile

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from ...arguments import Array
from ...storage.files import check_file_size
from ..matrix import check_size
from .variables import Matrix, Variables, decoding, from_compressed_rows, from_ones

NPY, NPZ = b"\x93NUMPY", b"PK\x03\x04"
_PICKLED = (
    "the array is pickled, and a pickle could run code: save a sparse matrix with "
    "scipy.sparse.save_npz, and a dense one as numbers"
)


def read_npy(data: bytes) -> Array:
    if (array := _unless_pickled(data)) is None:
        raise ValueError(_PICKLED)
    return array


def _unless_pickled(data: bytes) -> Array | None:
    """np.load would allocate whatever the header claims."""
    file = io.BytesIO(data)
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
        return values.reshape(shape, order="F" if by_columns else "C")


def read_npz(data: bytes) -> Matrix | Variables:
    with decoding(".npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = [entry for entry in archive.infolist() if entry.filename.endswith(".npy")]
        check_file_size(sum(entry.file_size for entry in entries))
        members = {e.filename[:-4]: archive.open(e).read(e.file_size) for e in entries}
    if not members:
        raise ValueError(
            "the file is a zip archive with no NumPy arrays: "
            "unpack it, or if it is a spreadsheet, save it as CSV"
        )
    read = {name: _unless_pickled(member) for name, member in members.items()}
    arrays = {name: array for name, array in read.items() if array is not None}
    if {"format", "shape", "data"} <= set(arrays):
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
