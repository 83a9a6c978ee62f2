# SPDX-License-Identifier: GPL-3.0-or-later
"""A request to end the program. It is a KeyboardInterrupt, except where that would lose data."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class _State:
    requested: bool = False
    owed: bool = False  # whether its KeyboardInterrupt is yet to be raised
    shields: int = 0


_state = _State()


def request() -> None:
    """For a signal's handler."""
    _state.requested, _state.owed = True, _state.shields > 0
    if not _state.owed:
        raise KeyboardInterrupt


def requested() -> bool:
    return _state.requested


def forget() -> None:
    _state.requested = _state.owed = False


@contextmanager
def polled() -> Iterator[None]:
    """No request interrupts what is inside, which must ask `requested` whenever it waits."""
    step = int(threading.current_thread() is threading.main_thread())  # where handlers run
    _state.shields += step
    try:
        yield
    finally:
        _state.shields -= step


@contextmanager
def postponed() -> Iterator[None]:
    """What is inside is finished first."""
    with polled():
        yield
    if _state.owed and threading.current_thread() is threading.main_thread():
        request()
