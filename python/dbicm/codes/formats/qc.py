# SPDX-License-Identifier: GPL-3.0-or-later
"""AFF3CT's .qc format: `columns rows Z`, the right shifts, and the block columns that are sent."""

import numpy as np
from scipy import sparse

from ...arguments import Array
from ..circulants import expand, plain_circulants
from ..matrix import PuncturedMatrix, binary_matrix, check_size
from .number_lines import NumberLines

MAX_WRITTEN_BLOCKS = 2**24


def qc_text(matrix: sparse.csr_matrix, punctured: Array) -> str:
    sent = np.ones(matrix.shape[1], np.intp)
    sent[punctured] = 0
    # The format has one shift a block, and punctures only whole blocks.
    found = plain_circulants(
        matrix, int(np.gcd.reduce(np.r_[0, np.flatnonzero(np.diff(sent)) + 1]))
    )
    if len(np.unique(found.blocks[:, :2], axis=0)) < len(found.blocks):
        found = plain_circulants(matrix, 1)
    rows, columns = matrix.shape[0] // found.size, matrix.shape[1] // found.size
    if rows * columns > MAX_WRITTEN_BLOCKS:
        raise ValueError("the matrix is not made of plain circulants: write it as an alist")
    shifts = np.full((rows, columns), -1, np.int32)
    shifts[found.blocks[:, 0], found.blocks[:, 1]] = found.blocks[:, 2]
    lines = [[columns, rows, found.size], [], *shifts.tolist()]
    if len(punctured):
        lines += [[], sent[:: found.size].tolist()]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def read_qc(header: list[int], lines: NumberLines) -> PuncturedMatrix:
    columns, rows, size = header
    try:
        if size < 1:
            raise ValueError(f"the circulant size is {size}, and must be at least 1")
        check_size(columns * size, rows * size)
    except ValueError as error:
        raise lines.error(str(error)) from None

    base: list[Array] = []
    block_count = 0
    for row in range(rows):
        shifts = lines.take_array(f"block row {row + 1} of {rows}")
        if len(shifts) != columns:
            raise lines.error(f"block row {row + 1} has {len(shifts)} shifts, not {columns}")
        for shift in shifts[(shifts < -1) | (shifts >= size)]:
            raise lines.error(f"the shift {shift} is out of the range -1 to {size - 1}")
        base.append(shifts.astype(np.int32))
        block_count += int(np.count_nonzero(base[-1] >= 0))
        check_size(columns * size, rows * size, block_count * size)

    sent = next(iter(lines), [1] * columns)
    if len(sent) != columns or not set(sent) <= {0, 1}:
        raise lines.error(
            f"after its {rows} block rows the file may hold only a line of {columns} zeros and ones"
        )
    if next(iter(lines), None):
        raise lines.error("there are numbers after the line of the block columns that are sent")
    table = np.array(base)
    ones = expand(np.c_[np.argwhere(table >= 0), table[table >= 0]], size)
    punctured = np.flatnonzero(np.repeat(sent, size) == 0)
    return PuncturedMatrix(binary_matrix(*ones, (rows * size, columns * size)), punctured)
