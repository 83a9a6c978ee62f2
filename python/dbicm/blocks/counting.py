# SPDX-License-Identifier: GPL-3.0-or-later
"""Live error counts."""

from typing import Any

from gnuradio import blocks, filter, gr

from ..arguments import one_of, whole_number
from ..scheme import Scheme, check_scheme
from .restarting import remembers_arguments

MEASURES = ("ber", "fer", "bit_errors", "codeword_errors")


class error_counter(gr.hier_block2):
    """Compares two streams of packed bytes, a codeword at a time.

    Input: the bytes that were sent, and those that were received. Feed the first from a second
        copy of the source: GNU Radio's buffers are too small to bridge the receiver's window.
    Output: one float for each codeword.

    Args:
        measure: "ber" or "fer" over the last `codewords` codewords, or the totals "bit_errors"
            or "codeword_errors".
    """

    @remembers_arguments
    def __init__(self, scheme: Scheme, measure: str = "ber", codewords: int = 100):
        k = check_scheme(scheme).code.k
        one_of("measure", measure, MEASURES)
        codewords = whole_number("codewords", codewords, 1, 100000)
        super().__init__(
            "dbicm_error_counter",
            gr.io_signature(2, 2, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        stages = [count_wrong_bits(self, k)]
        if measure in ("fer", "codeword_errors"):
            stages.append(blocks.threshold_ff(0.5, 0.5))
        if measure in ("ber", "fer"):
            # A filter, since a running sum would not return to exactly zero.
            weight = 1 / (codewords * (k if measure == "ber" else 1))
            stages.append(filter.fir_filter_fff(1, [weight] * codewords))
        else:
            stages.append(filter.iir_filter_ffd([1], [1, -1], False))
        self.connect(*stages, self)


def count_wrong_bits(parent: gr.hier_block2, k: int) -> Any:
    """Returns the block that gives, for each codeword, in how many bits the two inputs differ."""
    difference, count = blocks.xor_bb(), blocks.integrate_ff(k)
    parent.connect((parent, 1), (difference, 1))
    parent.connect(parent, difference, blocks.unpack_k_bits_bb(8), blocks.uchar_to_float(), count)
    return count
