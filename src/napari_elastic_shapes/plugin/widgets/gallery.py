"""The gallery: many cells side by side, each in a crop of its image."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd
from qtpy.QtCore import QAbstractListModel, QModelIndex, QSize, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QListView

from ...analysis.effects import name_of
from ...report.charts import categories
from ...report.findings import number
from ...report.sentences import counted
from ...study.curating.crops import SIDE
from ...study.curating.ranges import known_columns
from ...study.derived.further import further_columns
from ...study.study import Study
from ..docks import open_widget
from ..layers import main_window
from ..polygons import OUTLINE_COLOUR
from .base import StudyWidget
from .controls import choice, stacked, text_label
from .range_choice import RangeChoice
from .thumbnails import Thumbnails

SELECTED = "selected cells"
NOT_OFFERED = {"id", "label", "unit"}
FIRST = "class", "cluster", "condition", "area"
Role = Qt.ItemDataRole
NO_PARENT = QModelIndex()


class CropsModel(QAbstractListModel):
    def __init__(self, study: Study, thumbnails: Thumbnails) -> None:
        super().__init__()
        self._study, self._thumbnails = study, thumbnails
        self.keys: list[int] = []
        self._values: list[float] = []

    def show(self, keys: list[int], values: list[float]) -> None:
        """Without `values`, the cells' names stand under the crops."""
        if (keys, values) != (self.keys, self._values):  # or the list would scroll to its top
            self.beginResetModel()
            self.keys, self._values = keys, values
            self.endResetModel()

    def rowCount(self, parent: QModelIndex = NO_PARENT) -> int:
        return 0 if parent.isValid() else len(self.keys)

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        document, row = self._study.document, index.row()
        if not document.is_listed(key := self.keys[row]):
            return None
        if role == Role.DecorationRole:
            return self._thumbnails.of(
                key, QColor(OUTLINE_COLOUR if document.counts(key) else "gray")
            )
        if role == Role.ToolTipRole:
            return f"<p>{escape(document.name(key))}</p>"
        if role == Role.DisplayRole:
            return number(self._values[row]) if self._values else document.short_name(key)
        return None


