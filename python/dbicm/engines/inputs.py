# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks what a user gives the decoders."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import Array, flattened, noise_power_array, optional_noise_power, show, unwrapped
from ..codes.reception import Reception
from ..scheme import Scheme
from .stream import StreamDecoder

LOOKED_AT = 4096  # symbols
# Most of BPSK's LLRs have this many times the mean power of its real samples, from -3 dB up.
LLR_POWER = 1.6
BLIND_LLR_POWER = 8  # with no N0 to go by: samples so strong would be at -8 dB
ADVICE = "`receive_likelihoods` takes log-likelihoods, and `code.decode` takes LLRs"


def checked_symbols(
    scheme: Scheme, symbols: ArrayLike, noise_power: ArrayLike | None
) -> tuple[Array, float | None, Array | None]:
    """Returns the symbols in a row, and either their one N0 or each one's own."""
    grid = flattened(symbols)
    if grid.ndim == 0 or grid.dtype.kind not in "iufc":
        raise ValueError(f"symbols is {show(symbols)}, and must be an array of complex numbers")
    is_real = grid.dtype.kind != "c"
    if is_real and grid.ndim > 1 and scheme.constellation.imag.any():
        raise ValueError(
            f"symbols is a real array of the shape {grid.shape}, and must be complex, "
            f"as a flat array or a grid. {ADVICE}"
        )
    shared, each = None, None
    # Unlike a number, the array of a lone symbol may erase it.
    given = (
        noise_power if grid.size == 1 and flattened(noise_power).ndim else unwrapped(noise_power)
    )
    if given is None or np.isscalar(given):
        shared = optional_noise_power(noise_power)
    else:
        each = noise_power_array(_in_a_row(noise_power, grid), grid.size)
    samples = grid.ravel()
    if is_real and _look_like_llrs(scheme, samples, shared, each):
        warnings.warn(
            f"the symbols are real and look like LLRs, not samples. {ADVICE}", stacklevel=3
        )
    return samples, shared, each


def _in_a_row(noise_powers: ArrayLike | None, grid: Array) -> ArrayLike | None:
    powers = flattened(noise_powers)
    if grid.ndim == 1 or powers.ndim < 2:
        return noise_powers
    if powers.shape != grid.shape:
        raise ValueError(f"noise_power has the shape {powers.shape}, and symbols {grid.shape}")
    return powers.ravel()


def _look_like_llrs(
    scheme: Scheme, samples: Array, shared: float | None, each: Array | None
) -> bool:
    first = samples[:LOOKED_AT].astype(np.float64)
    if not first.any() or scheme.constellation.imag.any():
        return bool(first.any())
    noise = shared if each is None else each[:LOOKED_AT]
    bound = BLIND_LLR_POWER if noise is None else LLR_POWER * (1 + noise / 2)
    with np.errstate(all="ignore"):
        return bool(np.mean(first**2 > bound) > 1 / 2)


def checked_likelihoods(scheme: Scheme, likelihoods: ArrayLike) -> Array:
    points = len(scheme.constellation)
    try:
        rows = np.asarray(likelihoods)
    except ValueError:  # rows of unequal lengths
        rows = np.asarray(None)
    if rows.dtype.kind not in "if":
        raise ValueError(
            f"likelihoods is {show(likelihoods)}, and must be an array of signed real numbers"
        )
    if rows.ndim < 2 or rows.shape[-1] != points:
        hint = ". `code.decode` takes LLRs" * (rows.shape[-1:] == (scheme.bits_per_symbol,))
        raise ValueError(
            f"likelihoods has the shape {rows.shape}, and needs a row for each symbol with a "
            f"column for each of the {points} points{hint}"
        )
    rows = rows.reshape(-1, points)
    first = rows[:LOOKED_AT]
    if len(first) and first.min() >= 0 and np.allclose(first.sum(axis=1), 1):
        warnings.warn(
            "each row sums to 1, as probabilities do: give their logarithms", stacklevel=3
        )
    return rows


def decode_rows(stream: StreamDecoder, rows: Array, first: int, last: bool) -> Reception:
    """These checked likelihoods start at the row `first` of what the user gave."""
    rows = np.ascontiguousarray(rows, np.float32 if rows.dtype == np.float32 else np.float64)
    if (reception := stream.decode_likelihoods(rows, last)) is not None:
        return reception
    row = int(np.argmin(np.isfinite(rows.max(axis=1))))
    largest = rows[row].max()
    what = "only -inf" if largest < 0 else "NaN" if np.isnan(largest) else "inf"
    raise ValueError(
        f"likelihoods holds {what} in row {first + row}, whose largest value must be finite: "
        "a row of zeros erases a symbol"
    )
