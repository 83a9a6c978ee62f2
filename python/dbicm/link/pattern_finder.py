# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the link's synchroniser over samples, without a flowgraph, to find the test pattern."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arguments import Array
from ..installation import compiled_module
from ..scheme.outline import AnyScheme
from .band import Band
from .diagnostics import Record
from .pattern_meter import PatternSubframe
from .waveform import front_end_tables

_blocks = compiled_module("_blocks")


def subframes_in(
    chunks: Iterable[Array],
    schemes: Sequence[AnyScheme],
    band: Band,
    diagnostics: Callable[[Record], None] | None = None,
) -> Iterator[PatternSubframe]:
    """With several antennas, each chunk has a column for each."""
    finder = _blocks.PatternFinder(front_end_tables(schemes, band), diagnostics)

    def found(samples: Array, is_last: bool) -> Iterator[PatternSubframe]:
        rows = samples.reshape(-1, band.antennas).T
        return (PatternSubframe(**fields) for fields in finder.write(rows, is_last))

    for samples in chunks:
        yield from found(samples, False)
    yield from found(np.zeros(0, np.complex64), True)


@dataclass
class InputPowers:
    """Sums of the signal's power, and of the noise in its band, before any equaliser."""

    subframes: int = 0
    signal: float = 0
    noise: float = 0

    def add(self, subframe: PatternSubframe) -> None:
        self.subframes += 1
        self.signal += subframe.input_power
        self.noise += subframe.input_noise

    @property
    def esn0_db(self) -> float:
        return 10 * math.log10(self.signal / self.noise)

    @property
    def signal_db(self) -> float:
        return 10 * math.log10(self.signal / self.subframes)