class Gallery(StudyWidget):
    action = "Show", "Show these cells."
    shown_settings = ()
    area = "bottom"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._table = pd.DataFrame()
        self._selected: Sequence[int] = ()  # a click in the gallery must not shrink it to one cell
        self._is_clicking = False
        self.view = QListView()
        self.thumbnails = Thumbnails(self.study, self.view.viewport())
        self.crops = CropsModel(self.study, self.thumbnails)
        self.view.setModel(self.crops)
        self.view.setViewMode(QListView.ViewMode.IconMode)
        self.view.setMovement(QListView.Movement.Static)
        self.view.setResizeMode(QListView.ResizeMode.Adjust)
        self.view.setUniformItemSizes(True)  # so that only the crops in view are made
        self.view.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.view.setGridSize(QSize(SIDE + 10, SIDE + 26))
        self.view.setMinimumHeight(SIDE + 32)
        self.view.setStyleSheet("QListView::item { padding: 0; margin: 0; border: none }")
        self.view.setToolTip("Click a cell to go to it. Each crop is scaled to its cell.")
        by = choice("", "The selected cells, or a column to pick cells by.", self._columns, "by")
        value = choice("", "The cluster, class or condition.", self._categories, "equal_to")
        self._show_soon = self.timer(0, self.guard(self._show))
        self._list_soon = self.timer(0, self.guard(self._list_columns))
        self.range = RangeChoice(self._values, self._show_soon.start, "Drag the ends of the range.")
        self.caption = text_label()
        self.labels = False
        self.adopt([by, value])
        self.margins = (4, 2, 4, 2)
        self.native.layout().addWidget(stacked(by, value, self.range, across=True))
        self.native.layout().addWidget(self.caption)
        self.native.layout().addWidget(self.status)
        self.native.layout().addWidget(self.view, stretch=1)
        by.changed.connect(self._on_column)
        value.changed.connect(lambda: self._show_soon.start())
        self.view.selectionModel().currentChanged.connect(self._on_crop)
        self.view.clicked.connect(self._on_crop)
        events = self.study.events
        for signal in events.cells, events.decisions, events.conditions, events.results:
            self.listen(signal, self._on_study)
        self.listen(events.selection, self._on_selection)
        self._list_columns()
        self._on_selection()

    @property
    def busy(self) -> bool:
        timers = self._show_soon, self._list_soon
        return super().busy or self.thumbnails.busy or any(each.pending for each in timers)

    def run(self) -> None:
        self._show()

    def outcome(self) -> list[str]:
        """The ids of the cells on show, in order."""
        return [self.study.document.name(key) for key in self.crops.keys]

    def show_summary(self) -> None:
        self.status.say("")

    def _show_progress(self) -> None:
        """It starts no long work, and the other widgets show theirs."""

    def _columns(self, _: Any) -> list[str]:
        table = self._table
        names = [name for name in table if name not in NOT_OFFERED and table[name].nunique() > 1]
        return [SELECTED, *sorted(names, key=lambda name: name not in FIRST)]

    def _values(self) -> pd.Series:
        return self._table.get(self.by.value, pd.Series(dtype=float))

    def _categories(self, _: Any) -> list[tuple[str, Any]]:
        names = categories(self._values()) if len(self._table) else None
        return [(name_of(name), name) for name in names or ()]

    def _on_study(self) -> None:
        self._list_soon.start()

    def _list_columns(self) -> None:
        study = self.study
        further = further_columns(study.document, study.listing.outlines, study.known_intensities())
        self._table = known_columns(study.document, study.results, further)
        self.by.reset_choices()
        self.equal_to.reset_choices()
        self._show()

    def _on_column(self) -> None:
        self.equal_to.reset_choices()
        self.range.reset()
        self._show_soon.start()

    def _on_selection(self) -> None:
        if not self._is_clicking:
            self._selected = self.study.selection
            if len(self._selected) > 1:
                self.by.value = SELECTED
            self._show_soon.start()

    def _show(self) -> None:
        values, is_range = self._values(), self.by.value != SELECTED and not self.equal_to.choices
        self.equal_to.visible = bool(self.equal_to.choices)
        self.range.native.setVisible(is_range)
        shown, order = [], ""
        if is_range:
            values = values.dropna()[self.range.within()].sort_values(kind="stable")
            keys, shown = values.index.tolist(), values.tolist()
            order = ", the lowest first"
        elif self.by.value == SELECTED:
            keys = list(filter(self.study.document.is_listed, self._selected))
            order = "" if keys else ". Shift+click cells in the image, or choose a column."
        else:
            keys = values.index[values == self.equal_to.value].tolist()
        self.crops.show(keys, shown)
        self.caption.setText(counted(len(keys), "cell") + order)
        self.show_summary()

    def _on_crop(self, index: QModelIndex) -> None:
        if index.isValid() and self.study.document.is_listed(key := self.crops.keys[index.row()]):
            self._is_clicking = True
            try:
                self.study.select([key])
            finally:
                self._is_clicking = False
            self.guarded(lambda: self.workspace.picker.go_to(key))

    def show_column(self, column: str | None) -> None:
        """Unless several cells are selected. A column that is not there gives way to the first."""
        columns = self.by.choices
        if len(self.study.selection) > 1:
            self._on_selection()
        else:
            self.by.value = column if column in columns else columns[min(1, len(columns) - 1)]


def open_gallery(widget: StudyWidget, column: str | None = None) -> None:
    viewer = widget.workspace.viewer
    if (window := main_window(viewer)) is not None:  # so that the docks beside it keep their height
        window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    open_widget(viewer, "Gallery").show_column(column)


def gallery_button(widget: StudyWidget, column: Callable[[], str | None]) -> Any:
    tooltip = "See the selected cells, a cluster, a class or a range of a measure side by side."
    return widget.button("Gallery", tooltip, lambda: open_gallery(widget, column()))
