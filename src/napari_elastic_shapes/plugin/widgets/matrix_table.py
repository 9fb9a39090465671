"""A heat-map table that reads only the entries on screen."""

import io
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
from matplotlib import colormaps
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor, QKeyEvent, QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication, QHeaderView

from ...errors import InputError
from ...io.tables.spreadsheet import write_square
from ...report.sentences import short_ids
from .controls import PlainTable

SHADES = colormaps["viridis"](np.arange(256), bytes=True)
MOST_COPIED = 1_000_000
SAMPLED = 300
Role = Qt.ItemDataRole
NO_PARENT = QModelIndex()


class MatrixModel(QAbstractTableModel):
    """Shows `matrix[order][:, order]` without making it."""

    def __init__(self) -> None:
        super().__init__()
        self.matrix: Any = np.empty((0, 0))
        self.order = np.empty(0, int)
        self.names: Sequence[str] = []  # by row of `matrix`
        self.headings: Sequence[str] = []  # the same, shortened
        self.largest = 1.0
        self.miniature = self.matrix

    def show(
        self, matrix: Any, order: np.ndarray, names: Sequence[str], miniature: Any = None
    ) -> None:
        self.beginResetModel()
        self.matrix, self.order, self.names = matrix, order, names
        self.headings = short_ids(names)
        rows = order[np.linspace(0, len(order) - 1, min(len(order), SAMPLED)).astype(int)]
        self.miniature = matrix[np.ix_(rows, rows)] if miniature is None else miniature
        self.largest = float(np.nan_to_num(self.miniature).max(initial=0)) or 1.0
        self.endResetModel()

    def shades(self, values: Any) -> np.ndarray:
        return np.clip(np.nan_to_num(values) / self.largest * 255, 0, 255).astype(int)

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.order)

    columnCount = rowCount

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role not in (
            Role.DisplayRole,
            Role.ToolTipRole,
            Role.BackgroundRole,
            Role.ForegroundRole,
        ):
            return None
        row, column = self.order[index.row()], self.order[index.column()]
        value = float(self.matrix[row, column])
        if np.isnan(value):
            return None
        if role == Role.DisplayRole:
            return f"{value:.3f}"
        if role == Role.ToolTipRole:
            names = escape(self.names[row]), escape(self.names[column])
            return f"<p>{names[0]} and {names[1]}: {value:.6f}</p>"
        shade = min(int(value / self.largest * 255), 255)
        if role == Role.BackgroundRole:
            return QColor(*SHADES[shade].tolist())
        return QColor("white" if shade < 150 else "black")

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and section < len(self.order):
            heading = self.headings[self.order[section]]
            across = orientation == Qt.Orientation.Horizontal
            return heading.replace("/", "\n") if across else heading
        return None

    def block(
        self, rows: np.ndarray, columns: np.ndarray
    ) -> tuple[Iterator[np.ndarray], list[str], list[str]]:
        """Values by row, and both sets of names, for rows and columns of the table."""
        matrix, rows, columns = self.matrix, self.order[rows], self.order[columns]
        names = [[self.names[row] for row in side] for side in (rows, columns)]
        return (matrix[row, columns] for row in rows), names[0], names[1]


class MatrixTable(PlainTable):
    def __init__(self, copy: Any) -> None:
        super().__init__()
        self._copy = copy
        self.entries = MatrixModel()
        self.setModel(self.entries)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.setToolTip("0 is the same shape. Click an entry to highlight both of its cells.")
        self.setMinimumHeight(150)
        self.setStyleSheet("QTableView::item:selected {background: #ffb000; color: black}")
        for header in self.horizontalHeader(), self.verticalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
            header.setHighlightSections(False)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.entries.modelReset.connect(self._fit_columns)

    def _fit_columns(self) -> None:
        lines = {line for heading in self.entries.headings for line in heading.split("/")}
        widest = max([*lines, "0.0000"], key=len)
        self.horizontalHeader().setDefaultSectionSize(
            self.fontMetrics().horizontalAdvance(widest) + 14
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        else:
            super().keyPressEvent(event)

    def copy_to_clipboard(self) -> int:
        """Copy the selected block with its headings, or everything if that is one entry."""
        rows = columns = np.arange(len(self.entries.order))
        for part in self.selectionModel().selection():
            if part.width() * part.height() > 1:
                rows = np.arange(part.top(), part.bottom() + 1)
                columns = np.arange(part.left(), part.right() + 1)
        count = len(rows) * len(columns)
        if count > MOST_COPIED:
            raise InputError(f"{count:,} entries are too many to copy. Select fewer, or export.")
        text = io.StringIO()
        write_square(text, *self.entries.block(rows, columns), delimiter="\t")
        QApplication.clipboard().setText(text.getvalue())
        return count
