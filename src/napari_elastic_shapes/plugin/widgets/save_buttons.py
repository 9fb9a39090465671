"""The buttons that make work last: in the study's file, label images, tables and the report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from qtpy.QtWidgets import QMessageBox, QWidget

from ...errors import InputError
from ...io.tables.results import write_cell_table
from ...report.page import PAGE, check_folder, taken_files
from ...study.derived.analysis import Analysed
from ...study.derived.changes import Followed
from ...study.derived.columns import current_columns
from ...study.model import tables
from ...study.model.source import Source
from ...study.storage import label_export
from ...study.storage.reporting import report_job
from ..dialogs import ask_for_folder, ask_where_to_save
from .base import StudyWidget
from .controls import stacked

REPORT_TOOLTIP = "Write the report, with its figures and tables."


class SaveButtons:
    def __init__(self, widget: StudyWidget) -> None:
        self._widget, self._study = widget, widget.study
        save = widget.workspace.saver.save
        self.save = widget.button(
            "Save",
            "Save the whole study in one file: labels, paint, edits, decisions and conditions.",
            lambda: save(widget.native),
        )
        self.save_as = widget.button(
            "Save as…", "Save the study under another name.", lambda: save(widget.native, ask=True)
        )
        self.labels = widget.button(
            "Export labels…",
            "Write the labels as TIFF, with edits and pixel size, and without excluded cells.",
            self._ask_labels,
        )
        self.table = widget.button(
            "All cells…",
            "Write one table of all cells, with conditions, decisions, measures and any current "
            "results: as .xlsx for Excel, as .csv, or as .h5ad for scanpy.",
            self._ask_table,
        )
        widget.listen(self._study.events.saved, self._show_state)
        self._show_state()

    def row(self, *names: str) -> QWidget:
        """Of these buttons. It is hidden in the workbench, which has them once for all steps."""
        row = stacked(*(getattr(self, name) for name in names), across=True)
        if self._widget.host is not None:
            row.hide()
        return row

    def _show_state(self) -> None:
        self.save.text = "Save •" if self._study.unsaved else "Save"

    def _compared(self) -> Sequence[Source]:
        self._widget.workspace.catch_up(whole=True)
        if not self._study.compared:
            raise InputError(f"There are no cells yet. Press {self._widget.action[0]} first.")
        return self._study.compared

    def _ask_labels(self) -> None:
        sources = [source for source in self._compared() if source.has_labels]
        if not sources:
            raise InputError(
                "These outlines have no label image. Save their layer as ROIs instead."
            )
        if len(sources) == 1:
            name = f"{label_export.exported_name(sources[0].name).stem} curated.tif"
            if path := ask_where_to_save(self._widget.native, name, ".tif"):
                self._write_labels({sources[0]: path}, path)
        elif folder := ask_for_folder(self._widget.native, "An empty folder for the labels"):
            self._write_labels(label_export.paths_in(self._study.document, folder, sources), folder)

    def _write_labels(self, paths: dict[Source, Path], whole: Path) -> None:
        self._widget.write(whole, label_export.export_job(self._study.document, paths))

    def _ask_table(self) -> None:
        self._compared()
        if path := ask_where_to_save(
            self._widget.native, "all cells.xlsx", ".csv", ".xlsx", ".h5ad"
        ):
            self._widget.with_measures(partial(self._write_table, path))

    def _write_table(self, path: Path, further: pd.DataFrame) -> None:
        document = self._study.document
        results = current_columns(document, self._study.results)
        table = tables.all_objects_table(document, results, further)
        provenance = tables.provenance(document, self._study.comparison)
        self._widget.write(path, lambda _: write_cell_table(path, table, provenance))

    def ask_report(self) -> None:
        self._widget.workspace.catch_up()
        if not self._study.results.is_current(Analysed):
            where = "" if self._widget.host is None else " in the Compare step"
            raise InputError(f"There is no current result to save. Press Analyse{where} first.")
        folder = ask_for_folder(self._widget.native, "A folder for the report")
        if folder is None:
            return
        if taken_files(folder):
            question = (
                "That folder already has files with the names that a report uses. Replace them?"
            )
            answer = QMessageBox.question(self._widget.native, "Report", question)
            if answer != QMessageBox.StandardButton.Yes:
                return
        self.export_report(folder, force=True)

    def export_report(self, folder: Path, force: bool) -> None:
        def write(further: pd.DataFrame) -> None:
            study, tracked = self._study, self._study.results.is_current(Followed)
            job = report_job(study.document, study.results, further, folder, tracked)
            check_folder(folder, force, study.input_files())
            self._widget.write(folder / PAGE, job, ", with its figures and tables beside it")

        self._widget.with_measures(write)
