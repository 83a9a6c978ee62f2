# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks for files of samples, where GNU Radio's own would hang.

Its source cannot stop while a pipe is silent, and its sink dies unnoticed when a write fails. Here
a failure ends the flowgraph, and is kept in `error`.
"""

import math
import os
import time
from collections.abc import Callable
from select import select
from typing import BinaryIO

import numpy as np
from gnuradio import gr

from ..arguments import Array
from ..storage.paths import POLL_SECONDS
from .mixer import Mixer
from .recording import CHUNK_SAMPLES, Recording
from .sample_formats import SampleFormat

STEP_SECONDS = 0.003  # of paced samples at once
MOST_LAG_SECONDS = 0.05  # that it makes up for. A longer pause is lost, as on the air.


class RecordingSource(gr.sync_block):
    """Plays a recording once.

    Attributes:
        must_wait: While it holds, nothing is read. Unlike a radio, a recording can wait.
        is_cut_off: Once it is set, the recording ends with what has been read.
        began: When the first samples came, in seconds since 1970.
        loudest: The bytes of the loudest stretch so far, while `keeps_loudest` is set.
    """

    def __init__(self, recording: Recording, mixer: Mixer):
        super().__init__("dbicm_recording_source", None, [np.complex64])
        self._chunks, self._format = recording.chunks(), recording.format
        self._mixer = mixer
        self.began: float | None = None
        self._samples: Array = np.zeros(0, np.complex64)
        self.must_wait: Callable[[], bool] = lambda: False
        self.error: OSError | ValueError | None = None
        self.keeps_loudest, self.is_cut_off = True, False
        self.loudest, self._stretch, self._energy = b"", b"", -1.0

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        if self.must_wait():
            return 0
        deadline = time.monotonic() + POLL_SECONDS
        while not len(self._samples) and time.monotonic() < deadline:
            try:
                data = None if self.is_cut_off else next(self._chunks, None)
            except (OSError, ValueError) as error:
                self.error, data = error, None
            if data is None:
                return int(gr.WORK_DONE)
            self._samples = self._mixer.apply(self._format.decode(data))
            if data and self.began is None:
                self.began = time.time()
            if data and self.keeps_loudest:
                self._compare(data)
        count = min(len(self._samples), len(outputs[0]))
        outputs[0][:count] = self._samples[:count]
        self._samples = self._samples[count:]
        return count

    def _compare(self, data: bytes) -> None:
        self._stretch = (self._stretch + data)[-CHUNK_SAMPLES * self._format.size :]
        samples = self._format.decode(self._stretch)
        energy = float(np.vdot(samples, samples).real)
        if not energy < self._energy:  # what is no number counts as loud
            self.loudest, self._energy = self._stretch, energy if energy >= 0 else np.inf


class FileSink(gr.sync_block):
    """It writes to the descriptor, so the file must have been flushed. A rate paces it."""

    def __init__(self, file: BinaryIO, sample_format: SampleFormat, rate: float | None = None):
        super().__init__("dbicm_file_sink", [np.complex64], None)
        self._descriptor, self._format = file.fileno(), sample_format
        self._was_blocking = os.get_blocking(self._descriptor)
        os.set_blocking(self._descriptor, False)
        self._unwritten = memoryview(b"")
        self._rate, self._due = rate, 0.0
        self._held = 0  # the samples that those bytes are of
        self.error: OSError | None = None

    def work(self, inputs: list[Array], _: list[Array]) -> int:
        if not self._held:
            samples = inputs[0][: self._wait_for_turn(len(inputs[0]))]
            self._unwritten, self._held = memoryview(self._format.encode(samples)), len(samples)
        try:
            while self._unwritten and select([], [self._descriptor], [], POLL_SECONDS)[1]:
                self._unwritten = self._unwritten[os.write(self._descriptor, self._unwritten) :]
        except BlockingIOError:
            pass
        except OSError as error:
            self.error = error
            return int(gr.WORK_DONE)
        if self._unwritten:
            return 0
        count = min(self._held, len(inputs[0]))
        self._held -= count
        return count

    def _wait_for_turn(self, ready: int) -> int:
        """Returns how many samples may go now."""
        if self._rate is None:
            return ready
        now = time.monotonic()
        self._due = max(self._due, now - MOST_LAG_SECONDS)
        time.sleep(max(self._due - now, 0))
        count = min(ready, math.ceil((max(now - self._due, 0) + STEP_SECONDS) * self._rate))
        self._due += count / self._rate
        return count

    def release(self) -> None:
        """Standard output is shared with other programs, which expect it to block."""
        os.set_blocking(self._descriptor, self._was_blocking)
