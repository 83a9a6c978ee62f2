# SPDX-License-Identifier: GPL-3.0-or-later
"""The JSON lines of `--log`."""

import argparse
import errno
import json
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from select import select
from typing import Any, BinaryIO

from ..storage.paths import expand, is_stream, naming, open_output
from . import options
from .side_outputs import SideOutputs

VERSION = 1
USUAL_INTERVAL = 10  # seconds, which makes about 9 MB a day
# A change in one of these gets a line at once. A link that flaps gets only so many in a row, and
# then one more for each interval, so the log grows at most twice as fast.
NEWS_KEYS = ("condition", "device_up", "overflows", "underruns")
NEWS_LINES = 20

Status = dict[str, Any]


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--log",
        type=options.parse_output,
        metavar="FILE",
        help="add the status to it, as JSON lines",
    )
    parser.add_argument(
        "--log-interval",
        type=float,
        default=USUAL_INTERVAL,
        metavar="SECONDS",
        help=f"between lines while the link's condition stays the same (default: {USUAL_INTERVAL})",
    )


def check_log_arguments(arguments: argparse.Namespace) -> None:
    from ..arguments import real_number

    real_number("--log-interval", arguments.log_interval, 0)
    if arguments.log is not None:
        options.require_writable(arguments.log, "--log")


@contextmanager
def status_log(
    arguments: argparse.Namespace, side_outputs: SideOutputs
) -> Iterator[Callable[[Status], None]]:
    """Gives a function that takes the status as often as it is shown. The last is always logged."""
    if arguments.log is None:
        yield lambda status: None
        return
    fail = partial(side_outputs.fail, "--log")
    with closing(StatusLog(arguments.log, arguments.log_interval, fail)) as log:
        yield log.offer


class StatusLog:
    """A line that cannot be written is left out, and the next is tried. So the log goes on once a
    full disk has room again. If the file is moved or deleted, a new one takes its place."""

    def __init__(self, path: str, interval: float, fail: Callable[[OSError], None]):
        self._path, self._interval, self._fail = path, interval, fail
        self._is_stream = is_stream(path)
        self._file: BinaryIO = open_output(path, append=True, buffered=False)
        self._due, self._news_lines = -math.inf, NEWS_LINES
        self._news: list[object] = []
        self._unwritten: Status | None = None

    def offer(self, status: Status) -> None:
        now, news = time.monotonic(), list(map(status.get, NEWS_KEYS))
        self._unwritten = {"format_version": VERSION, "time": time.time(), **status}
        if now >= self._due:
            self._due = now + self._interval
            self._news_lines = min(self._news_lines + 1, NEWS_LINES)
        elif news != self._news and self._news_lines:
            self._news_lines -= 1
        elif not self._was_moved():
            return
        self._news = news
        if self._is_stream and not select([], [self._file], [], 0)[1]:
            self._fail(OSError(errno.EAGAIN, "this pipe is not read in time", self._path))
        else:
            self._write()

    def close(self) -> None:
        self._write()
        with suppress(OSError):
            self._file.close()

    def _was_moved(self) -> bool:
        try:
            return not self._is_stream and not os.path.samestat(
                expand(self._path).stat(), os.fstat(self._file.fileno())
            )
        except OSError:
            return True

    def _write(self) -> None:
        entry, self._unwritten = self._unwritten, None
        if entry is None:
            return
        try:
            if self._was_moved():
                old, self._file = self._file, open_output(self._path, append=True, buffered=False)
                old.close()
            self._append(f"{json.dumps(entry)}\n".encode())
        except OSError as error:
            self._fail(error)

    def _append(self, line: bytes) -> None:
        """Whole or not at all, so that the file stays JSON lines."""
        written = 0
        try:
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError:
            if written and not self._is_stream:
                with naming(self._path):
                    self._file.truncate(self._file.tell() - written)
            raise
