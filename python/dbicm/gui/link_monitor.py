# SPDX-License-Identifier: GPL-3.0-or-later
"""A window onto the link's status, for flowgraphs with a Qt GUI."""

import time
from typing import Any

import pmt
from gnuradio import gr

from ..arguments import real_number
from ..blocks.restarting import remembers_arguments


class link_monitor(gr.basic_block):
    """Shows whether the link delivers, and charts its Es/N0, failed codewords and payload rate.

    Input: the messages of `link_rx`'s port `status`, on the port `status`.

    Args:
        seconds: How far back the charts reach.

    Attributes:
        widget: The QWidget to put in a layout.
    """

    widget: Any

    @remembers_arguments
    def __init__(self, seconds: float = 30):
        from .dashboard import Dashboard  # a headless system may have no Qt

        self._message, self._heard = None, time.monotonic()
        self.widget = Dashboard(real_number("seconds", seconds, 1, 3600), self._latest)
        super().__init__("dbicm_link_monitor", None, None)
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._keep)

    def _keep(self, message: Any) -> None:
        """It runs for every block, so the work is left until the widget asks."""
        self._message, self._heard = message, time.monotonic()

    def _latest(self) -> tuple[Any, float]:
        status = None if self._message is None else pmt.to_python(self._message)
        return status, time.monotonic() - self._heard
