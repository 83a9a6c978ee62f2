# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs behind `dbicm tx` and `dbicm rx`. They carry any packets."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gnuradio import gr

from ..link import link_rx, link_tx
from ..radio.sinks import Sink
from ..radio.sources import Source
from ..scheme import Scheme
from .collector import Collector

STATUS_SECONDS = 0.25
MAX_WAITING_PACKETS = 2048  # far below where the link would drop some


@contextmanager
def _running(flowgraph: Any) -> Iterator[None]:
    flowgraph.start()
    try:
        yield
    finally:
        flowgraph.stop()
        flowgraph.wait()


def link_for(sink: Sink, scheme: Scheme) -> link_tx:
    """A file takes samples as fast as they come, so idle slots would flood it."""
    return link_tx(scheme, sink.samples_per_symbol, burst=not sink.is_paced)


def transmit(link: link_tx, packets: Iterable[bytes | None], sink: Sink) -> None:
    """Returns when all have left the sink. A None lets it look up while no packet is ready."""
    flowgraph = gr.top_block()
    with sink.opened() as chain:
        flowgraph.connect(link, *chain)
        with _running(flowgraph):
            for packet in packets:
                if sink.failed:
                    break
                if packet is not None:
                    link.send(packet)
            link.close()
            flowgraph.wait()


def receive(
    source: Source,
    link: link_rx,
    collector: Collector,
    timeout: float,
    progress: Callable[[dict[str, Any]], None],
) -> None:
    """Runs until the collector is complete, the source ends, or no packet comes for `timeout`."""
    flowgraph = gr.top_block()
    flowgraph.connect(source.connect(flowgraph), link)
    taken = 0
    source.wait_while(lambda: link.status()["packets"] > taken + MAX_WAITING_PACKETS)
    with _running(flowgraph):
        last_packet = last_status = time.monotonic()
        while not collector.complete:
            packet = link.receive(STATUS_SECONDS)
            if packet is not None:
                collector.add(packet)
                taken += 1
                last_packet = time.monotonic()
            now = time.monotonic()
            if packet is None or now > last_status + STATUS_SECONDS:
                status, last_status = link.status(), now
                source.watch(searching=not status["packets"])
                progress(status)
                if packet is None and (status["ended"] or now > last_packet + timeout):
                    break
    source.raise_failure()
