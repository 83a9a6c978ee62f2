# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the link's samples come from."""

import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import stopping
from ..arguments import Array
from ..recordings.captures import Capture, Captures, Onset, captures_of, date_text
from ..recordings.mixer import Mixer
from ..recordings.recording import Recording
from ..recordings.sample_files import RecordingSource
from ..scheme import Scheme
from ..storage.paths import read_ready
from . import diagnosis
from .devices import Radio
from .tuning import Tuning

PROBED_SAMPLES = 16384
FULLY_PROBED_RATE = 4e6  # above it the probe gets only some of the samples, to save copying
MAX_PROBE_THINNING = 8  # thinner would save little more, and leave the level stale
# What a transmitter writes after its last byte takes far less. A radio's pipe never ends.
LINGER_SECONDS = 2


class Source:
    """What radios and recordings share.

    Attributes:
        shift: How far below the centre of its own samples the signal lies, in Hz.
        search: How far to either side of that it may lie, in symbol rates.
        is_adrift: Whether it is audio, and nothing says where in it the signal lies.
        scheme: The one that a recording names.
        paths: The files that it reads.
        notes: Where it differs from what was asked. `choices` are a radio's, where nothing was.
    """

    samples_per_symbol: float
    sample_rate: float | None
    shift: float
    search = 0.0
    antennas = 1
    is_live = is_pipe = is_real = is_adrift = False
    scheme: Scheme | None = None
    paths: Sequence[str] = ()
    notes: Sequence[str] = ()
    choices: Sequence[str] = ()

    def connect(self, flowgraph: Any) -> Any:
        """Adds its blocks, and returns the one that gives the signal, at the centre. Several
        antennas' samples take turns."""
        raise NotImplementedError

    def feed(self, flowgraph: Any, receiver: Any) -> Any:
        """Connects each antenna to an input of the receiver. Returns what `connect` does."""
        last = samples = self.connect(flowgraph)
        if self.antennas > 1:
            last = blocks.stream_to_streams(gr.sizeof_gr_complex, self.antennas)
            flowgraph.connect(samples, last)
        for port in range(self.antennas):
            flowgraph.connect((last, port), (receiver, port))
        return samples

    def set_search(self, hertz: float) -> None:
        """Infinity is the whole band."""
        if hertz < math.inf and not self.sample_rate:
            raise ValueError(f"--search is {hertz:.9g} Hz, which needs --sample-rate")
        whole = 1 / 4 if self.is_real and self.shift == -(self.sample_rate or 0) / 4 else 1 / 2
        self.search = self.samples_per_symbol * min(hertz / (self.sample_rate or 1), whole)

    def corrected(self, status: dict[str, Any]) -> dict[str, Any]:
        """Audio that may lie anywhere is searched from the middle of its band, which means nothing
        to a user. So its frequency offset is counted from 0 Hz."""
        if not (self.is_adrift and self.sample_rate and status["snr_db"]):
            return status
        offset = status["frequency_offset"] * (-1 if status["mirrored"] else 1)
        middle = -self.shift / self.sample_rate * self.samples_per_symbol
        return status | {"frequency_offset": middle + offset}

    def start(self) -> None:
        """Call it once the flowgraph runs."""

    def keep_captures(self) -> Captures:
        """Before the start, for a recording of the samples that `connect` gives."""
        raise NotImplementedError

    @property
    def overflows(self) -> int | None:
        """How often a radio has dropped samples. None if it cannot tell."""
        return None

    @property
    def failed(self) -> bool:
        """Whether an error has ended the samples."""
        raise NotImplementedError

    def watch(self, searching: bool) -> None:
        """Call it now and then, so that `flaw` and `content` have samples to go by."""

    def flaw(self) -> str | None:
        """Says what is wrong with the samples themselves, if anything is."""
        return diagnosis.describe_level(self._loudest(), self.is_real)

    def content(self) -> str:
        """Says what samples with no flaw hold."""
        return diagnosis.describe_spectrum(
            self._loudest(), self.samples_per_symbol, self.sample_rate, self.shift, self.search
        )

    def _loudest(self) -> Array:
        raise NotImplementedError

    def wait_while(self, condition: Callable[[], bool]) -> None:
        """Holds the samples back while the condition holds, if it can."""

    def cut_off(self) -> None:
        """Ends the samples, so that the flowgraph finishes what it holds."""

    def take_remarks(self) -> list[str]:
        """What a radio's driver has warned of since the last call."""
        return []

    def close(self) -> list[str]:
        """Lets a radio go. Returns the last remarks."""
        return []

    def raise_failure(self) -> None:
        """Raises the error that ended the samples, if one did."""

    def let_writer_finish(self) -> None:
        """Reads on for a moment, so that the program before it meets no broken pipe."""


