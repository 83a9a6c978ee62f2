# SPDX-License-Identifier: GPL-3.0-or-later
"""The error chart's widget."""

import html
import math
from collections.abc import Callable, Sequence

from PyQt5 import QtCore, QtGui, QtWidgets

import pyqtgraph  # isort: skip (it takes whichever Qt is loaded)

REFRESH_MILLISECONDS = 100
LOWEST_DECADE = -7
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")


class RateBars(pyqtgraph.PlotWidget):
    def __init__(self, title: str, labels: Sequence[str], rates: Sequence[Callable[[], float]]):
        if QtWidgets.QApplication.instance() is None:
            raise ValueError(
                "error_chart needs a QApplication: in GRC, generate a QT GUI flowgraph"
            )
        super().__init__(background="w")
        plot, rows, font = self.getPlotItem(), range(len(labels)), QtGui.QFont()
        font.setPointSize(13)
        plot.setTitle(html.escape(title), color="k", size="15pt")
        decades = [(x, f"1e{x}" if x else "1") for x in range(LOWEST_DECADE, 1)]
        for side, ticks in (("left", list(enumerate(labels))), ("bottom", decades)):
            plot.getAxis(side).setTicks([ticks])
            plot.getAxis(side).setTextPen("k")
            plot.getAxis(side).setTickFont(font)
        plot.getAxis("left").setWidth(20 + max(map(QtGui.QFontMetrics(font).width, labels)))
        plot.getAxis("bottom").setHeight(32)
        plot.setRange(xRange=(LOWEST_DECADE, 0.3), yRange=(-0.6, len(labels) - 0.4), padding=0)
        plot.invertY()
        plot.showGrid(x=True, alpha=0.3)
        plot.setMouseEnabled(False, False)
        plot.hideButtons()

        brushes = [COLOURS[row % len(COLOURS)] for row in rows]
        self._bars = pyqtgraph.BarGraphItem(
            x0=LOWEST_DECADE, y=list(rows), height=0.6, width=0, brushes=brushes
        )
        self._rates = rates
        self.texts = [pyqtgraph.TextItem(color="k", anchor=(0, 0.5)) for _ in rows]
        for item in (self._bars, *self.texts):
            plot.addItem(item)
        for text in self.texts:
            text.setFont(font)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(REFRESH_MILLISECONDS)

    def _refresh(self) -> None:
        rates = [min(read(), 1) for read in self._rates]
        ends = [math.log10(rate) if rate > 10**LOWEST_DECADE else LOWEST_DECADE for rate in rates]
        self._bars.setOpts(width=[end - LOWEST_DECADE for end in ends])
        for row, (text, rate, end) in enumerate(zip(self.texts, rates, ends, strict=True)):
            text.setText(f"{rate:.1e}" if rate else "no errors")
            text.setPos(min(end, -0.6), row)
