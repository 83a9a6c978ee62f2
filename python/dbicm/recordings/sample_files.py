# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks for files of samples, where GNU Radio's own would hang.

Its source cannot stop while a pipe is silent, and its sink dies unnoticed when a write fails. Here
a failure ends the flowgraph, and is kept in `error`.
"""

import errno
import fcntl
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from select import select
from typing import BinaryIO

import numpy as np
from gnuradio import gr

from ..arguments import Array
from ..storage.paths import POLL_SECONDS, free_bytes
from .mixer import Mixer
from .recording import CHUNK_SAMPLES, Recording
from .sample_formats import SampleFormat

STEP_SECONDS = 0.003  # of paced samples at once
# It makes up for so long a pause, as that between a radio's reads. A longer one is lost.
MOST_LAG_SECONDS = 0.25
# Paced samples come so much faster than their rate, which is beyond any clock that the link can
# follow. So a radio's pipe fills, and then that radio's clock sets the pace.
PACE_MARGIN = 1e-3
PIPE_SECONDS = 0.02  # of samples in that full pipe, by which a packet is late
# Samples so far above all but this share of the others are damage, and say nothing of the format.
SPIKE_RATIO, SPIKE_SHARE = 300, 1e-3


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
        if self._energy_of(self._stretch) > self._energy:
            stretch = _without_spikes(self._stretch, self._format)
            if (energy := self._energy_of(stretch)) > self._energy:
                self.loudest, self._energy = stretch, energy

    def _energy_of(self, data: bytes) -> float:
        """What is no number counts as loud."""
        samples = self._format.decode(data)
        energy = float(np.vdot(samples, samples).real)
        return energy if energy >= 0 else math.inf


def _without_spikes(data: bytes, sample_format: SampleFormat) -> bytes:
    if not sample_format.is_float:
        return data
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(abs(sample_format.decode(data)), nan=np.inf, posinf=np.inf)
    usual_peak = float(np.quantile(sizes, 1 - SPIKE_SHARE, method="lower"))
    samples = np.frombuffer(data, np.uint8).reshape(len(sizes), -1).copy()
    samples[sizes.astype(np.float64) > SPIKE_RATIO * usual_peak] = 0
    return samples.tobytes()


class FileSink(gr.sync_block):
    """It writes to the descriptor, so the file must have been flushed.

    Args:
        rate: Paces it, for a reader that has no clock of its own.
        room_to_leave: Makes it a side output. It then fails before it takes these last bytes of
            its disk, and after any failure it discards its samples, so that the flowgraph runs on.
    """

    def __init__(
        self,
        file: BinaryIO,
        sample_format: SampleFormat,
        rate: float | None = None,
        room_to_leave: Callable[[], int] | None = None,
    ):
        super().__init__("dbicm_file_sink", [np.complex64], None)
        self._descriptor, self._format = file.fileno(), sample_format
        self._was_blocking = os.get_blocking(self._descriptor)
        os.set_blocking(self._descriptor, False)
        self._unwritten = memoryview(b"")
        self._rate, self._due = rate and rate * (1 + PACE_MARGIN), 0.0
        if rate:
            _shorten_pipe(self._descriptor, math.ceil(PIPE_SECONDS * rate) * sample_format.size)
        self._room_to_leave = room_to_leave
        self._held = 0  # the samples that those bytes are of
        self.error: OSError | None = None

    def work(self, inputs: list[Array], _: list[Array]) -> int:
        if self.error:
            return len(inputs[0]) if self._room_to_leave else int(gr.WORK_DONE)
        try:
            if not self._held:
                samples = inputs[0][: self._wait_for_turn(self._with_room(len(inputs[0])))]
                self._unwritten = memoryview(self._format.encode(samples))
                self._held = len(samples)
            while self._unwritten and select([], [self._descriptor], [], POLL_SECONDS)[1]:
                self._unwritten = self._unwritten[os.write(self._descriptor, self._unwritten) :]
        except BlockingIOError:
            pass
        except OSError as error:
            self.error = error
            return self.work(inputs, [])
        if self._unwritten:
            return 0
        count = min(self._held, len(inputs[0]))
        self._held -= count
        return count

    def _with_room(self, ready: int) -> int:
        """Returns how many samples the disk has room for, with as many for each channel."""
        needed = self._room_to_leave() if self._room_to_leave else 0
        spare = free_bytes(self._descriptor) - needed if needed else math.inf
        channels: int = self.output_multiple()
        if (frames := spare / (channels * self._format.size)) < 1:
            raise OSError(
                errno.ENOSPC, "the disk is nearly full, and the rest is left for --output"
            )
        return ready if frames * channels >= ready else int(frames) * channels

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


def _shorten_pipe(descriptor: int, size: int) -> None:
    with suppress(AttributeError, OSError):  # only Linux can, and only while the content fits
        if size < fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, size)
