# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts `host.py`, speaks to it, and decides when its radio has failed."""

import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Pipe, wait
from typing import Any

from ... import stopping
from ...recordings.captures import Onset
from ...storage.paths import POLL_SECONDS
from .chatter import Chatter

COMMAND = [sys.executable, "-P", "-m", f"{__package__}.host"]
# Drivers deliver up to 0.6 s of samples at once. With the two below, a command ends within 5 s.
STALL_SECONDS = 2.5
RELEASE_SECONDS = 3  # to close a radio that has stopped
LAST_SECONDS = 0.5  # for one that has failed, or is still opening
SAMPLE_BYTES = 8
CALL_SECONDS = 180  # a USRP loads its FPGA as it opens


class DriverError(Exception):
    """A call failed, for this reason."""


class Calls:
    """Stands in for the driver's object in the other process."""

    def __init__(self, call: Callable[..., Any]):
        self._call = call

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(self._call, name)


class DriverProcess:
    """A thread watches it from the start until `close`.

    Attributes:
        samples: This end of their socket. It ends when the radio stops or fails.
        failure: What the radio did, once it has failed.
        take_onset: It is called for the first sample, and for each that follows an overflow.
    """

    def __init__(self, receives: bool, beside: "DriverProcess | None" = None):
        """With `beside`, it is the second direction in that one's process."""
        self._receives, self._is_guest = receives, beside is not None
        self.failure: str | None = None
        self.take_onset: Callable[[Onset], None] = lambda onset: None
        self.overflows = self._underruns = self._count = 0
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._is_calling = self._streams = self._is_closed = False
        self._is_ending = False  # no more samples are sent or wanted
        self._was_to_stop = False  # and none are left
        self._over = threading.Event()  # it has stopped or failed
        self._silence = 0.0
        self._spare: list[Any] = []  # the sockets of a second direction, while there is none
        if beside:
            self.chatter: Chatter = beside.chatter
            self._process: subprocess.Popen[bytes] = beside._process
            (self._connection, self.samples), beside._spare = beside._spare, []
        else:
            self.chatter, self._process = Chatter(), self._start()
        self._output: Any = None if beside else self._process.stdout
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _start(self) -> "subprocess.Popen[bytes]":
        pairs: list[Any] = [Pipe(), socket.socketpair(), Pipe(), socket.socketpair()]
        self._connection, self.samples, *self._spare = (own for own, _ in pairs)
        descriptors = [theirs.fileno() for _, theirs in pairs]
        settings = {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "UHD_LOG_FASTPATH_DISABLE": "1",
            "GR_CONF_LOG_LOG_FILE": "stderr",
        }
        try:
            return subprocess.Popen(
                [*COMMAND, *map(str, descriptors)],
                bufsize=0,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=descriptors,
                env=os.environ | settings,
                start_new_session=True,  # out of the terminal's reach
            )
        finally:
            for _, theirs in pairs:
                theirs.close()

    @property
    def underruns(self) -> int:
        return self._underruns + self.chatter.underruns

    def call(self, name: str, *arguments: Any) -> Any:
        self._is_calling = True
        self._send(name, *arguments)
        for _ in range(round(CALL_SECONDS / POLL_SECONDS)):
            if self.failure:
                raise DriverError(f"it {self.failure}")
            with suppress(queue.Empty):
                kind, value = self._answers.get(timeout=POLL_SECONDS)
                self._is_calling = False
                if kind == "refusal":
                    raise DriverError(" ".join(value.split()))
                return value
        raise DriverError(f"its driver gave no answer for {CALL_SECONDS} s")

    def stream(self, sample_rate: float) -> None:
        self._silence, self._streams = 0, True
        self._send("stream", sample_rate)

    def run_dry(self, zeros: int) -> None:
        """Sends so many zeros, which push the last samples out of the driver's queue. Returns when
        the transmitter has taken all and stopped, or has failed."""
        with suppress(OSError):
            self.samples.sendall(bytes(SAMPLE_BYTES * zeros))
        self._is_ending = True
        with suppress(OSError):
            self.samples.shutdown(socket.SHUT_WR)
        while not self._over.wait(POLL_SECONDS):
            pass

    def stop(self) -> None:
        """It does not wait."""
        self._is_ending = self._was_to_stop = True
        self._send("stop")

    def close(self) -> None:
        if self._is_closed:
            return
        with stopping.polled():
            self.stop()
            if self._streams:
                self._over.wait()
            for end in self._spare:
                end.close()
            if not self._is_guest:
                self._end_process()
            self._is_closed = True
            self._watcher.join()
            for end in filter(None, (self._connection, self._output, self.samples)):
                end.close()

    def _end_process(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            is_stuck = self.failure or self._is_calling
            self._process.wait(LAST_SECONDS if is_stuck else RELEASE_SECONDS)
            self._watcher.join(LAST_SECONDS)  # for the last words of a crash
        self._is_closed = True
        self._process.kill()
        self._watcher.join()
        with suppress(subprocess.TimeoutExpired):  # the kernel may be stuck on the device
            self._process.wait(LAST_SECONDS)

    def _send(self, name: str, *arguments: Any) -> None:
        with suppress(OSError):  # the watcher tells why
            self._connection.send((name, arguments))

    def _watch(self) -> None:
        ends, then = [end for end in (self._output, self._connection) if end], time.monotonic()
        while not self._is_closed:
            ready = wait(ends, POLL_SECONDS)
            if self._output in ready:
                self.chatter.add(data := self._output.read(2**16))
                if not data:
                    ends.remove(self._output)
            if self._connection in ready:
                try:
                    self._take(*self._connection.recv())
                except (EOFError, OSError):
                    ends.remove(self._connection)
            if not ready or not ends:
                with suppress(subprocess.TimeoutExpired):
                    self._judge_exit(self._process.wait(0 if ends else POLL_SECONDS))
                    return
            # Time in which this process did not run, as after Ctrl-Z, is not the radio's fault.
            self._silence += min(time.monotonic() - then, 2 * POLL_SECONDS)
            then = time.monotonic()
            if self._streams and self._silence > STALL_SECONDS and not self._over.is_set():
                verb = "gave" if self._receives else "took"
                self._fail("did not stop" if self._was_to_stop else f"{verb} no more samples")

    def _take(self, kind: str, value: Any) -> None:
        if kind == "progress":
            count, waits_for_us = value
            self._was_to_stop |= waits_for_us and self._is_ending and count == self._count
            if count != self._count or (waits_for_us and not self._is_ending):
                self._count, self._silence = count, 0
        elif kind == "onset":
            self.overflows += value.sample > 0
            self.take_onset(value)
        elif kind == "underrun":
            self._underruns += 1
        elif kind == "stopped":
            self._over.set()
        else:
            self._answers.put((kind, value))

    def _judge_exit(self, status: int) -> None:
        if not self._is_closed and (status or not self._is_ending):
            how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            self._fail("crashed its driver", how or "")
        self._over.set()

    def _fail(self, symptom: str, other_cause: str = "") -> None:
        if self.failure is None:
            cause = self.chatter.last_remark(2 * STALL_SECONDS) or other_cause
            self.failure = f"{symptom} ({cause or 'is it still plugged in?'})"
        with suppress(OSError):
            self.samples.shutdown(socket.SHUT_RDWR)
        self._over.set()
