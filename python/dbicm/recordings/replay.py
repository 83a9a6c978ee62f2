# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording of the test pattern as a channel: noise is added, and the whole link is run."""

import hashlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arguments import Array
from ..channels.flat import RandomSource
from ..link.band import Band
from ..link.pattern_finder import InputPowers, subframes_in
from ..link.pattern_meter import PatternMeter, PatternSubframe, Result, missed
from ..scheme import Scheme, settings_for
from ..scheme.outline import AnyScheme, loaded
from ..simulation.batch import RECORD, Batch, Channel, MustStop, Outcome
from .recording import Recording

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
    band: Band
    name: str
    power: float
    noise: float
    codewords: tuple[int, int]
    wrong_codewords: int

    @property
    def esn0_db(self) -> float:
        return 10 * math.log10(self.power / self.noise)

    def subframes(self) -> Iterator[PatternSubframe]:
        """With no noise added."""
        return subframes_in(_samples(self.opener), [self.scheme], self.band)

    def check(self, signal: Scheme, ebn0_db: float) -> None:
        if self._added_noise(signal, ebn0_db) < 0:
            most = self.esn0_db - 10 * math.log10(signal.spectral_efficiency)
            raise ValueError(
                f"Eb/N0 {ebn0_db:g} dB is above the recording's own, which is {most:.2f} dB: "
                "noise can only be added, so record a stronger signal"
            )

    def reach(self, scheme: Scheme) -> int:
        """A subframe that goes wrong takes all the codewords that it has a part of."""
        return scheme.max_delay + 1

    def size(self, batch: Batch) -> int:
        return self.codewords[batch.settings.decoder == "bicm"]

    def run(self, batch: Batch, must_stop: MustStop) -> Outcome:
        source = RandomSource(*batch.seeds)
        noise_power = self._added_noise(batch.scheme, batch.ebn0_db)

        def noisy(chunks: Iterable[Array]) -> Iterator[Array]:
            for samples in chunks:
                scaled = (samples / math.sqrt(self.power)).astype(np.complex64)
                source.add_noise(scaled, noise_power)
                yield scaled

        meter, results = PatternMeter(self.scheme, batch.settings), []
        for subframe in subframes_in(noisy(_samples(self.opener)), [self.scheme], self.band):
            results += meter.take(subframe)
            if must_stop():
                return Outcome(np.array(results[: batch.size], RECORD), complete=False)
        results += meter.finish()
        # The meter cannot know of what it missed before its first subframe, or after its last.
        results += [missed(self.scheme)] * (batch.size - len(results))
        return Outcome(np.array(results[: batch.size], RECORD), complete=True)

    def _added_noise(self, signal: Scheme, ebn0_db: float) -> float:
        """In each sample, against the signal's power."""
        return self.band.samples_per_symbol * (
            signal.noise_power(ebn0_db) - self.noise / self.power
        )


def survey(opener: Opener, schemes: Sequence[AnyScheme], band: Band) -> RecordedChannel:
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

    powers, meters, scheme = InputPowers(), [], None
    results: tuple[list[Result], list[Result]] = [], []
    for subframe in subframes_in(hashed(_samples(opener)), schemes, band):
        if scheme is None:
            scheme = loaded(schemes[subframe.scheme])
            settings = settings_for(scheme)
            meters = [
                PatternMeter(scheme, replace(settings, decoder=d)) for d in ("windowed", "bicm")
            ]
        if schemes[subframe.scheme].fingerprint != scheme.fingerprint:
            raise ValueError(f"{path}: it holds the test patterns of several schemes, so name one")
        powers.add(subframe)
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
    return RecordedChannel(
        opener,
        scheme,
        band,
        f"recording:{Path(path).stem}:{digest.hexdigest()[:6]}",
        powers.signal / powers.subframes,
        powers.noise / powers.subframes,
        (len(results[0]), len(results[1])),
        sum(not result.passed for result in results[0]),
    )


def _samples(opener: Opener) -> Iterator[Array]:
    recording = opener()
    with closing(recording.file):
        yield from map(recording.format.decode, recording.chunks())
