# SPDX-License-Identifier: GPL-3.0-or-later
"""Code files. The first line of numbers tells an alist from a .qc file."""

from pathlib import Path

from ..files import FilePath, blaming, read_text, write_text
from .alist import alist_text, read_alist
from .code import Code
from .number_lines import NumberLines
from .qc import qc_text, read_qc


def write_code(code: Code, path: FilePath) -> None:
    write_text(path, qc_text(code) if Path(path).suffix.lower() == ".qc" else alist_text(code))


def read_code(path: FilePath) -> Code:
    with blaming(path):
        lines = NumberLines(read_text(path))
        header = lines.take("the header")
        if len(header) == 2:
            return read_alist(header, lines, Path(path).name)
        if len(header) == 3:
            return read_qc(header, lines, Path(path).name)
        raise lines.error(
            f"the header has {len(header)} numbers: "
            "an alist starts with `N M`, and a .qc file with `columns rows Z`"
        )
