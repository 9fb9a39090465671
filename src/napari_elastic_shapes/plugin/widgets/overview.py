"""The whole matrix in miniature, to navigate its table by."""

from typing import Any

import numpy as np
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QImage, QPainter, QPen
from qtpy.QtWidgets import QWidget

from .colour_bar import picture
from .matrix_table import SHADES, MatrixTable

SIDE = 112


class Overview(QWidget):
    def __init__(self, table: MatrixTable) -> None:
        super().__init__()
        self._table, self._image = table, QImage()
        self.setFixedSize(SIDE, SIDE)
        self.setToolTip("The whole matrix. Click or drag to move the table there.")
        table.entries.modelReset.connect(self._redraw)
        for bar in table.horizontalScrollBar(), table.verticalScrollBar():
            bar.valueChanged.connect(self._repaint)
            bar.rangeChanged.connect(self._repaint)

    def _repaint(self, *_: Any) -> None:
        self.update()

    def _redraw(self) -> None:
        entries = self._table.entries
        computed = ~np.isnan(entries.miniature)[..., None]
        self._image = picture(SHADES[entries.shades(entries.miniature)] * computed)
        self.update()

    def paintEvent(self, event: Any) -> None:
        count = len(self._table.entries.order)
        if not count:
            return
        across, down = self._table.horizontalScrollBar(), self._table.verticalScrollBar()
        corner = [bar.value() * SIDE / count for bar in (across, down)]
        size = [max(min(bar.pageStep(), count) * SIDE / count, 4) for bar in (across, down)]
        painter = QPainter(self)
        painter.drawImage(self.rect(), self._image)
        painter.setPen(QPen(Qt.GlobalColor.white, 1.5))
        painter.drawRect(QRectF(*corner, *size))
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        count, at = len(self._table.entries.order), event.position()
        bars = self._table.horizontalScrollBar(), self._table.verticalScrollBar()
        for bar, pixel in zip(bars, (at.x(), at.y()), strict=True):
            bar.setValue(round(pixel / SIDE * count - bar.pageStep() / 2))

    mouseMoveEvent = mousePressEvent
