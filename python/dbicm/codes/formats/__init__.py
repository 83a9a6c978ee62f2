# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of parity-check matrices. The content tells the format, not the name."""

import gzip
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ...storage.files import FilePath, text_pieces, write_text
from ...storage.limits import PIECE_BYTES, limited, mapped, spooled
from ...storage.paths import open_input
from ..matrix import PuncturedMatrix
from . import matlab, numpy_files, octave, table
from .alist import alist_text, read_alist, refuse_non_binary
from .number_lines import NumberLines
from .qc import qc_text, read_qc
from .table_size import check_table_size
from .variables import Matrix, Variables, choose, decoding, usable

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
    with ExitStack() as stack:
        content = _read(_unpacked(path, stack))
    if isinstance(content, dict):
        return usable(choose(content, variable, of_shifts))
    if variable is not None:
        raise ValueError(f"the file has no variables, so none is named {variable!r}")
    return usable(content)


def _unpacked(path: FilePath, stack: ExitStack) -> BinaryIO:
    file = stack.enter_context(limited(stack.enter_context(open_input(path))))
    if file.read(len(_GZIP)) != _GZIP:
        return file
    file.seek(0)
    with decoding("gzip"):
        return stack.enter_context(spooled(iter(partial(gzip.open(file).read, PIECE_BYTES), b"")))


def _read(file: BinaryIO) -> PuncturedMatrix | Matrix | Variables:
    """No reader holds much of the file before it knows that the matrix is within the limits."""
    file.seek(0)
    head = file.read(matlab.HEADER_BYTES)
    for mark, cause in _UNREAD.items():
        if head.startswith(mark):
            raise ValueError(f"the file {cause}")
    if head.startswith(numpy_files.NPY):
        return numpy_files.read_npy(mapped(file))
    if head.startswith(numpy_files.NPZ):
        return numpy_files.read_npz(file)
    if matlab.is_mat_file(head):
        return matlab.read_mat(mapped(file))
    opening = next(text_pieces(file))
    if octave.is_octave_file(opening):
        return octave.read_octave(text_pieces(file))
    if table.is_table(opening):
        check_table_size(text_pieces(file), opening)
        return table.read_table("".join(text_pieces(file)))
    lines = NumberLines(text_pieces(file))
    header = lines.take("the header")
    if len(header) == 2:
        return read_alist(header, lines)
    if len(header) == 3:
        refuse_non_binary(NumberLines(text_pieces(file)))
        return read_qc(header, lines)
    raise lines.error(
        f"the header has {len(header)} numbers: "
        "an alist starts with `N M`, and a .qc file with `columns rows Z`"
    )
