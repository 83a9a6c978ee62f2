# SPDX-License-Identifier: GPL-3.0-or-later
"""Totals of errors, for flowgraphs with a Qt GUI."""

import threading
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.counting import count_wrong_bits
from ..blocks.restarting import remembers_arguments
from ..scheme import Scheme, check_scheme


class error_monitor(gr.hier_block2):
    """Shows how many bits and codewords arrived wrong, and their error rates, in a Qt GUI.

    Input: as for `error_counter`.

    Attributes:
        widget: The QWidget to put in a layout.
    """

    widget: Any

    @remembers_arguments
    def __init__(self, scheme: Scheme, title: str = "Errors"):
        from .error_table import ErrorTable  # a headless system may have no Qt

        k = check_scheme(scheme).code.k
        self._tally = _Tally(k)
        self.widget = ErrorTable(str(title), self._tally.totals, self._tally.reset)
        super().__init__(
            "dbicm_error_monitor", gr.io_signature(2, 2, gr.sizeof_char), gr.io_signature(0, 0, 0)
        )
        self.connect(count_wrong_bits(self, k), self._tally)


class _Tally(gr.sync_block):
    """Sums in whole numbers, since a float stops counting at 2^24."""

    def __init__(self, k: int):
        super().__init__("dbicm_tally", [np.float32], None)
        self._k, self._lock = k, threading.Lock()
        self._sums = np.zeros(3, np.int64)

    def work(self, input_items: Any, output_items: Any) -> int:
        wrong = input_items[0].astype(np.int64)
        with self._lock:
            self._sums += np.array([wrong.sum(), np.count_nonzero(wrong), len(wrong)])
        return len(wrong)

    def totals(self) -> list[tuple[int, int]]:
        with self._lock:
            wrong_bits, wrong_codewords, codewords = self._sums.tolist()
        return [(wrong_bits, codewords * self._k), (wrong_codewords, codewords)]

    def reset(self) -> None:
        with self._lock:
            self._sums[:] = 0
