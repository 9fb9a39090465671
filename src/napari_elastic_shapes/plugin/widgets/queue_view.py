"""The list of cells to review, with thumbnails."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
from qtpy.QtCore import QAbstractTableModel, QModelIndex, QSize, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QHeaderView

from ...curation.reasons import NOTHING
from ...study.model.cell import EXCLUDE, KEEP
from ...study.model.tables import flags_of
from ...study.study import Study
from .controls import PlainTable
from .thumbnails import THUMBNAIL, Thumbnails

WIDEST_NAME = 135
Role = Qt.ItemDataRole
NO_PARENT = QModelIndex()


class QueueModel(QAbstractTableModel):
    def __init__(self, study: Study, thumbnails: Thumbnails) -> None:
        super().__init__()
        self._study, self._thumbnails = study, thumbnails
        self._reasons: Mapping[int, str] = {}
        self.keys: list[int] = []
        self.listed: set[int] = set()
        self.values: Mapping[int, float] = {}
        self._colours: Mapping[int, np.ndarray] = {}
        self._heading = "Score"

    def show(
        self,
        heading: str,
        values: Mapping[int, float],
        colours: Mapping[int, np.ndarray],
        reasons: Mapping[int, str],
    ) -> None:
        """List the cells of `values` in its order, then the others."""
        self.beginResetModel()
        self._heading, self.values, self._colours = heading, values, colours
        self._reasons = reasons
        self.keys = [*values, *(key for key in self._study.listing.outlines if key not in values)]
        self.listed = set(self.keys)
        self.endResetModel()

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def columnCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else 3

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return ("Cell", self._heading, "Notes")[section]
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        study, key = self._study, self.keys[index.row()]
        if not study.document.can_be_reviewed(key):
            return None
        if role == Role.DecorationRole and index.column() == 0:
            colour = QColor.fromRgbF(*map(float, self._colours.get(key, (0.5, 0.5, 0.5))))
            thumbnail = self._thumbnails.of(key, colour)
            thumbnail.setDevicePixelRatio(thumbnail.width() / THUMBNAIL)
            return thumbnail
        if role == Role.ForegroundRole and study.cell(key).decision == EXCLUDE:
            return QColor("gray")
        if role == Role.ToolTipRole and index.column() == 0:
            return f"<p>{escape(study.document.name(key))}</p>"
        if role != Role.DisplayRole:
            return None
        if index.column() == 0:
            return study.document.short_name(key)
        if index.column() == 1:
            return f"{self.values[key]:.3f}" if key in self.values else ""
        decision = {KEEP: "kept", EXCLUDE: "excluded"}.get(study.cell(key).decision)
        reason = self._reasons.get(key)
        if study.document.is_cut_off(key):
            return reason
        flags = flags_of(study.source_of(key), study.cell(key), study.document.outline(key))
        if flags and reason == NOTHING:
            reason = ""
        return ", ".join(filter(None, [decision, reason, flags]))


class QueueView(PlainTable):
    def __init__(self, study: Study) -> None:
        super().__init__()
        self._study = study
        self.thumbnails = Thumbnails(study, self.viewport())
        self.cells = QueueModel(study, self.thumbnails)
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
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)  # the end of a name tells cells apart
        self.setColumnWidth(1, 56)
        self.cells.modelReset.connect(self._fit_names)

    def _fit_names(self) -> None:
        longest = max(self._study.listing.short_names.values(), key=len, default="")
        width = self.fontMetrics().horizontalAdvance(longest) + 24
        self.setColumnWidth(0, THUMBNAIL + min(max(width, 62), WIDEST_NAME))

    def keyboardSearch(self, text: str) -> None:
        """Letters are for decisions, not for jumping to a row."""
