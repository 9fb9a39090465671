"""The table of an experiment's files and their conditions."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from qtpy.QtCore import QAbstractTableModel, QEvent, QModelIndex, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QAbstractItemView, QApplication

from ...report.sentences import without_shared_ending
from ...study.edits.conditions import USUAL_COLUMNS
from ...study.model.source import Source
from ...study.study import Study
from .controls import PlainTable

Role, Flag, Check = Qt.ItemDataRole, Qt.ItemFlag, Qt.CheckState
NO_PARENT = QModelIndex()
OWN_COLUMNS: tuple[str, ...] = "cells", "image", "nuclei"
NAME_WIDTH, COLUMN_WIDTH, COUNT_WIDTH = 112, 62, 42


def _describe_image(source: Source) -> str:
    if source.image is None:
        return ""
    return source.image.describe() or ("" if source.image.parts[0].is_layer else "in the study")


def describe_pairing(source: Source, sources: Sequence[Source]) -> str:
    """What one source has of that which any of them has."""
    parts = []
    if any(map(_describe_image, sources)):
        parts.append(f"Image: {_describe_image(source) or 'none'}.")
    if any(each.nuclei for each in sources):
        parts.append(f"Nuclei: {source.nuclei.describe() if source.nuclei else 'none'}.")
    return " ".join(parts)


class FilesModel(QAbstractTableModel):
    """Its columns are the file, the conditions, the number of cells, the image and any nuclei."""

    def __init__(
        self,
        study: Study,
        typed: Callable[[int, str, list[str]], None],
        ticked: Callable[[int, bool], None],
    ) -> None:
        super().__init__()
        self._study, self.typed, self._ticked = study, typed, ticked
        self.sources: list[Source] = []
        self.conditions: list[str] = []
        self._own = OWN_COLUMNS[:-1]
        self._compared: set[Source] = set()
        self._short_names: dict[str, str] = {}

    def refresh(self) -> None:
        sources = [source for source in self._study.sources if not source.is_placeholder]
        given = dict.fromkeys(name for source in sources for name in source.conditions)
        conditions = list(given | dict.fromkeys(USUAL_COLUMNS))
        if given.keys() <= set(USUAL_COLUMNS):
            conditions = list(USUAL_COLUMNS)
        self._compared = set(self._study.compared)
        self._short_names = without_shared_ending(source.name for source in sources)
        own = OWN_COLUMNS if any(source.nuclei for source in sources) else OWN_COLUMNS[:-1]
        if (sources, conditions, own) != (self.sources, self.conditions, self._own):
            self.beginResetModel()
            self.sources, self.conditions, self._own = sources, conditions, own
            self.endResetModel()
        elif sources:
            last = self.index(self.rowCount() - 1, self.columnCount() - 1)
            self.dataChanged.emit(self.index(0, 0), last)

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.sources)

    def columnCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.conditions) + 1 + len(self._own)

    def headerData(self, section: int, orientation: Any, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and orientation == Qt.Orientation.Horizontal:
            return ["file", *self.conditions, *self._own][section]
        return None

    def condition_at(self, index: QModelIndex) -> str | None:
        position = index.column() - 1
        return self.conditions[position] if 0 <= position < len(self.conditions) else None

    def _text(self, index: QModelIndex) -> str:
        source = self.sources[index.row()]
        if index.column() == 0:
            return source.name
        if (name := self.condition_at(index)) is not None:
            value = source.conditions.get(name)
            return "" if value is None else str(value)
        if index.column() == len(self.conditions) + 1:
            return str(len(self._study.listing.by_source.get(source, ())))
        if index.column() == len(self.conditions) + 3:
            return source.nuclei.describe() if source.nuclei else ""
        return _describe_image(source)

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if role == Role.DisplayRole and index.column() == 0:
            return self._short_names.get(self._text(index))
        if role in (Role.DisplayRole, Role.EditRole):
            return self._text(index)
        if role == Role.ToolTipRole and self._text(index):
            return f"<p>{escape(self._text(index))}</p>"
        if role == Role.CheckStateRole and index.column() == 0:
            return Check.Checked if self.sources[index.row()] in self._compared else Check.Unchecked
        return None

    def flags(self, index: QModelIndex) -> Any:
        flags = Flag.ItemIsEnabled | Flag.ItemIsSelectable
        if index.column() == 0:
            return flags | Flag.ItemIsUserCheckable
        return flags if self.condition_at(index) is None else flags | Flag.ItemIsEditable

    def setData(self, index: QModelIndex, value: Any, role: int = Role.EditRole) -> bool:
        name = self.condition_at(index)
        if role == Role.CheckStateRole:
            self._ticked(index.row(), Check(value) == Check.Checked)
        elif role == Role.EditRole and name is not None and str(value) != self._text(index):
            self.typed(index.row(), name, [str(value)])
        return True


class FilesTable(PlainTable):
    def __init__(self, model: FilesModel) -> None:
        super().__init__()
        self.files = model
        self.setModel(model)
        self.setToolTip(
            "Click a file to see it, and untick it to leave it out. What you type goes into all "
            "selected rows."
        )
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.setWordWrap(False)
        self.setMinimumHeight(140)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setDefaultSectionSize(COLUMN_WIDTH)
        model.modelReset.connect(self._fit_columns)

    def _fit_columns(self) -> None:
        """The names take what the conditions and the number of cells leave."""
        count = len(self.files.conditions) + 1
        self.setColumnWidth(count, max(COUNT_WIDTH, self.sizeHintForColumn(count)))
        others = sum(self.columnWidth(column + 1) for column in range(count))
        self.setColumnWidth(0, max(NAME_WIDTH, self.viewport().width() - others))

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def event(self, event: Any) -> bool:
        """Letters typed here are a condition's name, and no keys of the curation."""
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and event.text().isprintable()
            and event.text()
        ):
            event.accept()
            return True
        return super().event(event)

    def keyboardSearch(self, text: str) -> None:
        """Nor do they jump to another file."""

    def keyPressEvent(self, event: Any) -> None:
        index = self.currentIndex()
        column = self.files.condition_at(index) if index.isValid() else None
        if column is not None and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.files.typed(index.row(), column, [""])
        elif column is not None and event.matches(QKeySequence.StandardKey.Paste):
            self.files.typed(index.row(), column, QApplication.clipboard().text().splitlines())
        else:
            super().keyPressEvent(event)

    def chosen_sources(self, row: int) -> list[Source]:
        """Those of the selected rows, if `row` is among them; or else its own."""
        rows = {index.row() for index in self.selectionModel().selectedRows()}
        return [self.files.sources[each] for each in (sorted(rows) if row in rows else [row])]
