"""The "Distance matrix" widget."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qtpy.QtCore import QItemSelectionModel, QModelIndex

from ...analysis.clusters import tree_order
from ...errors import InputError
from ...io.tables.results import write_matrix
from ...pairwise.live_distances import Distances
from ...pairwise.store import StoredMatrix
from ...progress import Progress
from ...study.derived.distances import measured_keys
from ...study.model import tables
from ..dialogs import ask_for_folder, ask_where_to_save
from .base import OF_OUTLINES
from .cells_widget import CellsWidget
from .controls import choice, stacked
from .matrix_table import MatrixTable
from .overview import Overview

LABEL, SIMILAR, CLUSTERS = "by label", "by likeness to selected", "in cluster order"


class DistanceMatrix(CellsWidget):
    action = "Compute", "Measure the shape distance for every pair of cells."
    shown_settings = OF_OUTLINES
    upfront_settings = ("metric",)
    shows_distances = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.table = MatrixTable(partial(self.guarded, self.copy))
        self.copy_button = self.button(
            "Copy", "Copy the selected block, or the whole table, for a spreadsheet.", self.copy
        )
        self.export_button = self.button("Export CSV…", "Save the whole table.", self._ask_export)
        orders = LABEL, SIMILAR, CLUSTERS
        sorting = choice("Sort", "The order of rows and columns.", orders, "sorting")
        self.overview = Overview(self.table)
        self.open_button = self.button(
            "Browse .zarr…",
            "Browse a matrix that `elastic-shapes matrix` wrote to disk.",
            self._ask_open,
        )
        self._stored: StoredMatrix | None = None
        files = stacked(self.copy_button, self.export_button, across=True)
        tools = stacked(files, self.open_button)
        beside = stacked(self.overview, tools, across=True)
        self.lay_out([sorting], beside, self.table, stretch=self.table)
        self._keys: list[int] = []
        self._anchor: int | None = next(iter(self.study.selection), None)
        self._tree: tuple[Distances, np.ndarray] | None = None  # the order of its leaves
        self._selecting = False
        self.sorting.changed.connect(lambda: self._show())
        self.table.selectionModel().currentChanged.connect(self._on_entry)
        self.table.clicked.connect(self._on_entry)
        for signal in self.study.events.distances, self.study.events.decisions:
            self.listen(signal, self._show)
        self.listen(self.study.events.cells, self._on_cells)
        self.listen(self.study.events.selection, self._on_selection)
        self._show()

    def proceed(self) -> None:
        self._stored = None
        self.sorting.enabled = True
        self.workspace.distance_keeper.watch(self, whole=True)
        self._show()

    def _ask_open(self) -> None:
        if folder := ask_for_folder(self.native, "A .zarr matrix"):
            self.runner.start(lambda _: StoredMatrix(folder), self._browse)

    def _browse(self, stored: StoredMatrix) -> None:
        self.workspace.distance_keeper.unwatch(self)
        self._stored, self.sorting.enabled = stored, False
        self.table.entries.show(
            stored, np.arange(len(stored.names)), stored.names, stored.miniature
        )
        self.status.say(
            f"Browsing {len(stored.names):,} cells on disk. An entry that is not yet computed is "
            "blank. Press Compute to go back to the layer's cells."
        )

    def outcome(self) -> pd.DataFrame:
        """The table as it is shown."""
        self._require_table()
        everything = np.arange(len(self.table.entries.order))
        rows, names, _ = self.table.entries.block(everything, everything)
        return pd.DataFrame(list(rows), names, names)

    def forget_results(self) -> None:
        self._stored = self._tree = None

    def _on_cells(self) -> None:
        """New names, and no rows for cells that are gone. New distances come with their signal."""
        names, entries = self.study.listing.names, self.table.entries
        shown = [names.get(key, "") for key in self._keys]
        compared = self.study.listing.outlines
        gone = any(self._keys[row] not in compared for row in entries.order if self._keys)
        if self._stored is None and (gone or shown != entries.names):
            self._show()

    def _show(self) -> None:
        if self._stored is not None:
            return
        self.runner.cancel()
        distances, keys = (
            self.study.distances,
            measured_keys(self.study.document, self.study.distances),
        )
        if distances is None or distances.matrix is None or not keys:
            self._keys = []
            self.table.entries.show(np.empty((0, 0)), np.empty(0, int), [])
            self.show_summary()
            return
        matrix, rows = distances.matrix, np.array([distances.rows[key] for key in keys])
        if self.sorting.value == CLUSTERS:
            if self._tree is None or self._tree[0] is not distances:
                self.runner.start(lambda _: tree_order(matrix), partial(self._on_tree, distances))
                return
            leaves = self._tree[1]
            rows = leaves[np.isin(leaves, rows)]
        elif self.sorting.value == SIMILAR and self._anchor in distances.rows:
            own = distances.rows[self._anchor]
            rows = rows[np.lexsort([rows != own, matrix[own, rows]])]
        self._keys = list(distances.rows)
        names = [self.study.listing.names.get(key, "") for key in self._keys]
        self.table.entries.show(matrix, rows, names)
        self._mark_selection()
        self.show_summary()

    def _on_tree(self, distances: Distances, leaves: np.ndarray) -> None:
        self._tree = distances, leaves
        self._show()

    def _on_selection(self) -> None:
        # Sorting anew would move the entry from under the pointer.
        if self._selecting or self._stored:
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
                self.guarded(partial(self.workspace.picker.go_to, self.study.selection[0], False))

    def _require_table(self) -> None:
        self.workspace.catch_up()
        if self._stored is None and not (self._keys and self.study.distances_are_current()):
            raise InputError("The table is empty or out of date. Press Compute and let it finish.")

    def copy(self) -> None:
        self._require_table()
        self.status.say(f"Copied {self.table.copy_to_clipboard():,} distances.")

    def _ask_export(self) -> None:
        if self._stored is not None:
            raise InputError("This matrix is already on disk. Copy a block, or read it with Zarr.")
        self._require_table()
        if path := ask_where_to_save(self.native, "distances.csv", ".csv"):
            self.export(path)

    def export(self, path: Path) -> None:
        self._require_table()
        everything = np.arange(len(self.table.entries.order))
        rows, names, _ = self.table.entries.block(everything, everything)
        provenance = tables.provenance(self.study.document, self.study.comparison)

        def work(progress: Progress) -> None:
            def counted() -> Iterator[np.ndarray]:
                for done, row in enumerate(rows):
                    progress("Writing the table", done, len(names))
                    yield row

            write_matrix(path, counted(), names, provenance)

        self.write(path, work)
