# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of parity-check matrices. The content tells the format, not the name."""

import gzip
import io
from pathlib import Path

from ...storage.files import FilePath, read_limited, text_of, write_text
from ...storage.paths import open_input
from ..matrix import PuncturedMatrix
from . import matlab, numpy_files, octave, table
from .alist import alist_text, read_alist, refuse_non_binary
from .number_lines import NumberLines
from .qc import qc_text, read_qc
from .variables import Matrix, Variables, choose, decoding

_GZIP = b"\x1f\x8b"
_UNREAD = {
    b"BZh": "is compressed with bzip2: unpack it, or use gzip",
    b"\xfd7zXZ": "is compressed with xz: unpack it, or use gzip",
    b"\x89HDF": "is HDF5: save it with `save -v7` in Octave, or as .npz",
    b"%%MatrixMarket": "is in Matrix Market format: give load_code what scipy.io.mmread returns",
    b"\xd0\xcf\x11\xe0": "is a spreadsheet: save it as CSV",
    **dict.fromkeys(
        (bytes([0x80, protocol]) for protocol in range(2, 6)),
        "is a pickle, which could run code: save the matrix with numpy.save or sparse.save_npz",
    ),
}


def write_matrix(stored: PuncturedMatrix, path: FilePath) -> None:
    write_text(path, (qc_text if Path(path).suffix.lower() == ".qc" else alist_text)(*stored))


def read_matrix(path: FilePath, variable: str | None, of_shifts: bool) -> PuncturedMatrix | Matrix:
    """A bare matrix comes back unchecked. Use it inside `blaming(path)`.

    `variable` names one of several matrices, and `of_shifts` says that a base matrix is sought.
    """
    content = _read(_unpacked(path))
    if isinstance(content, dict):
        return choose(content, variable, of_shifts)
    if variable is not None:
        raise ValueError(f"the file has no variables, so none is named {variable!r}")
    return content


def _unpacked(path: FilePath) -> bytes:
    with open_input(path) as file:
        data = read_limited(file)
    if not data.startswith(_GZIP):
        return data
    with decoding("gzip"):
        return read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))


def _read(data: bytes) -> PuncturedMatrix | Matrix | Variables:
    for mark, cause in _UNREAD.items():
        if data.startswith(mark):
            raise ValueError(f"the file {cause}")
    if data.startswith(numpy_files.NPY):
        return numpy_files.read_npy(data)
    if data.startswith(numpy_files.NPZ):
        return numpy_files.read_npz(data)
    if matlab.is_mat_file(data):
        return matlab.read_mat(data)
    text = text_of(io.BytesIO(data))
    if octave.is_octave_file(text):
        return octave.read_octave(text)
    if table.is_table(text):
        return table.read_table(text)
    lines = NumberLines(text)
    header = lines.take("the header")
    if len(header) == 2:
        return read_alist(header, lines)
    if len(header) == 3:
        refuse_non_binary(NumberLines(text))
        return read_qc(header, lines)
    raise lines.error(
        f"the header has {len(header)} numbers: "
        "an alist starts with `N M`, and a .qc file with `columns rows Z`"
    )
