# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's two ends, on arrays."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, gr
from gnuradio.dbicm.link.outer_code import outer_code_tables


def burst(
    scheme: dbicm.Scheme,
    packets: Iterable[bytes],
    samples_per_symbol: float = 2,
    level_db: float | str | None = None,
) -> Any:
    link = dbicm.link_tx(scheme, samples_per_symbol, burst=True, level_db=level_db)
    for packet in packets:
        link.send(packet)
    link.close()
    with tempfile.TemporaryDirectory() as folder:
        sink = blocks.file_sink(gr.sizeof_gr_complex, f"{folder}/samples")
        flowgraph = gr.top_block()
        flowgraph.connect(link, sink)
        flowgraph.run()
        sink.close()
        return np.fromfile(f"{folder}/samples", np.complex64)


def listen(link: dbicm.link_rx, *antennas: Any) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        flowgraph = gr.top_block()
        for port, samples in enumerate(antennas):
            samples.astype(np.complex64, copy=False).tofile(path := Path(folder) / str(port))
            flowgraph.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), (link, port))
        flowgraph.run()
    return list(iter(lambda: link.receive(0), None))


def codeword_packets(scheme: dbicm.Scheme, count: int) -> list[bytes]:
    """Packets that each fill one codeword exactly, so a lost packet is a lost codeword."""
    size = (
        outer_code_tables(scheme.code)["bch_message_bytes"] - 5 - 13
    )  # the two headers and the CRC
    random = np.random.default_rng(count)
    return [random.bytes(size) for _ in range(count)]
