# SPDX-License-Identifier: GPL-3.0-or-later
"""The text that Octave's `save` writes by default, often under the name of a MAT-file."""

import re

import numpy as np

from .variables import Variables, decoding, from_ones

_VARIABLE = re.compile(r"^# name: (.*)\n(?=# type: )", re.MULTILINE)


def is_octave_file(text: str) -> bool:
    return bool(_VARIABLE.search(text))


def read_octave(text: str) -> Variables:
    variables: Variables = {}
    _, *parts = _VARIABLE.split(text)
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        facts = dict(re.findall(r"^# (\w+): (.*)", body, re.MULTILINE))
        kind = facts["type"].removeprefix("global ").strip()
        if not re.fullmatch(r"(sparse )?(bool |float |u?int\d+ )?matrix", kind):
            continue
        while name in variables:  # the fields of two structs, or the elements of a cell
            name += "+"
        with decoding("Octave"):
            numbers = np.array(re.sub(r"#.*", "", body).replace("NA", "nan").split(), np.float64)
            if "ndims" in facts:
                shape, values = np.split(numbers, [int(facts["ndims"])])
                variables[name] = values.reshape(shape.astype(np.int64), order="F")
                continue
            size = int(facts["rows"]), int(facts["columns"])
            if kind.startswith("sparse"):
                ones = numbers.reshape(int(facts["nnz"]), 3)
                rows, columns = ones[:, :2].astype(np.int64).T - 1
                variables[name] = from_ones(ones[:, 2], rows, columns, size)
            else:
                variables[name] = numbers.reshape(size)
    return variables
