# SPDX-License-Identifier: GPL-3.0-or-later
"""Every signal that asks a command to end does what Ctrl-C does, and none is lost."""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .. import stopping

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGXCPU)
RETRY_SECONDS = 0.02  # at once, it would be lost in the same place
# A closing terminal and systemd both send two signals, and the second must not break the clean-up.
# One that comes this much later is from someone who has lost patience.
ECHO_SECONDS = 3
REPORT_SECONDS = 0.5  # how long the last words may wait for a pipe or a terminal


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    usual: dict[int, Any] = {}
    began = 0.0

    def end(*_: object) -> None:
        nonlocal began
        if not stopping.requested():
            began = time.monotonic()
            usual.setdefault(signal.SIGALRM, signal.signal(signal.SIGALRM, _drop_blocked_reports))
            signal.setitimer(signal.ITIMER_REAL, REPORT_SECONDS, REPORT_SECONDS)
            _drop_reports(lambda events: events & select.POLLHUP != 0)
            stopping.request()
        elif time.monotonic() > began + ECHO_SECONDS:
            raise KeyboardInterrupt

    try:
        if threading.current_thread() is threading.main_thread():
            for number in ENDING_SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    usual[number] = signal.signal(number, end)
        yield
    finally:
        if signal.SIGALRM in usual:
            signal.setitimer(signal.ITIMER_REAL, 0)
        for restored, handler in usual.items():
            signal.signal(restored, handler or signal.SIG_DFL)
        stopping.forget()


def _drop_blocked_reports(*_: object) -> None:
    if _drop_reports(lambda events: events != select.POLLOUT):
        # A write that a signal breaks is tried again, and then goes nowhere.
        for thread in threading.enumerate():
            if thread.ident and thread is not threading.main_thread():
                with suppress(OSError):
                    signal.pthread_kill(thread.ident, signal.SIGALRM)


def _drop_reports(is_dead: Callable[[int], bool]) -> bool:
    """Data on standard output has a descriptor of its own, which this leaves alone."""
    dropped = False
    for descriptor in (1, 2):
        poller = select.poll()
        poller.register(descriptor, select.POLLOUT)
        if is_dead(dict(poller.poll(0)).get(descriptor, 0)):
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), descriptor)
            dropped = True
    return dropped


@contextmanager
def no_interrupt_lost() -> Iterator[None]:
    """One may arrive where Python can only ignore it, as in Numba's finalisers and callbacks."""
    usual = sys.unraisablehook
    retries: list[threading.Timer] = []

    def send_again() -> None:
        stopping.forget()
        heeded = (number for number in ENDING_SIGNALS if callable(signal.getsignal(number)))
        os.kill(os.getpid(), next(heeded, signal.SIGINT))

    def retry(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            retries.append(threading.Timer(RETRY_SECONDS, send_again))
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
