# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording of the test pattern as a channel: noise is added, and the whole link is run."""

import hashlib
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..channels.flat import RandomSource
from ..installation import compiled_module
from ..link.band import Band
from ..link.pattern_meter import PatternMeter, PatternSubframe, Result, missed
from ..link.waveform import front_end_tables
from ..scheme import Scheme, settings_for
from ..scheme.outline import AnyScheme, loaded
from ..simulation.batch import RECORD, Batch, Channel, Outcome
from .recording import Recording

_blocks = compiled_module("_blocks")

Opener = Callable[[], Recording]


@dataclass(frozen=True)
class RecordedChannel(Channel):
    """Each batch is one pass over the recording, with noise of its own.

    Attributes:
        name: For the results file. It differs between any two recordings.
        power: Of the signal in the samples. `noise` is what they hold in the signal's band.
        codewords: Of DBICM, and of BICM.
        wrong_codewords: Of DBICM, with no noise added.
    """

    opener: Opener
    scheme: Scheme
    samples_per_symbol: float
    name: str
    power: float
    noise: float
    codewords: tuple[int, int]
    wrong_codewords: int

    @property
    def esn0_db(self) -> float:
        return 10 * math.log10(self.power / self.noise)

    def check(self, signal: Scheme, ebn0_db: float) -> None:
        if self._added_noise(signal, ebn0_db) < 0:
            most = self.esn0_db - 10 * math.log10(signal.spectral_efficiency)
            raise ValueError(
                f"Eb/N0 {ebn0_db:g} dB is above the recording's own, which is {most:.2f} dB: "
                "noise can only be added, so record a stronger signal"
            )

    def reach(self, scheme: Scheme) -> int:
        return (
            scheme.max_delay + 1
        )  # a subframe of the link that goes wrong takes all its codewords

    def size(self, batch: Batch) -> int:
        return self.codewords[batch.settings.decoder == "bicm"]

    def run(self, batch: Batch, stop: threading.Event | None) -> Outcome:
        source = RandomSource(*batch.seeds)
        noise_power = self._added_noise(batch.scheme, batch.ebn0_db)

        def noisy(chunks: Iterable[Array]) -> Iterator[Array]:
            for samples in chunks:
                scaled = (samples / math.sqrt(self.power)).astype(np.complex64)
                source.add_noise(scaled, noise_power)
                yield scaled

        meter, results = PatternMeter(self.scheme, batch.settings), []
        for subframe in _subframes_in(
            noisy(_samples(self.opener)), [self.scheme], self.samples_per_symbol
        ):
            results += meter.take(subframe)
            if batch.must_stop(stop):
                return Outcome(np.array(results[: batch.size], RECORD), complete=False)
        results += meter.finish()
        # The meter cannot know of what it missed before its first subframe, or after its last.
        results += [missed(self.scheme)] * (batch.size - len(results))
        return Outcome(np.array(results[: batch.size], RECORD), complete=True)

    def _added_noise(self, signal: Scheme, ebn0_db: float) -> float:
        """In each sample, against the signal's power."""
        return self.samples_per_symbol * (signal.noise_power(ebn0_db) - self.noise / self.power)


def survey(
    opener: Opener, schemes: Sequence[AnyScheme], samples_per_symbol: float
) -> RecordedChannel:
    """Finds the pattern in a recording, and measures it as it is."""
    recording = opener()
    recording.file.close()
    path = recording.paths[-1]
    if not os.path.isfile(os.path.expanduser(path)):
        raise ValueError(f"{path}: a recording is read once for each point, so it must be a file")
    digest = hashlib.sha256()

    def hashed(chunks: Iterable[Array]) -> Iterator[Array]:
        for samples in chunks:
            digest.update(samples.tobytes())
            yield samples

    levels, meters, scheme = [], [], None
    results: tuple[list[Result], list[Result]] = [], []
    for subframe in _subframes_in(hashed(_samples(opener)), schemes, samples_per_symbol):
        if scheme is None:
            scheme = loaded(schemes[subframe.scheme])
            settings = settings_for(scheme)
            meters = [
                PatternMeter(scheme, replace(settings, decoder=d)) for d in ("windowed", "bicm")
            ]
        if schemes[subframe.scheme].fingerprint != scheme.fingerprint:
            raise ValueError(f"{path}: it holds the test patterns of several schemes, so name one")
        levels.append((subframe.input_power, subframe.input_noise))
        for meter, own in zip(meters, results, strict=True):
            own += meter.take(subframe)
    for meter, own in zip(meters, results, strict=False):
        own += meter.finish()
    if scheme is None or not all(results):
        which = "this scheme" if len(schemes) == 1 else "any preset"
        raise ValueError(
            f"{path}: it holds no test pattern of {which}, as `dbicm tx --test-pattern` sends. "
            "`dbicm rx` says what it holds"
        )
    power, noise = np.mean(levels, axis=0)
    return RecordedChannel(
        opener,
        scheme,
        samples_per_symbol,
        f"recording:{Path(path).stem}:{digest.hexdigest()[:6]}",
        float(power),
        float(noise),
        (len(results[0]), len(results[1])),
        sum(not result.passed for result in results[0]),
    )


def _samples(opener: Opener) -> Iterator[Array]:
    recording = opener()
    with closing(recording.file):
        yield from map(recording.format.decode, recording.chunks())


def _subframes_in(
    chunks: Iterable[Array], schemes: Sequence[AnyScheme], samples_per_symbol: float
) -> Iterator[PatternSubframe]:
    finder = _blocks.PatternFinder(front_end_tables(schemes, Band(samples_per_symbol)))
    for samples in chunks:
        yield from (PatternSubframe(**fields) for fields in finder.write(samples, False))
    yield from (
        PatternSubframe(**fields) for fields in finder.write(np.zeros(0, np.complex64), True)
    )
