"""The list of cells to review, with thumbnails."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QPointF, QSize, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from qtpy.QtWidgets import QAbstractItemView, QHeaderView

from ..state.cells import Cell, Key
from ..state.study import EXCLUDE, KEEP, Study
from ..state.tables import flags_of
from .controls import PlainTable

THUMBNAIL = 40
Role = Qt.ItemDataRole
NO_PARENT = QModelIndex()


def thumbnail(cell: Cell, colour: QColor) -> QPixmap:
    points = cell.points - (cell.points.min(axis=0) + cell.points.max(axis=0)) / 2
    points = points * (THUMBNAIL - 3) / np.abs(points).max() + THUMBNAIL
    pixmap = QPixmap(2 * THUMBNAIL, 2 * THUMBNAIL)
    pixmap.fill(Qt.GlobalColor.transparent)
    painter = QPainter(pixmap)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor("gray"), 2))
    painter.setBrush(colour)
    painter.drawPolygon(QPolygonF([QPointF(column, row) for row, column in points.tolist()]))
    painter.end()
    pixmap.setDevicePixelRatio(2)
    return pixmap


class QueueModel(QAbstractTableModel):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.keys: list[Key] = []
        self.values: Mapping[Key, float] = {}
        self._colours: Mapping[Key, np.ndarray] = {}
        self._heading = "Score"

    def show(
        self, heading: str, values: Mapping[Key, float], colours: Mapping[Key, np.ndarray]
    ) -> None:
        """List the cells of `values` in its order, then the others."""
        self.beginResetModel()
        self._heading, self.values, self._colours = heading, values, colours
        self.keys = [*values, *(key for key in self._study.cells if key not in values)]
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def columnCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else 3

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return ("Cell", self._heading, "Decision and flags")[section]
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        study, key = self._study, self.keys[index.row()]
        if key not in study.cells:
            return None
        if role == Role.DecorationRole and index.column() == 0:
            colour = QColor.fromRgbF(*map(float, self._colours.get(key, (0.5, 0.5, 0.5))))
            return thumbnail(study.cells[key], colour)
        if role == Role.ForegroundRole and not study.is_included(key):
            return QColor("gray")
        if role != Role.DisplayRole:
            return None
        if index.column() == 0:
            return study.names[key]
        if index.column() == 1:
            return f"{self.values[key]:.3f}" if key in self.values else ""
        decision = {KEEP: "kept", EXCLUDE: "excluded"}.get(study.decisions.get(key, ""))
        return ", ".join(filter(None, [decision, flags_of(study, study.cells[key])]))


class QueueView(PlainTable):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self.cells = QueueModel(study)
        self.setModel(self.cells)
        self.setToolTip("Click a cell, or step with the arrow keys, to see it in the image.")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setIconSize(QSize(THUMBNAIL, THUMBNAIL))
        self.setShowGrid(False)
        self.setMinimumHeight(3 * THUMBNAIL)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(THUMBNAIL + 4)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        self.setColumnWidth(0, THUMBNAIL + 62)
        self.setColumnWidth(1, 66)

    def keyboardSearch(self, text: str) -> None:
        """Letters are for decisions, not for jumping to a row."""
