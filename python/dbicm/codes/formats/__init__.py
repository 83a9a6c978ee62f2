# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of parity-check matrices. The first line of numbers tells an alist from a .qc file."""

from pathlib import Path

from ...files import FilePath, read_text, write_text
from ..matrix import PuncturedMatrix
from .alist import alist_text, read_alist
from .number_lines import NumberLines
from .qc import qc_text, read_qc


def write_matrix(stored: PuncturedMatrix, path: FilePath) -> None:
    write_text(path, (qc_text if Path(path).suffix.lower() == ".qc" else alist_text)(*stored))


def read_matrix(path: FilePath) -> PuncturedMatrix:
    """Use it inside `blaming(path)`."""
    lines = NumberLines(read_text(path))
    header = lines.take("the header")
    if len(header) == 2:
        return read_alist(header, lines)
    if len(header) == 3:
        return read_qc(header, lines)
    raise lines.error(
        f"the header has {len(header)} numbers: "
        "an alist starts with `N M`, and a .qc file with `columns rows Z`"
    )
