"""The "Distance matrix" widget."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QItemSelectionModel, QModelIndex
from qtpy.QtWidgets import QFileDialog

from ...errors import InputError
from ...io.results import provenance, write_matrix
from ...pairwise.store import StoredMatrix
from ...progress import Progress
from ..state.cells import Key
from .base import StudyWidget
from .controls import ask_where_to_save, choice, stacked
from .matrix_table import MatrixTable
from .overview import Overview

LABEL, SIMILAR, CLUSTERS = "Sort by label", "Sort by likeness to selected", "Sort in cluster order"


class DistanceMatrix(StudyWidget):
    action = "Compute", "Measure the shape distance between every two cells."
    upfront_settings = ("metric",)
    shows_distances = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.table = MatrixTable(partial(self.guarded, self.copy))
        self.copy_button = self.button(
            "Copy", "Copy the selected block, or the whole table, for a spreadsheet.", self.copy
        )
        self.export_button = self.button("Export CSV…", "Save the whole table.", self._ask_export)
        self.sorting = choice("Sort", "The order of rows and columns.", (LABEL, SIMILAR, CLUSTERS))
        self.overview = Overview(self.table)
        self.open_button = self.button(
            "Browse .zarr…",
            "Browse a matrix that `elastic-shapes matrix` wrote to disk.",
            self._ask_open,
        )
        self._stored: StoredMatrix | None = None
        files = stacked(self.copy_button, self.export_button, across=True)
        tools = stacked(self.sorting, files, self.open_button)
        self.lay_out([], stacked(self.overview, tools, across=True), self.table, stretch=self.table)
        self._keys: list[Key] = []
        self._anchor: Key | None = next(iter(self.study.selection), None)
        self._selecting = False
        self.sorting.changed.connect(lambda: self._show())
        self.table.selectionModel().currentChanged.connect(self._on_entry)
        self.table.clicked.connect(self._on_entry)
        for signal in self.study.distances_changed, self.study.decisions_changed:
            self.listen(signal, self._show)
        self.listen(self.study.selection_changed, self._on_selection)
        self._show()

    def proceed(self) -> None:
        self._stored = None
        self.sorting.enabled = True
        self.workspace.watch(self, whole=True)
        self._show()

    def _ask_open(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self.native, "A .zarr matrix"):
            self.runner.start(lambda _: StoredMatrix(Path(folder)), self._browse)

    def _browse(self, stored: StoredMatrix) -> None:
        self.workspace.unwatch(self)
        self._stored, self.sorting.enabled = stored, False
        self.table.entries.show(
            stored, np.arange(len(stored.names)), stored.names, stored.miniature
        )
        self.status.say(
            f"Browsing {len(stored.names):,} cells on disk; an entry not yet computed is blank. "
            "Compute returns to the layer."
        )

    def _show(self) -> None:
        distances, rows = self.study.distances, self.study.included_rows()
        if self._stored is not None:
            return
        self.runner.cancel()
        if distances is None or distances.matrix is None:
            self._keys = []
            self.table.entries.show(np.empty((0, 0)), rows[:0], [])
            self.show_summary()
            return
        if self.sorting.value == CLUSTERS:
            self.runner.start(
                lambda _: distances.tree_order, lambda tree: self._fill(tree[np.isin(tree, rows)])
            )
            return
        if self.sorting.value == SIMILAR and self._anchor in distances.rows:
            own = distances.rows[self._anchor]
            rows = rows[np.lexsort([rows != own, distances.matrix[own, rows]])]
        self._fill(rows)

    def _fill(self, order: np.ndarray) -> None:
        distances = self.study.distances
        if distances is None or self._stored is not None:
            return
        self._keys = list(distances.rows)
        names = [self.study.names.get(key, "") for key in self._keys]
        self.table.entries.show(distances.matrix, order, names)
        self._mark_selection()
        self.show_summary()

    def _on_selection(self) -> None:
        if (
            self._selecting or self._stored
        ):  # sorting anew would move the entry from under the pointer
            return
        self._anchor = next(iter(self.study.selection), self._anchor)
        if self.sorting.value == SIMILAR:
            self._show()
        else:
            self._mark_selection()

    def _mark_selection(self) -> None:
        rows = self.study.distances.rows if self.study.distances else {}
        order = self.table.entries.order
        places = [np.flatnonzero(order == rows.get(key, -1)) for key in self.study.selection[:2]]
        places = [place for place in places if len(place)]
        self._selecting = True
        if places:
            entry = self.table.entries.index(int(places[0][0]), int(places[-1][0]))
            flags = QItemSelectionModel.SelectionFlag.ClearAndSelect
            self.table.selectionModel().setCurrentIndex(entry, flags)
            self.table.scrollTo(entry)
        else:
            self.table.selectionModel().clear()
        self._selecting = False

    def _on_entry(self, index: QModelIndex) -> None:
        if index.isValid() and not self._selecting and self._stored is None:
            rows = self.table.entries.order[[index.row(), index.column()]]
            self._selecting = True
            self.study.select(self._keys[row] for row in rows)
            self._selecting = False
            if self.study.selection:
                self.workspace.picker.go_to(self.study.selection[0], centre=False)

    def _require_table(self) -> None:
        if self._stored is None and not (self._keys and self.study.distances_are_current()):
            raise InputError("The table is empty or out of date. Press Compute and let it finish.")

    def copy(self) -> None:
        self._require_table()
        self.status.say(f"Copied {self.table.copy_to_clipboard():,} distances.")

    def _ask_export(self) -> None:
        if self._stored is not None:
            raise InputError("This matrix is already on disk. Copy a block, or read it with Zarr.")
        self._require_table()
        if path := ask_where_to_save(self, "distances.csv", "CSV (*.csv)"):
            self.export(Path(path))

    def export(self, path: Path) -> None:
        self._require_table()
        everything = np.arange(len(self.table.entries.order))
        rows, names, _ = self.table.entries.block(everything, everything)

        made = provenance(vars(self.study.extraction), self.study.comparison)

        def work(progress: Progress) -> None:
            def counted() -> Iterator[np.ndarray]:
                for done, row in enumerate(rows):
                    progress("Writing the table", done, len(names))
                    yield row

            write_matrix(path, counted(), names, made)

        self.write(work, f"Wrote {path}.")
