# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C that arrives where Python can only ignore it, as in Numba's finalisers and callbacks."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

RETRY_SECONDS = 0.02  # at once, it would be lost in the same place


@contextmanager
def no_interrupt_lost() -> Iterator[None]:
    usual = sys.unraisablehook
    retries: list[threading.Timer] = []

    def retry(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            retries.append(threading.Timer(RETRY_SECONDS, os.kill, (os.getpid(), signal.SIGINT)))
            retries[-1].start()
        else:
            usual(lost)

    sys.unraisablehook = retry
    try:
        yield
    finally:
        sys.unraisablehook = usual
        if retries:  # also in place of any error that the broken callback has caused
            retries[-1].cancel()
            raise KeyboardInterrupt
