"""The table of what happened to each object of a segmentation, with the disagreements first."""

from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QHeaderView

from ...curation.comparison import MATCHED, MERGED, MISSED, SPLIT, SPURIOUS
from .controls import PlainTable

# From Okabe and Ito's colours, which most colour-blind people can tell apart.
COLOURS = {
    MERGED: "#d55e00",
    SPLIT: "#f0e442",
    SPURIOUS: "#cc79a7",
    MISSED: "#56b4e9",
    MATCHED: "#00694c",
}
Role = Qt.ItemDataRole
NO_PARENT = QModelIndex()


class OutcomeModel(QAbstractTableModel):
    table = pd.DataFrame()

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.table)

    def columnCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else self.table.shape[1]

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return self.table.columns[section].capitalize().replace("Reference", "Ref.")
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role not in (Role.DisplayRole, Role.DecorationRole):
            return None
        value = self.table.iat[index.row(), index.column()]
        if pd.isna(value):
            return None
        if role == Role.DecorationRole:
            return QColor(COLOURS[value]) if index.column() == 0 else None
        return f"{value:.2f}" if isinstance(value, float) else str(value)


class OutcomeTable(PlainTable):
    def __init__(self) -> None:
        super().__init__()
        self.outcomes = OutcomeModel()
        self.setModel(self.outcomes)
        self.setToolTip("Click a row to see its object in the image.")
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def show_outcomes(self, table: pd.DataFrame | None) -> None:
        """Matched objects come last, with the least alike first."""
        shown = pd.DataFrame()
        if table is not None:
            kinds = table["outcome"].map(list(COLOURS).index).to_numpy(int)
            order = np.lexsort([-table["distance"].fillna(0), kinds])
            planes = [name for name in ("frame", "slice") if name in table and table[name].any()]
            columns = ["outcome", *planes, "label", "reference", "overlap", "distance"]
            shown = table.iloc[order][columns]
        self.outcomes.beginResetModel()
        self.outcomes.table = shown
        self.outcomes.endResetModel()

    def row_of(self, index: QModelIndex) -> int:
        """In the comparison."""
        return int(self.outcomes.table.index[index.row()])
