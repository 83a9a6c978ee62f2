# SPDX-License-Identifier: GPL-3.0-or-later
"""The recording that `dbicm rx` makes beside its output. Its failure does not end the reception."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..radio.sinks import RecordingSink
from ..storage.paths import free_bytes, real_place, share_a_disk
from .collector import Collector

CATCH_UP_SECONDS = 1
# On the output's disk it leaves so much, for a file whose size is not known yet, or for a stream.
SPARE_BYTES = 64 * 2**20
MOST_SPARE_SHARE = 1 / 4  # of what was free at first, so that a small disk still gets a recording


class Recorder:
    """`on_failure` gets the error, perhaps more than once."""

    def __init__(self, sink: RecordingSink, on_failure: Callable[[OSError], None]):
        self._sink, self._on_failure = sink, on_failure
        self._block: Any = None
        self.paths, self.failed = sink.paths, False
        sink.room_to_leave = lambda: 0

    def give_way_to(self, output: str, collector: Collector) -> None:
        """It ends before it takes the room that the output needs."""
        if share_a_disk(output, self.paths[-1]):
            free = free_bytes(real_place(output).parent)
            spare = int(min(SPARE_BYTES, MOST_SPARE_SHARE * free))
            self._sink.room_to_leave = lambda: spare + collector.bytes_to_come

    @contextmanager
    def recording(self, flowgraph: Any, samples: Any) -> Iterator[None]:
        """Only a file that cannot be opened raises an error."""
        with ExitStack() as stack:
            *_, self._block = chain = stack.enter_context(self._sink.opened())
            flowgraph.connect(samples, *chain)
            yield
            try:
                stack.close()
            except OSError as error:
                self._fail(error)

    def watch(self) -> None:
        if not self.failed and (error := self._sink.error):
            self._fail(error)

    def catch_up(self, samples: int) -> None:
        """The recording is to hold all that the link has heard."""
        deadline = time.monotonic() + CATCH_UP_SECONDS
        while self._block.nitems_read(0) < samples and time.monotonic() < deadline:
            time.sleep(0.01)

    def _fail(self, error: OSError) -> None:
        self.failed = True
        self._on_failure(error)
