# SPDX-License-Identifier: GPL-3.0-or-later
"""Stretches of samples with no break in them, and when each began."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime


@dataclass(frozen=True)
class Capture:
    """Each field is SigMF's key of its name. None stands for what is not known."""

    sample_start: int
    frequency: float | None = None
    datetime: str | None = None
    global_index: int | None = None


Captures = Callable[[], Sequence[Capture]]  # gives those that are known so far


@dataclass(frozen=True)
class Onset:
    """Where a radio's driver has tagged its first sample, or the first after an overflow."""

    sample: int
    host_time: float
    radio_time: tuple[int, float] | None  # whole seconds and their fraction


def date_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def captures_of(onsets: Sequence[Onset], frequency: float, sample_rate: float) -> list[Capture]:
    """The radio's own clock, if it has one that runs, tells exactly how many samples were lost."""
    captures, lost = [], 0
    for onset in onsets:
        first, index = onsets[0], None
        if onset.radio_time and first.radio_time:
            whole, fraction = (
                a - b for a, b in zip(onset.radio_time, first.radio_time, strict=True)
            )
            index = round((whole + fraction) * sample_rate)
        if index is None or index < onset.sample + lost:
            captures.append(Capture(onset.sample, frequency, date_text(onset.host_time)))
        else:
            lost, began = index - onset.sample, date_text(first.host_time + index / sample_rate)
            captures.append(Capture(onset.sample, frequency, began, index))
    return captures
