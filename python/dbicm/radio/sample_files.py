# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks for files of samples, where GNU Radio's own would hang.

Its source cannot stop while a pipe is silent, and its sink dies unnoticed when a write fails.
"""

import os
from pathlib import Path
from select import select

import numpy as np
from gnuradio import gr

from ..checks import Array

POLL_SECONDS = 0.1  # how long Ctrl-C may have to wait


class PipeSource(gr.sync_block):
    def __init__(self, path: Path, item_bytes: int):
        # Not blocking, so that it need not wait for a writer.
        self._pipe = os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0)
        super().__init__("dbicm_pipe_source", None, [(np.uint8, item_bytes)])
        self._partial_item = b""

    def work(self, _: list[Array], outputs: list[Array]) -> int:
        items, kept = outputs[0], self._partial_item
        if not select([self._pipe], [], [], POLL_SECONDS)[0]:
            return 0
        room = items.data.cast("B")
        room[: len(kept)] = kept
        size = self._pipe.readinto(room[len(kept) :])
        if size == 0:
            return int(gr.WORK_DONE)
        count, rest = divmod(len(kept) + (size or 0), items.shape[1])
        self._partial_item = items[count, :rest].tobytes() if rest else b""
        return count


class FileSink(gr.sync_block):
    """A write that fails ends the flowgraph, and `close` raises its error."""

    def __init__(self, path: Path):
        self._file = path.open("wb", buffering=0)
        os.set_blocking(self._file.fileno(), False)
        super().__init__("dbicm_file_sink", [np.complex64], None)
        self._written = 0  # bytes of the next item
        self.error: OSError | None = None

    def work(self, inputs: list[Array], _: list[Array]) -> int:
        if not select([], [self._file], [], POLL_SECONDS)[1]:
            return 0
        try:
            size = self._file.write(inputs[0].view(np.uint8)[self._written :].data)
        except OSError as error:
            self.error = OSError(error.errno, error.strerror, self._file.name)
            return int(gr.WORK_DONE)
        count, self._written = divmod(self._written + (size or 0), inputs[0].itemsize)
        return count

    def close(self) -> None:
        self._file.close()
        if self.error:
            raise self.error
