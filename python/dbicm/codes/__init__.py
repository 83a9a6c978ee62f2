# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary LDPC codes: built in, from a file, or from a matrix."""

from __future__ import annotations  # so that help() shows the short names of types

import os
import re
import warnings
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..storage.files import FilePath, blaming, require_file
from ..storage.paths import expand
from . import standards
from .bare_matrix import parity_check_from, transposition_hint, warn_if_transposed
from .code import Code, circulants_of, encoding_plan, unrecoverable_bits, with_punctured
from .formats import read_matrix
from .matrix import PuncturedMatrix
from .standards import nr

__all__ = ["Code", "CodeSource", "circulants_of", "encoding_plan", "load_code"]

CodeSource = Code | FilePath | ArrayLike


def load_code(
    source: CodeSource, punctured: ArrayLike | None = None, *, circulant_size: int | None = None
) -> Code:
    """Returns an LDPC code.

    Args:
        source: A built-in name such as "dvbs2-normal-2/3", "wifi-1944-1/2" or "nr-bg1-8448-12672",
            a parity-check matrix from SciPy or NumPy, or the path of one: alist, .qc, MATLAB,
            .npy, .npz, text or CSV, with or without gzip. "codes.mat:H2" names a variable.
        punctured: Positions in the codeword that are not sent, counted from 0. They replace any
            that the source names.
        circulant_size: Makes the matrix a base matrix: each entry is the right shift of an
            identity matrix of this size, or -1 for a block of zeros.
    """
    if isinstance(source, str) and not os.path.exists(source):
        source = standards.respelt_name(source)
    if isinstance(source, str) and standards.is_name(source):
        source = standards.build(source)
        if source.rate > nr.SAFE_RATE and unrecoverable_bits(source):
            warnings.warn(
                f"{source.name} sends so few parity bits that no codeword will decode, even with "
                "no noise: send more",
                stacklevel=2,
            )
    if isinstance(source, Code):
        _refuse_size(circulant_size, f"the code {source.name}")
        code = source
    elif isinstance(source, str | os.PathLike):
        path, variable = _located(source)
        with blaming(path):
            stored = read_matrix(path, variable, of_shifts=circulant_size is not None)
            if isinstance(stored, PuncturedMatrix):
                _refuse_size(circulant_size, "an alist or a .qc file")
                code = Code(*stored, name=Path(source).name)
            else:
                code = _from_bare(stored, circulant_size, Path(source).name, f"{path}: ")
    else:
        code = _from_bare(source, circulant_size, "custom", "")
    return code if punctured is None else with_punctured(code, punctured)


def _located(source: FilePath) -> tuple[FilePath, str | None]:
    """The file, and the variable in it."""
    text = os.fspath(source)
    if not expand(text).exists():
        path, _, variable = text.rpartition(":")
        if path and expand(path).is_file():
            return path, variable
        if re.fullmatch(r"(nr|5g)[^.]*", text, re.IGNORECASE):
            nr.parse(text)  # says what is wrong with the name
    require_file("code", source, standards.names())
    return source, None


def _from_bare(given: Any, circulant_size: int | None, name: str, prefix: str) -> Code:
    matrix = parity_check_from(given, circulant_size)
    try:
        code = Code(matrix, name=name)
    except ValueError as error:
        raise ValueError(
            ": ".join(filter(None, [str(error), transposition_hint(matrix)]))
        ) from None
    warn_if_transposed(matrix, code.k, prefix)
    return code


def _refuse_size(circulant_size: int | None, what: str) -> None:
    if circulant_size is not None:
        raise ValueError(f"a circulant size is only for a base matrix of shifts, not for {what}")
