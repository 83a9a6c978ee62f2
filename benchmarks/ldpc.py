# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC decoding alone: DVB-S2 normal 2/3, BPSK at 2.2 dB, against gr-fec's decoder."""

import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, dtv, fec
from gnuradio.dbicm import _engine
from gnuradio.dbicm.fast.tables import receiver_tables
from harness import compare, dtv_encoder, random_bits, replayed, run_chain, seconds

EBN0_DB = 2.2


@cache
def channel_llrs(name: str, codewords: int) -> tuple[dbicm.Scheme, Any]:
    scheme = dbicm.Scheme(name, "bpsk")
    sent = 1 - 2.0 * scheme.code.encode(random_bits(codewords * scheme.code.k))
    n0 = scheme.noise_power(EBN0_DB)
    return scheme, 4 / n0 * np.random.default_rng(1).normal(sent, (n0 / 2) ** 0.5)


def fast_engine(name: str = "dvbs2-normal-2/3", codewords: int = 512) -> float:
    scheme, llrs = channel_llrs(name, codewords)
    limit = _engine.MAX_CHANNEL_LLR
    quantised = np.rint(llrs * _engine.LLR_SCALE).clip(-limit, limit).astype(np.int8)
    tables = receiver_tables(scheme)
    return (
        codewords
        * scheme.code.k
        / seconds(lambda: _engine.decode_llrs(tables, quantised, 50))
        / 1e6
    )


def dtv_encoding(codewords: int = 2000) -> float:
    with replayed(random_bits(100 * 43200), codewords // 100) as source:
        return (
            codewords * 43200 / run_chain(*source, dtv_encoder(dtv.C2_3), blocks.null_sink(1)) / 1e6
        )


def main() -> None:
    trials = {"gr-dtv's encoder": dtv_encoding, "the fast engine's decoder": fast_engine}
    compare("DVB-S2 normal 2/3", "Mbit/s", trials)

    # gr-fec keeps the matrix dense, so it gets the short code.
    scheme, llrs = channel_llrs("dvbs2-short-2/3", 4)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "code.alist"
        scheme.code.save(path)
        rows = [line for line in path.read_text().splitlines() if not line.startswith("#")]
        path.write_text("\n".join(rows) + "\n")
        decoder = fec.ldpc_decoder.make(str(path), 50)

    def gr_fec() -> float:
        with replayed(-llrs.astype(np.float32)) as source:
            chain = *source, fec.decoder(decoder, 4, 1), blocks.null_sink(1)
            return 4 * scheme.code.k / run_chain(*chain) / 1e6

    trials = {
        "gr-fec's decoder": gr_fec,
        "the fast engine's decoder": lambda: fast_engine("dvbs2-short-2/3"),
    }
    compare("DVB-S2 short 2/3", "Mbit/s", trials)


if __name__ == "__main__":
    main()
