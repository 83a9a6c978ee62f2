# SPDX-License-Identifier: GPL-3.0-or-later
"""The program that holds a radio. Its arguments are two sockets for each of two directions: for
messages, and for samples.

It answers calls to the driver, also while it streams, and ends when the first socket does.
"""

import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from select import select
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ...recordings.captures import Onset
from .blocks import DRIVERS, Driver

REPORT_SECONDS = 0.1
GATHER_SECONDS = 0.002  # between two calls of a Python block, so that they cost little at any rate
BUFFER_SECONDS = 0.1  # for which the link may pause before the radio overflows
SOCKET_BYTES = 2**21  # or as many as the system allows. Fewer wake both processes more often.
ORPHAN_SECONDS = 10  # it ends itself after that, should the driver hang with the command gone


class Reporter:
    def __init__(self, connection: Connection):
        self._connection, self._lock = connection, threading.Lock()

    def __call__(self, kind: str, value: Any = None) -> None:
        with self._lock, suppress(OSError):
            self._connection.send((kind, value))


class Outlet(gr.sync_block):
    """Writes samples to the socket, those of several channels in turn, so that they keep in step.

    Both drivers tag the rate at first and after each overflow.
    """

    def __init__(self, samples: socket.socket, channels: int, rate: float, report: Reporter):
        super().__init__("dbicm_outlet", [np.complex64] * channels, None)
        self._samples, self._rate, self._report = samples, rate, report

    def work(self, inputs: list[Any], _: list[Any]) -> int:
        count = len(inputs[0])
        if tags := self.get_tags_in_window(0, 0, count):
            times = {t.offset: pmt.to_python(t.value) for t in tags if str(t.key) == "rx_time"}
            for offset in sorted({tag.offset for tag in tags if str(tag.key) == "rx_rate"}):
                age = (self.nitems_read(0) + count - offset) / self._rate
                self._report("onset", Onset(offset, time.time() - age, times.get(offset)))
        try:
            self._samples.sendall(np.stack(inputs, 1).data if inputs[1:] else inputs[0])
        except OSError:
            return int(gr.WORK_DONE)
        if count < GATHER_SECONDS * self._rate:
            time.sleep(GATHER_SECONDS)
        return count


class UnderrunCounter(gr.basic_block):
    """For the asynchronous messages of UHD's sink."""

    def __init__(self, report: Reporter):
        super().__init__("dbicm_underrun_counter", None, None)
        self._report = report
        self.message_port_register_in(pmt.intern("events"))
        self.set_msg_handler(pmt.intern("events"), self.count)

    def count(self, message: Any) -> None:
        if "underflow" in pmt.write_string(message):
            self._report("underrun")


