# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary LDPC codes: built in, from a file, or from a matrix."""

import os
import re
from pathlib import Path

from numpy.typing import ArrayLike

from ..files import FilePath, blaming, require_file
from . import standards
from .code import Code, circulants_of, encoding_plan
from .formats import read_matrix

__all__ = ["Code", "CodeSource", "circulants_of", "encoding_plan", "load_code"]

CodeSource = Code | FilePath | ArrayLike


def load_code(source: CodeSource, punctured: ArrayLike | None = None) -> Code:
    """Returns an LDPC code.

    Args:
        source: A built-in name such as "dvbs2-normal-2/3", the path of an alist or .qc file, or a
            parity-check matrix from SciPy or NumPy.
        punctured: Positions in the codeword that are not sent, counted from 0. They replace any
            that the source names.
    """
    if isinstance(source, Code):
        code = source
    elif isinstance(source, str) and standards.is_name(source):
        code = standards.build(source)
    elif isinstance(source, str | os.PathLike):
        if isinstance(source, str) and _is_meant_for_nr(source):
            standards.nr.parse(source)  # says what is wrong with it
        require_file("code", source, standards.names())
        with blaming(source):
            code = Code(*read_matrix(source), name=Path(source).name)
    else:
        return Code(source, () if punctured is None else punctured)
    return code if punctured is None else Code(code.parity_check, punctured, name=code.name)


def _is_meant_for_nr(text: str) -> bool:
    return bool(re.fullmatch(r"(nr|5g)[^.]*", text, re.IGNORECASE)) and not os.path.exists(text)
