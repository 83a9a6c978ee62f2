# SPDX-License-Identifier: GPL-3.0-or-later
"""A loop of real radios.

Two threads keep the radios' streams going, and what is heard waits in memory. So a decoder that is
slower than the air causes no overflow, and needs no budget.
"""

import itertools
import os
import queue
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import numpy as np
from gnuradio import blocks, gr

from .. import stopping
from ..arguments import Array
from ..blocks.running import running
from ..link.band import Band
from ..link.sending import stretcher
from ..numerics.pulse import shaped_rate, stretch_factor
from ..radio.sinks import SOCKET_SECONDS, RadioSink
from ..radio.sources import RadioSource
from ..storage.paths import POLL_SECONDS
from .loop import Loop

CHUNK_SECONDS = 0.01  # so that the threads need Python's lock only now and then
# Samples between a thread and a radio, in sockets, in GNU Radio's buffers and in one of a driver's.
UNDER_WAY_SAMPLES = 2**17
UNDER_WAY_SECONDS = 0.05


@dataclass
class _Transmission:
    pieces: Iterator[Array]
    amplitude: float
    samples: int = 0  # how many have been handed over, with the silence after the last piece
    silent_samples: int = 0


class RadioLoop(Loop):
    def __init__(self, source: RadioSource, sink: RadioSink):
        self._source, self._sink = source, sink
        self._rx_rate = source.radio.sample_rate
        self.symbol_rate = self._rx_rate / source.samples_per_symbol
        self.sent_samples_per_symbol = sink.samples_per_symbol
        self.band = Band(source.samples_per_symbol, source.search, source.antennas)
        self.tx_gains, self.rx_gains = sink.radio.gain_range(), source.radio.gain_range()
        self._tx_rate = self.symbol_rate * shaped_rate(sink.samples_per_symbol)
        traits = sink.radio.traits
        queued = traits.flush_samples + traits.held_samples + UNDER_WAY_SAMPLES
        self._tx_queue = queued / stretch_factor(sink.samples_per_symbol)
        self._tx_queue += (UNDER_WAY_SECONDS + SOCKET_SECONDS) * self._tx_rate
        self._rx_queue = UNDER_WAY_SAMPLES + UNDER_WAY_SECONDS * self._rx_rate
        self._transmission = _Transmission(iter(()), 0)
        self._heard: queue.SimpleQueue[Array] | None = None

    @contextmanager
    def streaming(self) -> Iterator[None]:
        """Leaving it stops the transmitter, and raises the failure of either radio."""
        flowgraph, size = gr.top_block(), gr.sizeof_gr_complex
        with self._sink.opened() as chain, ExitStack() as stack:
            ends = [stack.enter_context(end) for _ in range(2) for end in socket.socketpair()]
            sent, to_send, received, to_receive = ends
            room = int(UNDER_WAY_SECONDS * self._tx_rate) * size // 2  # Linux doubles it
            sent.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, room)
            outlet = blocks.file_descriptor_sink(size, os.dup(to_receive.fileno()))
            outlet.set_log_level("off")  # its socket is closed on purpose
            inlet = blocks.file_descriptor_source(size, os.dup(to_send.fileno()))
            flowgraph.connect(inlet, *stretcher(self.sent_samples_per_symbol), *chain)
            flowgraph.connect(self._source.connect(flowgraph), outlet)
            threads = [
                threading.Thread(target=work, args=[end], daemon=True)
                for work, end in ((self._write, sent), (self._read, received))
            ]
            with running(flowgraph):
                try:
                    self._source.start()
                    for thread in threads:
                        thread.start()
                    yield
                finally:
                    with stopping.polled():
                        self._transmission = _Transmission(iter(()), 0)
                        with suppress(OSError):  # a Pluto would keep its gain, and leak its carrier
                            self.set_tx_gain(self.tx_gains[0])
                        flowgraph.stop()
                        self._source.cut_off()  # a block that waits for a radio notices no stop
                        self._sink.cut_off()
                        for end in (sent, received):
                            end.shutdown(socket.SHUT_RDWR)
                        for thread in filter(threading.Thread.is_alive, threads):
                            thread.join()

    def set_tx_gain(self, gain: float) -> float:
        return self._sink.radio.set_gain(gain)

    def set_rx_gain(self, gain: float) -> float:
        return self._source.radio.set_gain(gain)

    @property
    def gaps(self) -> int:
        return (self._source.overflows or 0) + (self._sink.underruns or 0)

    def send(self, pieces: Sequence[Array], backoff_db: float) -> Iterator[Array]:
        if not self._transmission.silent_samples:
            self._transmission = _Transmission(iter(()), 0)
        self._wait_until(lambda: self._transmission.silent_samples > self._tx_queue)
        chunks = self.listen()
        first = next(chunks)
        self._transmission = _Transmission(iter(pieces), 10 ** (-backoff_db / 20))
        return self._until_heard(itertools.chain([first], chunks), self._transmission)

    def repeat(self, pieces: Sequence[Array]) -> None:
        self._transmission = _Transmission(itertools.cycle(pieces), 1)
        self._wait_until(lambda: self._transmission.samples > self._tx_queue)

    def _wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._raise_failure()
            time.sleep(CHUNK_SECONDS)

    def _until_heard(self, chunks: Iterator[Array], own: _Transmission) -> Iterator[Array]:
        heard = 0
        for samples in chunks:
            yield samples
            heard += len(samples)
            signal = own.samples - own.silent_samples
            seconds = (signal + self._tx_queue) / self._tx_rate + self._rx_queue / self._rx_rate
            if own.silent_samples > self._tx_queue and heard > seconds * self._rx_rate:
                return

    def listen(self) -> Iterator[Array]:
        heard = self._heard = queue.SimpleQueue()
        stale = self._rx_queue
        try:
            while True:
                self._raise_failure()
                with suppress(queue.Empty):
                    samples = heard.get(timeout=POLL_SECONDS)
                    if (stale := stale - len(samples)) < -len(samples):
                        yield samples
        finally:
            if self._heard is heard:
                self._heard = None

    def _raise_failure(self) -> None:
        self._source.radio.raise_failure()
        self._sink.radio.raise_failure()

    def _write(self, end: socket.socket) -> None:
        count = max(int(CHUNK_SECONDS * self._tx_rate), 256)
        silence = np.zeros(count, np.complex64)
        with suppress(OSError):
            while True:
                own, gathered = self._transmission, list[Array]()
                for piece in own.pieces:
                    gathered.append(piece)
                    if sum(map(len, gathered)) >= count:
                        break
                samples = np.concatenate(gathered) * own.amplitude if gathered else silence
                end.sendall(samples.data)
                own.samples += len(samples)
                own.silent_samples += 0 if gathered else count

    def _read(self, end: socket.socket) -> None:
        count = max(int(CHUNK_SECONDS * self._rx_rate), 256)
        shape = count, self.band.antennas
        with suppress(OSError), end.makefile("rb") as stream:
            while (
                stream.readinto((samples := np.empty(shape, np.complex64)).data) == samples.nbytes
            ):
                if (heard := self._heard) is not None:
                    heard.put(samples)
