# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of arguments. Each error names the value and what is allowed."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .installation import check_numpy

check_numpy()  # here, since all that computes imports this module

Array = NDArray[Any]


def unwrapped(value: object) -> object:
    """The number in an array of one: NumPy leaves 0-d arrays, and loadmat gives shape (1, 1)."""
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def flattened(values: object) -> Array:
    """An array that is a column or a row becomes flat. The caller checks the shape and the type."""
    try:
        array = np.asarray(values)
    except ValueError:
        return np.asarray(None)
    is_line = array.ndim > 1 and array.size == max(array.shape)
    return array.ravel() if is_line and not isinstance(values, list) else array


def whole_number(name: str, value: object, minimum: int, maximum: int = 2**31 - 1) -> int:
    value = unwrapped(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if minimum <= number <= maximum and number == int(number):
            return int(number)
    raise ValueError(
        f"{name} is {show(value)}, and must be a whole number from {minimum} to {maximum}"
    )


def real_number(name: str, value: object, minimum: float, maximum: float = math.inf) -> float:
    value = unwrapped(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and minimum <= number <= maximum:
            return number
    limits = f"of at least {minimum}" if maximum == math.inf else f"from {minimum} to {maximum}"
    raise ValueError(f"{name} is {show(value)}, and must be a finite number {limits}")


def flag(name: str, value: object) -> bool:
    value = unwrapped(value)
    if isinstance(value, int | np.bool_) and value in (0, 1):
        return bool(value)
    raise ValueError(f"{name} is {show(value)}, and must be True or False")


def tag_key(name: str, value: object) -> str:
    if isinstance(value, str) and value:
        return value
    raise ValueError(f"{name} is {show(value)}, and must be the key of a tag, such as 'packet_len'")


def optional_tag_key(name: str, value: object) -> str:
    """GRC gives an empty text where Python gives None."""
    return "" if value is None or (isinstance(value, str) and not value) else tag_key(name, value)


def respelt(text: str, names: Collection[str]) -> str:
    """The name that `text` means in any letter case, as 16qam for 16-QAM, or else `text` itself."""

    def bare(name: str) -> str:
        return re.sub(r"[-_ ]", "", name.lower())

    return text if text in names else next((n for n in names if bare(n) == bare(text)), text)


def one_of(name: str, value: object, allowed: Collection[str]) -> str:
    if isinstance(value, str) and value in allowed:
        return value
    raise ValueError(f"unknown {name} {show(value)}: {choices(str(value), allowed)}")


def known_name(name: str, value: object, allowed: Collection[str]) -> str:
    """As `one_of`, in any letter case. It returns the name's own spelling."""
    return one_of(name, respelt(value, allowed) if isinstance(value, str) else value, allowed)


def choices(value: str, allowed: Collection[str]) -> str:
    if len(allowed) <= 10:
        return f"choose from {', '.join(allowed)}"
    nearest = difflib.get_close_matches(value.lower(), allowed, n=6, cutoff=0)
    return f"the nearest names are {', '.join(nearest)}, and `dbicm info` lists them all"


def optional_noise_power(value: object) -> float | None:
    return None if value is None else real_number("noise_power", value, 0, 1e30)


def noise_power_array(values: object, count: int) -> Array:
    """One N0 for each of `count` symbols, as float32. What overflows is infinite, and erases."""
    array = flattened(values)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise ValueError(
            f"noise_power is {show(values)}, and must be a number or a flat array of real numbers"
        )
    if len(array) != count:
        raise ValueError(f"noise_power has {len(array)} values, and needs {count}: one a symbol")
    if (negative := np.flatnonzero(array < 0)).size:
        raise ValueError(
            f"noise_power holds {array[negative[0]]} at index {negative[0]}, and must hold no "
            "negative value: infinity or NaN erases a symbol"
        )
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)


def integer_array(name: str, values: object) -> Array:
    """As np.intp, since `bincount` and `repeat` take nothing wider on a 32-bit system.

    What is too large for that stays whole, for the caller's check of the range to name.
    """
    array = flattened(values)
    if array.ndim == 1 and array.dtype.kind in "iuf":
        for kind in (np.intp, np.int64):
            with np.errstate(invalid="ignore"):
                integers: Array = array.astype(kind)
            if np.array_equal(integers, array):
                return integers
    raise ValueError(f"{name} is {show(values)}, and must be a list of whole numbers")


def bit_array(name: str, values: ArrayLike) -> Array:
    if isinstance(values, bytes | bytearray):
        raise ValueError(f"{name} must hold one bit an element: np.unpackbits gives that for bytes")
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim == 0:
        raise ValueError(f"{name} is {show(values)}, and must be an array of zeros and ones")
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise ValueError(f"{name} holds {array[wrong][0]}, and must hold only 0 and 1")
    return array.astype(np.uint8, copy=False)


def as_list(flat: Any) -> list[Any]:
    """Python's own numbers. In NumPy 2.2's types, `tolist` may also give a scalar or rows."""
    values: list[Any] = flat.tolist()
    return values


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def printable(name: str) -> str:
    """Spells out control characters, and the bytes of a file name that are not UTF-8."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in name)


def show(value: object) -> str:
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return f"an array of {value.dtype} with shape {value.shape}"
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    brief = reprlib.Repr()
    brief.maxlist = brief.maxtuple = 12
    brief.maxstring = 200
    return " ".join(brief.repr(value).split())