class RadioSource(Source):
    is_live = True

    def __init__(self, radio: Radio):
        self.radio, self.antennas = radio, radio.antennas
        self.samples_per_symbol, self.sample_rate = radio.samples_per_symbol, radio.sample_rate
        self.shift, self.notes, self.choices = radio.shift, radio.notes, radio.choices
        # No Python block may be in a radio's way, so this is polled.
        self._probe = blocks.probe_signal_vc(PROBED_SAMPLES)
        self._kept: Array = np.zeros(0, np.complex64)

    def connect(self, flowgraph: Any) -> Any:
        radio, size = self.radio, gr.sizeof_gr_complex
        block = blocks.file_descriptor_source(size, os.dup(radio.process.samples.fileno()))
        one_in = min(math.ceil(radio.sample_rate / FULLY_PROBED_RATE), MAX_PROBE_THINNING)
        period = PROBED_SAMPLES * one_in
        thinning = blocks.keep_m_in_n(size, PROBED_SAMPLES, period, 0)
        flowgraph.connect(
            block, thinning, blocks.stream_to_vector(size, PROBED_SAMPLES), self._probe
        )
        if not self.shift:
            return block
        # Taken in turns, the antennas each get a phase of their own, which does no harm.
        mixer = blocks.rotator_cc(2 * math.pi * self.shift / (self.antennas * radio.sample_rate))
        flowgraph.connect(block, mixer)
        return mixer

    def start(self) -> None:
        self.radio.process.stream(self.radio.sample_rate)

    def keep_captures(self) -> Captures:
        radio, onsets = self.radio, list[Onset]()
        radio.process.take_onset = onsets.append
        return lambda: captures_of(onsets, radio.frequency, radio.sample_rate)

    @property
    def overflows(self) -> int | None:
        count = self.radio.process.overflows
        return count if count or self.radio.traits.reports_gaps else None

    @property
    def failed(self) -> bool:
        return self.radio.process.failure is not None

    def cut_off(self) -> None:
        self.radio.process.stop()

    def take_remarks(self) -> list[str]:
        return self.radio.take_remarks()

    def close(self) -> list[str]:
        self.radio.close()
        return self.radio.take_remarks()

    def raise_failure(self) -> None:
        self.radio.raise_failure()

    def watch(self, searching: bool) -> None:
        if searching and self._probe.nitems_read(0):
            samples = np.array(self._probe.level(), np.complex64)
            if np.linalg.norm(samples) >= np.linalg.norm(self._kept):
                self._kept = samples

    def _loudest(self) -> Array:
        return self._kept[:: self.antennas]


class RecordedSource(Source):
    def __init__(self, recording: Recording, tuning: Tuning):
        self._format, self._file = recording.format, recording.file
        self.antennas = len(recording.chosen)
        self.scheme, self.paths, self.notes = recording.scheme, recording.paths, recording.notes
        self.is_pipe, self._format_is_certain = recording.is_pipe, recording.format_is_certain
        tuning = tuning.resolved(recording.sample_rate)
        self.samples_per_symbol = tuning.samples_per_symbol or recording.samples_per_symbol or 2
        self.sample_rate, self.is_real = tuning.sample_rate, recording.format.is_real
        captures = list(recording.captures)
        if not captures or captures[0].sample_start:
            captures.insert(0, Capture(0, captures[0].frequency if captures else None))
        shifts = [_shift(capture, tuning) for capture in captures]
        if self.is_real:
            replace(tuning, samples_per_symbol=self.samples_per_symbol).audio_centre()  # its checks
        self.is_adrift = self.is_real and not any(shifts)
        if self.is_adrift:
            shifts = [-(self.sample_rate or 0) / 4] * len(shifts)
        self.shift = min(shifts, key=abs)
        if self.is_adrift:
            self.set_search(math.inf)
        self._check_shifts(any(shifts), tuning)
        self._captures = [
            replace(own, frequency=tuning.frequency or (own.frequency and own.frequency - shift))
            for own, shift in zip(captures, shifts, strict=True)
        ]
        cycles = [shift / (self.sample_rate or 1) for shift in shifts]
        starts = [own.sample_start for own in captures]
        mixer = Mixer(list(zip(starts, cycles, strict=True)), self.antennas)
        recording.verify()
        self._block = RecordingSource(recording, mixer)

    def _check_shifts(self, shifts: bool, tuning: Tuning) -> None:
        if tuning.lo_offset is not None or tuning.frequency is None:
            asked = f"--lo-offset is {self.shift:.9g} Hz"
        else:
            centre = tuning.frequency + self.shift
            asked = f"--frequency is {tuning.frequency:.12g} Hz and core:frequency {centre:.12g}"
        if shifts and not self.sample_rate:
            raise ValueError(f"{asked}, which needs --sample-rate: {self.paths[0]} gives none")
        if self.sample_rate and abs(self.shift) > self.sample_rate / 2:
            raise ValueError(
                f"{asked}, so the signal is outside {self.paths[0]}, "
                f"a recording at {self.sample_rate:.9g} samples a second"
            )

    def connect(self, flowgraph: Any) -> Any:
        return self._block

    def keep_captures(self) -> Captures:
        return self._dated_captures

    def _dated_captures(self) -> Sequence[Capture]:
        """A pipe's samples are taken to be fresh, and a file's are not."""
        first, *others = self._captures
        if self.is_pipe and self._block.began and not first.datetime:
            first = replace(first, datetime=date_text(self._block.began))
        return [first, *others]

    def watch(self, searching: bool) -> None:
        self._block.keeps_loudest = searching

    def flaw(self) -> str | None:
        if self._format_is_certain:  # or a silent channel would look like half of a wider value
            return super().flaw()
        return diagnosis.describe_format(self._block.loudest, self._format) or super().flaw()

    def _loudest(self) -> Array:
        return self._format.decode(self._block.loudest)[:: self.antennas]

    def wait_while(self, condition: Callable[[], bool]) -> None:
        self._block.must_wait = condition

    @property
    def failed(self) -> bool:
        return self._block.error is not None

    def cut_off(self) -> None:
        self._block.is_cut_off = True

    def raise_failure(self) -> None:
        if self._block.error:
            raise self._block.error

    def let_writer_finish(self) -> None:
        deadline = time.monotonic() + LINGER_SECONDS
        while self.is_pipe and time.monotonic() < deadline and not stopping.requested():
            if read_ready(self._file, 2**20) == b"":
                return


def _shift(capture: Capture, tuning: Tuning) -> float:
    """How far below the capture's centre the signal lies, in Hz."""
    if tuning.lo_offset is None and tuning.frequency and capture.frequency:
        return capture.frequency - tuning.frequency
    return tuning.lo_offset or 0