class Stream:
    def __init__(self, driver: Driver, samples: socket.socket, rate: float, report: Reporter):
        self._samples, self._report, self._receives = samples, report, driver.receives
        self._flowgraph, self._driver, self._radio = gr.top_block(), driver, driver.block
        self._started, self._ended, self._stopping = (threading.Event() for _ in range(3))
        self._awaits_samples = not self._receives
        self._others: list[Any] = []  # a Python block lives only while Python holds it
        if self._receives:
            self._connect_receiver(driver.ports, rate)
        else:
            self._connect_transmitter(driver.ports[0], driver.has_event_port)

    def _connect_receiver(self, ports: Sequence[int], rate: float) -> None:
        self._samples.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BYTES)
        self._end = Outlet(self._samples, len(ports), rate, self._report)
        self._radio.set_min_output_buffer(min(max(int(BUFFER_SECONDS * rate), 2**16), 2**21))
        for index, port in enumerate(ports):
            self._flowgraph.connect((self._radio, port), (self._end, index))
        for unused in set(range(max(ports))) - set(ports):
            self._flowgraph.connect((self._radio, unused), blocks.null_sink(gr.sizeof_gr_complex))

    def _connect_transmitter(self, port: int, has_event_port: bool) -> None:
        descriptor = os.dup(self._samples.fileno())
        self._end = blocks.file_descriptor_source(gr.sizeof_gr_complex, descriptor)
        self._flowgraph.connect(self._end, (self._radio, port))
        if port:  # gr-soapy takes as much from all inputs as the first has, so that must lag
            zeros = blocks.multiply_const_cc(0)
            self._flowgraph.connect(self._end, zeros)
            for unused in range(port):
                self._flowgraph.connect(zeros, (self._radio, unused))
        if has_event_port:
            self._others.append(UnderrunCounter(self._report))
            self._flowgraph.msg_connect(self._radio, "async_msgs", self._others[-1], "events")

    def _run(self) -> None:
        if self._awaits_samples:  # or else it would begin with an underrun
            select([self._samples], [], [])
            self._awaits_samples = False
        if not self._stopping.is_set():
            self._flowgraph.start()
            self._started.set()
            if self._stopping.is_set():
                self._flowgraph.stop()
            self._flowgraph.wait()
        self._ended.set()

    def _progress(self) -> tuple[int, bool]:
        """The radio's count of samples, and whether it is the command that holds it up."""
        if not self._started.is_set():
            return 0, self._awaits_samples
        if self._receives:
            count = self._radio.nitems_written(0)
            return count, self._end.nitems_read(0) < count
        count = self._radio.nitems_read(0)
        return count, count == self._end.nitems_written(0)

    def _answer_call(self, connection: Connection) -> bool:
        """Waits a moment for one. Returns False once it is to stop."""
        try:
            name, arguments = connection.recv() if connection.poll(REPORT_SECONDS) else (None, ())
        except (EOFError, ConnectionError):
            return False
        if name not in (None, "stop"):
            _answer(self._report, getattr(self._driver, name), arguments)
        return name != "stop"

    def serve(self, connection: Connection) -> None:
        thread = threading.Thread(target=self._run, daemon=True)
        thread.start()
        has_ended = False
        while self._answer_call(connection):
            if not self._ended.is_set():
                self._report("progress", self._progress())
            elif not (has_ended or self._receives) and self._progress()[1]:
                has_ended = True  # it has taken all, and stays open while it plays the rest
                self._report("stopped")
        signal.alarm(ORPHAN_SECONDS)
        self._stopping.set()
        with suppress(OSError):
            self._samples.shutdown(socket.SHUT_RDWR)
        if self._started.is_set():
            self._flowgraph.stop()
        thread.join()
        self._report("stopped")


def _answer(report: Reporter, call: Callable[..., Any], arguments: Sequence[Any]) -> None:
    try:
        answer = call(*arguments)
    except Exception as error:  # the bindings turn C++'s exceptions into many kinds
        report("refusal", str(error) or type(error).__name__)
    else:
        report("answer", answer)


def serve(connection: Connection, samples: socket.socket) -> None:
    report, driver = Reporter(connection), None

    def open_driver(kind: str, *arguments: Any) -> None:
        nonlocal driver
        driver = DRIVERS[kind](*arguments)

    while True:
        name, arguments = connection.recv()
        if name == "stop":
            return None
        if name == "stream" and driver:
            return Stream(driver, samples, arguments[0], report).serve(connection)
        _answer(report, open_driver if name == "open" else getattr(driver, name), arguments)


def main() -> None:
    # A service manager signals every process, but this one is the command's to stop.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)

    def attend(messages: str, samples: str) -> None:
        with suppress(EOFError, ConnectionError):
            serve(Connection(int(messages)), socket.socket(fileno=int(samples)))

    second = threading.Thread(target=attend, args=sys.argv[3:5], daemon=True)
    second.start()
    attend(*sys.argv[1:3])
    signal.alarm(ORPHAN_SECONDS)
    second.join()
    gc.collect()  # closes the radio, which turns its transmitter off


if __name__ == "__main__":
    main()
