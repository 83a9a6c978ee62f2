# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs behind `dbicm tx` and `dbicm rx`. They carry any packets."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .. import stopping
from ..blocks.running import running
from ..link.levels import Level
from ..link.pattern import PatternSource
from ..link.receiving import link_rx, watch_pattern
from ..link.sending import link_tx, stretcher
from ..radio.sinks import Sink
from ..radio.sources import Source
from ..scheme import Scheme
from .collector import Collector
from .pattern_watch import PatternWatch
from .recorder import Recorder

STATUS_SECONDS = 0.25
POLL_SECONDS = 0.02
PATTERN_PAUSE = 1  # seconds after its end, in which a repeat would have begun
FINISH_SECONDS = 1  # for the samples that are under way when it is told to end
MAX_WAITING_PACKETS = 2048  # far below where the link would drop some


def link_for(sink: Sink, scheme: Scheme, level_db: Level) -> link_tx:
    """A file takes samples as fast as they come, so idle slots would flood it."""
    return link_tx(scheme, sink.samples_per_symbol, burst=not sink.is_paced, level_db=level_db)


def transmit(
    source: link_tx | PatternSource,
    packets: Iterable[bytes | None],
    sink: Sink,
    progress: Callable[[], None],
) -> None:
    """Returns when all has left the sink. A None lets it look up while no packet is ready."""
    flowgraph, due = gr.top_block(), time.monotonic()
    with sink.opened() as chain:
        own = [] if isinstance(source, link_tx) else stretcher(sink.samples_per_symbol)
        flowgraph.connect(source, *own, *chain)
        with running(flowgraph) as ended:
            if isinstance(source, link_tx):
                for _ in _sending(source, packets):
                    if sink.failed:
                        break
                    if time.monotonic() >= due:
                        due = time.monotonic() + STATUS_SECONDS
                        progress()
                source.close()
            while not ended.wait(STATUS_SECONDS):
                progress()


def _sending(link: link_tx, packets: Iterable[bytes | None]) -> Iterator[None]:
    """Yields after each packet, and while one waits: a sink that has failed never makes room."""
    for packet in packets:
        while packet is not None:
            with suppress(TimeoutError):
                link.send(packet, STATUS_SECONDS)
                break
            yield
        yield


@dataclass
class Listener:
    """Joins a source to the link, and that to whatever takes its packets and its test pattern.

    Attributes:
        recorder: It gets the samples too.
        interrupted: Whether a signal ended `run`. A recording is then whole up to there.
    """

    source: Source
    link: link_rx
    collector: Collector
    pattern: PatternWatch
    recorder: Recorder | None = None
    interrupted: bool = False

    def run(self, timeout: float, progress: Callable[[dict[str, Any]], None]) -> None:
        """Until the collector is complete, the source ends, or nothing comes for `timeout`.

        It heeds a request to end by itself, so call it inside `stopping.polled`. A failure of the
        source is left for its `raise_failure`.
        """
        flowgraph = gr.top_block()
        samples = self.source.feed(flowgraph, self.link)
        self._taken = self._subframes = 0
        watch_pattern(self.link, self.pattern.take)
        self.source.wait_while(
            lambda: self.link.status()["packets"] > self._taken + MAX_WAITING_PACKETS
        )
        recording = self.recorder.recording(flowgraph, samples) if self.recorder else nullcontext()
        with recording, running(flowgraph):
            try:
                self.source.start()
                self._listen(timeout, progress)
                self.interrupted = stopping.requested()
                if self.interrupted:
                    self._finish()
                if self.recorder:
                    self.recorder.catch_up(samples.nitems_written(0))
            finally:
                flowgraph.stop()
                self.source.cut_off()  # a block that waits for a radio does not notice that
        self.pattern.finish()

    def _listen(self, timeout: float, progress: Callable[[dict[str, Any]], None]) -> None:
        last_heard = last_status = time.monotonic()
        give_up, heard = last_heard + FINISH_SECONDS, False
        while not (self.collector.complete or stopping.requested()):
            if self.recorder:
                self.recorder.watch()
                if self.recorder.failed and not (
                    self.collector.keeps_packets or self.pattern.totals
                ):
                    return  # the recording was all that it had to do
            # It is read before the last look at what is waiting, and not for every packet.
            ended = not heard and self.link.status()["ended"]
            heard, now = self._take_next(), time.monotonic()
            last_heard = now if heard else last_heard
            if self.source.is_live or self.source.is_pipe:
                self.collector.tick(now)
            if now > last_status + STATUS_SECONDS:
                status, last_status = self.link.status(), now
                self.source.watch(searching=not (status["packets"] or self.pattern.totals))
                progress(status)
            # A radio never ends, but the pattern says when it does.
            over = self.pattern.ended and self.source.is_live and now > last_heard + PATTERN_PAUSE
            if not (self.source.is_live and self.source.failed):
                give_up = now + FINISH_SECONDS  # the last samples may be stuck at the recorder
            if not heard and (ended or over or now > min(last_heard + timeout, give_up)):
                return

    def _finish(self) -> None:
        """Takes what the link still holds. The cut would add errors to a mere count, though."""
        if not self.collector.keeps_packets:
            return
        self.source.cut_off()
        deadline = time.monotonic() + FINISH_SECONDS
        while not self.collector.complete:
            over = self.link.status()["ended"] or time.monotonic() > deadline
            if not self._take_next() and over:
                return

    def _take_next(self) -> bool:
        """Returns whether a packet or a piece of the test pattern has come."""
        if (packet := self.link.receive(POLL_SECONDS)) is not None:
            self.collector.add(packet)
            if not self._taken:
                self.source.watch(searching=False)
            self._taken += 1
        before, self._subframes = self._subframes, self.pattern.subframes
        return packet is not None or self._subframes > before
