# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the link's samples go."""

import math
import os
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, BinaryIO

from gnuradio import blocks, gr

from ..recordings import sigmf_writing, wav_writing
from ..recordings.captures import Capture, Captures, date_text
from ..recordings.sample_files import FileSink
from ..recordings.sample_formats import COMPLEX64, WAV_KINDS, format_from_flag
from ..scheme import Scheme
from ..storage.paths import open_output
from .devices import Radio
from .tuning import AUDIO_RATE, Tuning

SOCKET_SECONDS = 0.02  # of samples on their way to a radio, by which a packet is late


class Sink:
    """What radios and recordings share.

    Attributes:
        is_paced: Whether it takes samples at its own rate, and so must never run dry.
        paths: The files that it will write.
        notes: Where it differs from what was asked. `choices` are a radio's, where nothing was.
        rounding_power: Of the error in each sample, where it is known to store integers.
    """

    is_paced: bool
    samples_per_symbol: float
    paths: Sequence[str] = ()
    notes: Sequence[str] = ()
    choices: Sequence[str] = ()
    rounding_power = 0.0

    def __init__(self, tuning: Tuning):
        gain = 10 ** (-(tuning.backoff or 0) / 20)
        self._chain: list[Any] = [blocks.multiply_const_cc(gain)] if tuning.backoff else []

    def opened(self) -> AbstractContextManager[list[Any]]:
        """Gives a chain of blocks. Leave it when the flowgraph has ended, and all has left."""
        raise NotImplementedError

    @property
    def failed(self) -> bool:
        """Whether it takes no more samples. Leaving `opened` then raises the cause."""
        return False

    @property
    def underruns(self) -> int | None:
        """How often a radio has run out of samples. None if it cannot tell."""
        return None

    def cut_off(self) -> None:
        """What has not left by now need not, so leaving `opened` does not wait for it."""

    def close(self) -> list[str]:
        """Lets a radio go. Returns what its driver has warned of."""
        return []


class RadioSink(Sink):
    is_paced = True

    def __init__(self, radio: Radio, tuning: Tuning):
        super().__init__(tuning)
        self.radio, self._is_cut_off = radio, False
        self.samples_per_symbol, self.notes = radio.samples_per_symbol, radio.notes
        self.choices = radio.choices
        if radio.shift:
            self._chain.append(blocks.rotator_cc(-2 * math.pi * radio.shift / radio.sample_rate))

    @contextmanager
    def opened(self) -> Iterator[list[Any]]:
        radio, process = self.radio, self.radio.process
        room = max(int(SOCKET_SECONDS * radio.sample_rate), 1024) * gr.sizeof_gr_complex
        process.samples.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, min(room, 2**21))
        block = blocks.file_descriptor_sink(gr.sizeof_gr_complex, os.dup(process.samples.fileno()))
        block.set_log_level("off")  # a radio that fails has a better message
        process.stream(radio.sample_rate)
        try:
            yield [*self._chain, block]
            if not self._is_cut_off:
                process.run_dry(radio.traits.flush_samples)
                radio.raise_failure()
                time.sleep(radio.traits.held_samples / radio.sample_rate)
        finally:
            radio.close()
        radio.raise_failure()

    @property
    def failed(self) -> bool:
        return self.radio.process.failure is not None

    @property
    def underruns(self) -> int | None:
        count = self.radio.process.underruns
        return count if count or self.radio.traits.reports_gaps else None

    def cut_off(self) -> None:
        self._is_cut_off = True
        self.radio.process.stop()

    def close(self) -> list[str]:
        self.radio.close()
        return self.radio.take_remarks()


class RecordingSink(Sink):
    """SigMF if it has a signal to describe: a scheme, if known, and a link version. Else raw.

    While `captures` gives none, the samples are dated as they are written. If it is paced, it
    writes them at their sample rate. Several channels' samples take turns.

    Attributes:
        room_to_leave: Set it before `opened` for a side output, as in `FileSink`.
    """

    def __init__(
        self,
        path: str,
        tuning: Tuning,
        signal: tuple[Scheme | None, int] | None,
        captures: Captures,
        is_paced: bool = False,
        channels: int = 1,
    ):
        super().__init__(tuning)
        self._path, self._channels = path, channels
        self._format = format_from_flag(tuning.format) if tuning.format else COMPLEX64
        self._frequency, self._captures = tuning.frequency, captures
        if self._format.is_real:
            tuning = tuning.resolved(AUDIO_RATE)
            self._shift_to_audio(tuning)
        else:
            tuning.refuse("a complex recording that is written", "lo_offset")
            tuning = tuning.resolved()
        self.is_paced, self._pace = is_paced, tuning.sample_rate if is_paced else None
        self._wav_rate = None
        if (tuning.format or "").lower() in WAV_KINDS:
            if signal:
                raise ValueError(f"--format is {tuning.format}, a WAV file: name it as file:PATH")
            self._wav_rate = wav_writing.check_rate(tuning.sample_rate, self._format)
        self.samples_per_symbol = tuning.samples_per_symbol or 2
        rates = tuning.sample_rate, self.samples_per_symbol
        self._metadata = signal and sigmf_writing.description(
            *signal, self._format, *rates, channels
        )
        self.rounding_power = 0 if self._format.is_float else self._format.step**2 / 6
        self._block: FileSink | None = None
        self.room_to_leave: Callable[[], int] | None = None
        self.paths = sigmf_writing.written_paths(path) if signal else [path]

    def _shift_to_audio(self, tuning: Tuning) -> None:
        centre = tuning.audio_centre()
        self._chain.append(blocks.rotator_cc(2 * math.pi * centre / (tuning.sample_rate or 1)))
        self._frequency = self._frequency and self._frequency - centre
        self.notes = [f"The signal lies around {abs(centre):.9g} Hz in the audio."]

    def _file(self) -> AbstractContextManager[BinaryIO]:
        if self._metadata:
            own = [Capture(0, self._frequency, date_text(time.time()))]
            return sigmf_writing.writing(
                self._path,
                self._channels * self._format.size,
                self._metadata,
                lambda: self._captures() or own,
            )
        if self._wav_rate:
            return wav_writing.writing(self._path, self._format, self._wav_rate)
        return open_output(self._path)

    @contextmanager
    def opened(self) -> Iterator[list[Any]]:
        with self._file() as file:
            self._block = FileSink(file, self._format, self._pace, self.room_to_leave)
            self._block.set_output_multiple(self._channels)
            try:
                yield [*self._chain, self._block]
            finally:
                self._block.release()
            if error := self.error:
                raise error

    @property
    def error(self) -> OSError | None:
        error = self._block.error if self._block else None
        return error and OSError(error.errno, error.strerror, self.paths[-1])

    @property
    def failed(self) -> bool:
        return self.error is not None
