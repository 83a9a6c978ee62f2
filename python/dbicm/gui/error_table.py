# SPDX-License-Identifier: GPL-3.0-or-later
"""The error monitor's widget."""

from collections.abc import Callable, Sequence

from PyQt5 import QtCore, QtWidgets

REFRESH_MILLISECONDS = 200
ROWS, COLUMNS = ("Bits", "Codewords"), ("wrong", "of", "error rate")


class ErrorTable(QtWidgets.QGroupBox):
    """`totals` gives how many were wrong, and of how many, for each row."""

    def __init__(
        self, title: str, totals: Callable[[], Sequence[tuple[int, int]]], reset: Callable[[], None]
    ):
        if QtWidgets.QApplication.instance() is None:
            raise ValueError(
                "error_monitor needs a QApplication: in GRC, generate a QT GUI flowgraph"
            )
        super().__init__(title.replace("&", "&&"))  # one would mark a shortcut
        self._totals = totals
        self._cells = [[QtWidgets.QLabel() for _ in COLUMNS] for _ in ROWS]
        grid = QtWidgets.QGridLayout(self)
        button = QtWidgets.QPushButton("Reset")
        button.clicked.connect(lambda: reset())
        grid.addWidget(button, 0, 0, QtCore.Qt.AlignLeft)
        for row, cells in enumerate([map(QtWidgets.QLabel, COLUMNS), *self._cells]):
            for column, cell in enumerate(cells, 1):
                grid.addWidget(cell, row, column, QtCore.Qt.AlignRight)
                grid.setColumnStretch(column, 1)
        for row, name in enumerate(ROWS, 1):
            grid.addWidget(QtWidgets.QLabel(name), row, 0)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Maximum)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(REFRESH_MILLISECONDS)

    def _refresh(self) -> None:
        for cells, (wrong, count) in zip(self._cells, self._totals(), strict=True):
            rate = f"{wrong / count:.1e}" if wrong else "0" if count else ""
            for cell, text in zip(cells, (f"{wrong:,}", f"{count:,}", rate), strict=True):
                cell.setText(text)
