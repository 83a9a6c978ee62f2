# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs behind `dbicm net`: a station between radios, or two across a channel model."""

import math
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gnuradio import blocks, channels, gr

from .. import stopping
from ..blocks.running import running
from ..radio.sinks import Sink
from ..radio.sources import Source
from ..storage.paths import POLL_SECONDS
from .protocol.fair_queue import Flow
from .station import exchange_of, station
from .tun import Tun, flow_of, mirrored

STATUS_SECONDS = 0.25
STALE_QUEUES = 5  # an IP packet that has waited for so many queues' time has been sent again
MODEL_OFFSET = 0.01  # of the symbol rate, between the two oscillators
TRAFFIC_BYTES = 1400

IsAlive = Callable[[], bool]


@contextmanager
def between_radios(own: station, source: Source, sink: Sink) -> Iterator[IsAlive]:
    """Leaving it raises the failure of either."""
    flowgraph = gr.top_block()
    with sink.opened() as chain:
        source.feed(flowgraph, own)
        flowgraph.connect(own, *chain)
        source.watch(searching=False)
        with running(flowgraph):
            try:
                source.start()
                yield lambda: not (source.failed or sink.failed or exchange_of(own).has_ended)
            finally:
                flowgraph.stop()
                source.cut_off()  # a block that waits for a radio does not notice the stop
                sink.cut_off()
    source.raise_failure()


@contextmanager
def across_a_model(
    near: station, far: station, sample_rate: float, rate: float, voltage: float
) -> Iterator[IsAlive]:
    """The far station sends each packet back as its own, so its address is a mirror."""
    flowgraph = gr.top_block()
    for seed, (sender, receiver) in enumerate([(near, far), (far, near)]):
        pace = blocks.throttle(gr.sizeof_gr_complex, sample_rate)
        pace.set_max_noutput_items(math.ceil(sample_rate / 500))
        air = channels.channel_model(voltage, MODEL_OFFSET / rate, 1, [1], seed)
        flowgraph.connect(sender, pace, air, receiver)

    def reflect(packet: bytes) -> None:
        offer_ip(far, mirrored(packet))

    with running(flowgraph), _delivering(far, reflect):
        yield lambda: True


def carry(
    own: station, device: Tun | None, seconds: float, is_alive: IsAlive, show: Callable[[], None]
) -> None:
    """With no device, it keeps the link full of random packets."""
    now = time.monotonic()
    end, due = now + seconds, now

    def deliver(packet: bytes) -> None:
        if device and not device.write(packet):
            exchange_of(own).count_dropped()

    with _delivering(own, deliver):
        while is_alive() and not stopping.requested() and (now := time.monotonic()) < end:
            if now >= due:
                due = now + STATUS_SECONDS
                show()
            if not device:
                exchange_of(own).put(random.randbytes(TRAFFIC_BYTES), Flow(), POLL_SECONDS)
            elif packet := device.read(POLL_SECONDS):
                offer_ip(own, packet)


def offer_ip(own: station, packet: bytes) -> None:
    """As a router does, it drops what finds no room."""
    exchange = exchange_of(own)
    seconds = exchange.queue_seconds
    exchange.put_or_drop(packet, flow_of(packet), seconds, STALE_QUEUES * seconds)


@contextmanager
def _delivering(own: station, take: Callable[[bytes], None]) -> Iterator[None]:
    over = threading.Event()

    def deliver() -> None:
        while not over.is_set():
            if (packet := own.receive(POLL_SECONDS)) is not None:
                take(packet)
            elif exchange_of(own).has_ended:
                return

    thread = threading.Thread(target=deliver, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
