# SPDX-License-Identifier: GPL-3.0-or-later
"""A batch is a few whole frames at one Eb/N0: the unit of work, fixed by its seed and number."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arguments import Array
from ..scheme import Scheme
from ..scheme.settings import ReceiverSettings

RECORD = np.dtype(
    [("bit_errors", "i4"), ("passed", "?"), ("ldpc_iterations", "i4"), ("demapper_passes", "i4")]
)
MustStop = Callable[[], bool]


@dataclass(frozen=True)
class Outcome:
    records: Array  # one for each codeword; stopping early changes none of them
    complete: bool


class Channel(ABC):
    """What a sweep sends its codewords through: a model, a user's function, or a recording.

    Attributes:
        name: For the results file.
        coherence: The symbols for which it keeps one state.
        digest: Of a user's function, so that a changed one never resumes a file.
    """

    name: str
    coherence: int = 1
    digest: str = ""

    @abstractmethod
    def check(self, signal: Scheme, ebn0_db: float) -> None:
        """Raises ValueError if it cannot give this point."""

    @abstractmethod
    def reach(self, scheme: Scheme) -> int:
        """How many codewords apart two may be that one event on the channel harms."""

    @abstractmethod
    def size(self, batch: "Batch") -> int:
        """The batch's codewords."""

    @abstractmethod
    def run(self, batch: "Batch", must_stop: MustStop) -> Outcome: ...


@dataclass(frozen=True)
class Batch:
    scheme: Scheme
    settings: ReceiverSettings
    engine: str
    channel: Channel
    seed: int
    ebn0_db: float
    number: int
    wanted: int  # it may stop after this many codewords
    seconds: float = math.inf  # or after so long. No two machines share a clock for a deadline.

    @property
    def seeds(self) -> tuple[int, int, int]:
        return self.seed, round((self.ebn0_db + 100) * 1e6), self.number

    @property
    def feedback_slots(self) -> int:
        rule = self.settings.rule
        return self.scheme.max_delay if rule.hears_earlier and not rule.is_told_the_truth else 0

    @property
    def burst_gap(self) -> int:
        """So many right codewords in a row shield the next from all earlier errors and fades."""
        return max(self.feedback_slots, self.channel.reach(self.scheme))

    @cached_property
    def size(self) -> int:
        return self.channel.size(self)


def run_batch(batch: Batch, stop: threading.Event | None = None) -> Outcome:
    deadline = time.monotonic() + batch.seconds
    return batch.channel.run(
        batch, lambda: time.monotonic() > deadline or bool(stop and stop.is_set())
    )
