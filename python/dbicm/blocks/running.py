# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that Ctrl-C is not lost."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from .. import stopping
from ..storage.paths import POLL_SECONDS


@contextmanager
def running(flowgraph: Any) -> Iterator[threading.Event]:
    """Gives an event for its end. It is stopped on leaving.

    The flowgraph's own `wait` swallows KeyboardInterrupt, and returns as if all were done.
    """
    ended = threading.Event()

    def watch() -> None:
        flowgraph.wait()
        ended.set()

    def stop() -> None:
        flowgraph.stop()
        while not ended.wait(POLL_SECONDS):  # a signal may have gone to one of GNU Radio's threads
            pass

    with ExitStack() as stack:
        with stopping.postponed():  # one that is left running would crash Python as it exits
            flowgraph.start()
            threading.Thread(target=watch, daemon=True).start()
            stack.callback(stop)
        yield ended
