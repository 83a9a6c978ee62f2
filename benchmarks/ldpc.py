# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC decoding alone: DVB-S2 normal 2/3, BPSK at 2.2 dB, against gr-fec's decoder."""

import tempfile
from functools import cache
from typing import Any

import numpy as np
from gnuradio import blocks, dbicm, dtv, fec
from gnuradio.dbicm import _engine
from gnuradio.dbicm.fast.tables import receiver_tables
from harness import Trial, compare, dtv_encoder, random_bits, replayed, run_chain, seconds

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


def gr_fec_decoding(name: str) -> Trial:
    code = dbicm.load_code(name)
    with tempfile.TemporaryDirectory() as folder:
        code.save(f"{folder}/code.alist")
        decoder = fec.ldpc_decoder.make(f"{folder}/code.alist")
    # The zero codeword, since gr-fec has information positions of its own.
    n0 = dbicm.Scheme(code, "bpsk").noise_power(EBN0_DB)
    llrs = 4 / n0 * np.random.default_rng(1).normal(1, (n0 / 2) ** 0.5, code.n)
    # Older releases take samples with a deviation of 0.5, and newer ones LLRs.
    scale = -1 / 8 if "sigma" in fec.ldpc_decoder.make.__doc__ else -1

    def rate() -> float:
        sink = blocks.vector_sink_b()
        with replayed((scale * llrs).astype(np.float32)) as source:
            elapsed = run_chain(*source, fec.decoder(decoder, 4, 1), sink)
        assert sink.data() == [0] * code.k, "gr-fec did not decode"
        return code.k / elapsed / 1e6

    return rate


def main() -> None:
    trials = {"gr-dtv's encoder": dtv_encoding, "the fast engine's decoder": fast_engine}
    compare("DVB-S2 normal 2/3", "Mbit/s", trials)

    short = "dvbs2-short-2/3"  # gr-fec keeps the matrix dense
    trials = {
        "gr-fec's decoder": gr_fec_decoding(short),
        "the fast engine's decoder": lambda: fast_engine(short),
    }
    compare("DVB-S2 short 2/3", "Mbit/s", trials)


if __name__ == "__main__":
    main()
