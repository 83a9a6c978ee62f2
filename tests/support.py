# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals, codes and flowgraphs that several tests use."""

import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, dbicm, gr
from scipy import sparse

ROOT = Path(__file__).parents[1]
BUILD = Path(dbicm.__file__).parents[3]


def short_scheme(**changes):
    """Its waterfall is near 5.9 dB."""
    return dbicm.Scheme("dvbs2-short-2/3", "32apsk-3/4", [0, 0, 1, 0, 1]).replace(**changes)


def random_matrix(random, n, weight=3):
    """Regular with rate 1/2, but for the few double edges that merge."""
    rows = random.permutation(np.repeat(np.arange(n // 2), 2 * weight))
    ones = sparse.csr_matrix((np.ones(len(rows)), (rows, np.repeat(np.arange(n), weight))))
    return (ones > 0).astype(np.uint8)


def quasi_cyclic_matrix(random, size, columns=24):
    base = random_matrix(random, columns).toarray()
    eye = np.eye(size, dtype=np.uint8)
    rows = [[one * np.roll(eye, random.integers(size), axis=1) for one in row] for row in base]
    return sparse.csr_matrix(np.block(rows))


def payload(scheme, codewords, seed=0):
    return np.random.default_rng(seed).integers(0, 2, codewords * scheme.code.k, dtype=np.uint8)


def noisy(symbols, noise_power, seed=0):
    noise = np.random.default_rng(seed).normal(0, (noise_power / 2) ** 0.5, 2 * len(symbols))
    return (symbols + noise.view(np.complex128)).astype(np.complex64)


def wrong_codewords(scheme, got, sent):
    assert len(got) == len(sent)
    return np.flatnonzero((got != sent).reshape(-1, scheme.code.k).any(axis=1)).tolist()


def run_to_end(flowgraph, max_items=None, seconds=120):
    """A flowgraph that hangs fails its test, and not the whole run."""
    flowgraph.start(*([max_items] if max_items else []))
    waiter = threading.Thread(target=flowgraph.wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    hung = waiter.is_alive()
    flowgraph.stop()
    assert not hung


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def source_of(items, tags=()):
    items = np.frombuffer(items, np.uint8) if isinstance(items, bytes) else np.asarray(items)
    make = blocks.vector_source_c if items.dtype.kind == "c" else blocks.vector_source_b
    return make(items.tolist(), False, 1, list(tags))


def through(items, *chain, tags=(), max_items=None):
    """Sends bytes or symbols through the blocks, and returns the sink."""
    is_complex = chain[-1].output_signature().sizeof_stream_item(0) == gr.sizeof_gr_complex
    sink = blocks.vector_sink_c() if is_complex else blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source_of(items, tags), *chain, sink)
    run_to_end(flowgraph, max_items)
    return sink


def command_line(*arguments):
    return [sys.executable, "-m", "gnuradio.dbicm", *map(str, arguments)]


def run_command(*arguments, **options):
    return subprocess.run(
        command_line(*arguments), capture_output=True, text=True, timeout=300, **options
    )
