# SPDX-License-Identifier: GPL-3.0-or-later
"""The link monitor's widget."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

import pyqtgraph  # isort: skip (it takes whichever Qt is loaded)

from ..arguments import Array
from ..link.wording import ALARMS, NO_DATA, headline, summary

REFRESH_SECONDS = 0.2
SILENCE_SECONDS = 3  # with no status, the samples have stopped
RED, AMBER, GREEN, BLUE = "#b3261e", "#9a6700", "#1a7f37", "#0b57d0"
# The title of each chart, its colour, and the round number that its axis is a multiple of.
# With none, it takes the values' own power of ten.
CHARTS = (
    ("Es/N0 (dB)", BLUE, 10),
    ("Failed codewords (%)", RED, 100),
    ("Payload (kbit/s)", GREEN, None),
)


class Dashboard(QtWidgets.QWidget):
    """`latest` gives the last status, or None, and how many seconds old it is."""

    def __init__(self, seconds: float, latest: Callable[[], tuple[Any, float]]):
        if QtWidgets.QApplication.instance() is None:
            raise ValueError(
                "link_monitor needs a QApplication: in GRC, generate a QT GUI flowgraph"
            )
        super().__init__()
        self._latest = latest
        self._history: deque[list[float]] = deque(maxlen=round(seconds / REFRESH_SECONDS))
        self._banner, self._details = QtWidgets.QLabel(), QtWidgets.QLabel("\n")
        self._details.setTextFormat(QtCore.Qt.PlainText)
        charts = pyqtgraph.GraphicsLayoutWidget()
        charts.setBackground("w")
        charts.setMinimumHeight(170)
        self._plots = [_chart(charts, title, colour, seconds) for title, colour, _ in CHARTS]
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self._banner, self._details, charts):
            layout.addWidget(part, stretch=int(part is charts))
        self._show_banner("Waiting for samples", RED)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(round(1000 * REFRESH_SECONDS))

    def _refresh(self) -> None:
        status, age = self._latest()
        if not isinstance(status, dict) or "condition" not in status:
            return
        if age > SILENCE_SECONDS:
            status |= {"locked": False, "payload_rate": 0}
            self._show_banner(f"{NO_DATA}: the samples have stopped", RED)
        else:
            sound = status["condition"] == "delivering" and not status["clipping"]
            colour = RED if status["condition"] in ALARMS else GREEN if sound else AMBER
            self._show_banner(headline(status), colour)
        self._details.setText(summary(status, with_scheme="scheme_name" in status))
        heard = 1 if status["locked"] else math.nan
        self._history.append(
            [
                heard * status["snr_db"],
                heard * 100 * status["failed_share"],
                status["payload_rate"] / 1e3,
            ]
        )
        ages = np.arange(1 - len(self._history), 1) * REFRESH_SECONDS
        for plot, values, (*_, step) in zip(
            self._plots, np.array(self._history).T, CHARTS, strict=True
        ):
            plot.curves[0].setData(ages, values, connect="finite")
            _scale(plot, np.nan_to_num(values), step)

    def _show_banner(self, text: str, colour: str) -> None:
        self._banner.setText(text)
        self._banner.setStyleSheet(
            f"background: {colour}; color: white; font-weight: bold; font-size: 14pt; padding: 4px"
        )


def _chart(charts: Any, title: str, colour: str, seconds: float) -> Any:
    plot = charts.addPlot()
    plot.setTitle(title, color="k")
    for side in ("left", "bottom"):
        plot.getAxis(side).setTextPen("k")
    plot.getAxis("left").setWidth(50)
    plot.getAxis("bottom").setHeight(1.5 * charts.fontMetrics().height())  # room for descenders
    plot.getAxis("bottom").setTicks(
        [[(-t, f"{t:g} s ago") for t in (seconds * 2 / 3, seconds / 3)]]
    )
    plot.setXRange(-seconds, 0, padding=0)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    line = plot.plot(pen=pyqtgraph.mkPen(colour, width=2))
    line.curve.setSegmentedLineMode("off")  # Debian 12's PyQt5 rejects the call that it would make
    return plot


def _scale(plot: Any, values: Array, step: float | None) -> None:
    """On so low a chart, the automatic axis often shows no number at all."""
    step = step or 10.0 ** math.floor(math.log10(values.max() or 1))
    low = step * math.floor(min(values.min(), 0) / step)
    high = step * max(math.ceil(values.max() / step), 1)
    plot.setYRange(low, high, padding=0.12)
    plot.getAxis("left").setTicks([[(y, f"{y:g}") for y in (low, (low + high) / 2, high)]])
