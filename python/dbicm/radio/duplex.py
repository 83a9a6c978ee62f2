# SPDX-License-Identifier: GPL-3.0-or-later
"""A source and a sink that run at the same time, for a station or a measurement."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from ..storage.paths import STANDARD, expand, naming
from .devices import Radio
from .driver.blocks import device_argument, soapy_driver
from .endpoints import Endpoint
from .sinks import RadioSink, RecordingSink, Sink
from .sources import RadioSource, Source
from .tuning import Tuning

HALF_DUPLEX = ("hackrf",)


@contextmanager
def opened(
    source: Endpoint, heard: Tuning, sink: Endpoint, sent: Tuning
) -> Iterator[tuple[Source, Sink]]:
    """One process holds both radios. They may be the same one under two spellings, which a second
    process could not open, but UHD and SoapySDR share a device within a process."""
    for end in (source, sink):
        if end.kind == "sigmf":
            raise ValueError(
                f"sigmf:{end.target} is a recording: a station needs radios or file: pipes"
            )
    if source.kind == sink.kind == "file" and source.target == sink.target != STANDARD:
        raise ValueError(
            f"--source and --sink are both file:{source.target}: each direction needs a pipe"
        )
    _refuse_half_duplex(source, sink)
    with ExitStack() as stack:
        for end in (source, sink):
            if not end.is_radio:
                stack.enter_context(_kept_open(end.target))
        radios: dict[str, Radio] = {}
        for role, end, tuning in (("source", source, heard), ("sink", sink, sent)):
            if end.is_radio:
                beside = radios.get("source")
                radio = Radio(end.kind, end.target, role, tuning.resolved(), beside, is_duplex=True)
                radios[role] = stack.enter_context(closing(radio))
        if len(radios) == 2:
            radios["source"].settle_rate_with(radios["sink"])
        ear = RadioSource(radios["source"]) if source.is_radio else source.source(heard)
        stack.enter_context(closing(ear))
        mouth: Sink
        if sink.is_radio:
            mouth = RadioSink(radios["sink"], sent)
        else:
            mouth = RecordingSink(sink.target, sent, None, list, is_paced=True)
        yield ear, stack.enter_context(closing(mouth))


def _refuse_half_duplex(source: Endpoint, sink: Endpoint) -> None:
    drivers = {soapy_driver(end.target) if end.kind == "soapy" else "" for end in (source, sink)}
    if len(drivers) > 1 or drivers.isdisjoint(HALF_DUPLEX):
        return
    # A serial number may be given by its last digits, and none means the first radio found.
    shorter, longer = sorted(
        (device_argument(end.target, "serial").lower() for end in (source, sink)), key=len
    )
    if longer.endswith(shorter):
        raise ValueError(
            f"soapy:{source.target} cannot send while it receives: give each direction a radio, "
            "and name each by its serial="
        )


@contextmanager
def _kept_open(path: str) -> Iterator[None]:
    """Holds both ends of a named pipe. It then opens at once, and outlives the peer."""
    if path == STANDARD:
        yield
        return
    place = expand(path)
    if not place.is_fifo():
        raise ValueError(f"{path} is no named pipe: make one with mkfifo")
    with naming(path):
        descriptor = os.open(place, os.O_RDWR | os.O_NONBLOCK)
    try:
        yield
    finally:
        os.close(descriptor)
