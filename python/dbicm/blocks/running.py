# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph so that Ctrl-C is not lost."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def running(flowgraph: Any) -> Iterator[Callable[[], None]]:
    """Gives a function that waits for its end. It is stopped on leaving.

    The flowgraph's own `wait` swallows KeyboardInterrupt, and returns as if all were done.
    """
    ended = threading.Event()

    def watch() -> None:
        flowgraph.wait()
        ended.set()

    def wait() -> None:
        while not ended.wait(0.1):  # the signal may have gone to one of GNU Radio's threads
            pass

    flowgraph.start()
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield wait
    finally:
        flowgraph.stop()
        wait()
