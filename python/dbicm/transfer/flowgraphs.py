# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs behind `dbicm tx` and `dbicm rx`."""

import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..checks import whole_number
from ..link import link_rx, link_tx
from ..radio.endpoints import Endpoint, Tuning
from ..radio.recordings import write_metadata
from ..scheme import Scheme
from .file_pieces import PIECE_BYTES, Assembly, pieces

HEAD_START = 512  # pieces, so that a recording is one burst
DRAIN_SECONDS = 0.5  # for the samples inside a radio to leave it
STATUS_SECONDS = 0.25


@contextmanager
def _running(*chain: Any) -> Iterator[Any]:
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    flowgraph.start()
    try:
        yield flowgraph
    finally:
        flowgraph.stop()
        flowgraph.wait()


def send_file(
    path: Path,
    scheme: Scheme,
    sink: Endpoint,
    tuning: Tuning,
    samples_per_symbol: int,
    repeats: int,
    progress: Callable[[float], None],
) -> int:
    """Returns the file's size."""
    repeats = whole_number("repeat", repeats, 1)
    sink.refuse_overlap(path)
    # A file takes samples as fast as they come, so idle slots would flood it.
    link = link_tx(scheme, samples_per_symbol, burst=not sink.is_radio)
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if not file.seekable():  # every piece carries the digest of the whole
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(pipe, file)
        size = int(file.seek(0, 2))
        packets = pieces(file, repeats)
        for packet in islice(packets, HEAD_START):
            link.send(packet)
        device = sink.open_sink(tuning)
        if sink.kind == "sigmf":
            write_metadata(
                sink.target, scheme, samples_per_symbol, tuning.sample_rate, tuning.frequency
            )
        with _running(link, device) as flowgraph:
            for count, packet in enumerate(packets):
                if not sink.is_radio and device.error:
                    break
                link.send(packet)
                if count % 64 == 0:
                    progress(count * PIECE_BYTES / (max(size, PIECE_BYTES) * repeats))
            link.close()
            flowgraph.wait()
    if sink.is_radio:
        time.sleep(DRAIN_SECONDS)
    else:
        device.close()
    return size


def receive_file(
    assembly: Assembly,
    link: link_rx,
    source: list[Any],
    timeout: float,
    progress: Callable[[dict[str, Any]], None],
) -> None:
    """Runs until the file is whole, the source ends, or no packet has come for `timeout`."""
    with _running(*source, link):
        last_packet = last_status = time.monotonic()
        while not assembly.complete:
            packet = link.receive(STATUS_SECONDS)
            now = time.monotonic()
            if packet is not None:
                assembly.add(packet)
                last_packet = now
            elif link.status()["ended"] or now > last_packet + timeout:
                return
            if now > last_status + STATUS_SECONDS:
                progress(link.status())
                last_status = now
