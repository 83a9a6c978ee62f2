# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates side by side, for flowgraphs with a Qt GUI."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from ..arguments import show
from ..blocks.restarting import remembers_arguments


class error_chart(gr.hier_block2):
    """Shows error rates as bars on a logarithmic scale, from 1e-7 to 1.

    Input: one stream of floats for each label, such as those of `error_counter`.

    Attributes:
        widget: The QWidget to put in a layout.
    """

    widget: Any

    @remembers_arguments
    def __init__(self, labels: Sequence[str], title: str = "Bit error rate"):
        from .rate_bars import RateBars

        if not isinstance(labels, list | tuple) or not labels:
            raise ValueError(f"labels is {show(labels)}, and must be a list of names")
        count, probes = len(labels), [blocks.probe_signal_f() for _ in labels]
        self.widget = RateBars(str(title), list(map(str, labels)), [own.level for own in probes])
        super().__init__(
            "dbicm_error_chart",
            gr.io_signature(count, count, gr.sizeof_float),
            gr.io_signature(0, 0, 0),
        )
        for port, probe in enumerate(probes):
            self.connect((self, port), probe)
