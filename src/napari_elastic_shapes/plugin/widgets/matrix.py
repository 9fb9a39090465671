"""The "Distance matrix" widget."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QModelIndex

from ...errors import InputError
from ...io.atomic import replacing
from ...io.spreadsheet import write_square
from ...progress import Progress
from ..state.cells import Key
from .base import StudyWidget
from .controls import ask_where_to_save, stacked
from .matrix_table import MatrixTable


class DistanceMatrix(StudyWidget):
    action = "Compute", "Measure the shape distance between every two cells."
    upfront_settings = ("metric",)

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.table = MatrixTable(partial(self.guarded, self.copy))
        self.copy_button = self.button(
            "Copy", "Copy the selected block, or the whole table, for a spreadsheet.", self.copy
        )
        self.export_button = self.button("Export CSV…", "Save the whole table.", self._ask_export)
        buttons = stacked(self.copy_button, self.export_button, across=True)
        self.lay_out([], self.table, buttons, stretch=self.table)
        self._keys: list[Key] = []
        self.table.selectionModel().currentChanged.connect(self._on_entry)
        self.table.clicked.connect(self._on_entry)
        for signal in self.study.distances_changed, self.study.decisions_changed:
            self.listen(signal, self._show)
        self._show()

    def proceed(self) -> None:
        self.workspace.watch(self)

    def _show(self) -> None:
        distances = self.study.distances
        self._keys = list(distances.rows) if distances else []
        names = [self.study.names.get(key, "") for key in self._keys]
        matrix = distances.matrix if distances else np.empty((0, 0))
        self.table.entries.show(matrix, self.study.included_rows(), names)
        self.show_summary()

    def _on_entry(self, index: QModelIndex) -> None:
        if index.isValid():
            rows = self.table.entries.order[[index.row(), index.column()]]
            self.study.select(self._keys[row] for row in rows)
            if self.study.selection:
                self.workspace.picker.go_to(self.study.selection[0], centre=False)

    def _require_table(self) -> None:
        if not self.study.distances_are_current():
            raise InputError("The table is empty or out of date. Press Compute and let it finish.")

    def copy(self) -> None:
        self._require_table()
        self.status.say(f"Copied {self.table.copy_to_clipboard():,} distances.")

    def _ask_export(self) -> None:
        self._require_table()
        if path := ask_where_to_save(self, "distances.csv", "CSV (*.csv)"):
            self.export(Path(path))

    def export(self, path: Path) -> None:
        self._require_table()
        everything = np.arange(len(self.table.entries.order))
        rows, names, _ = self.table.entries.block(everything, everything)

        def work(progress: Progress) -> None:
            def counted() -> Iterator[np.ndarray]:
                for done, row in enumerate(rows):
                    progress("Writing the table", done, len(names))
                    yield row

            with replacing(path) as scratch, scratch.open("w", newline="") as stream:
                write_square(stream, counted(), names)

        self.runner.start(work, lambda _: self.status.say(f"Wrote {path}."))
