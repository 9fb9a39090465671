"""The buttons that make work last: in the study's file, in label images and in tables."""

from pathlib import Path

from ...errors import InputError
from ...io.results import write_cell_table
from ...study import label_export, results, tables
from ...study.source import Source
from ..dialogs import ask_for_folder, ask_where_to_save
from .base import StudyWidget


class SaveButtons:
    def __init__(self, widget: StudyWidget) -> None:
        self._widget, self._study = widget, widget.study
        self._saving = widget.workspace.saving
        self.save = widget.button(
            "Save",
            "Save the whole study in one file: labels, paint, edits, decisions and conditions.",
            self._save,
        )
        self.save_as = widget.button(
            "Save as…", "Save the study under another name.", self._save_as
        )
        self.labels = widget.button(
            "Export labels…",
            "Write the labels as TIFF, with edits and pixel size, and without excluded cells.",
            self._ask_labels,
        )
        self.table = widget.button(
            "All cells…",
            "Write one table of all cells, with conditions, decisions, measures and any current "
            "results: as .csv, or as .h5ad for scanpy.",
            self._ask_table,
        )
        widget.listen(self._study.events.saved, self._show_state)
        self._show_state()

    def _show_state(self) -> None:
        self.save.text = "Save •" if self._study.unsaved else "Save"

    def _save(self) -> None:
        if path := self._saving.usual_path():
            self._saving.save(path)
        else:
            self._save_as()

    def _save_as(self) -> None:
        if path := self._saving.ask_for_path(self._widget.native):
            self._saving.save(path)

    def _compared(self) -> list[Source]:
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
            name = f"{label_export.exported_name(sources[0]).stem} curated.tif"
            if path := ask_where_to_save(self._widget.native, name, ".tif"):
                self._write_labels({sources[0]: path}, path)
        elif folder := ask_for_folder(self._widget.native, "An empty folder for the labels"):
            self._write_labels(label_export.paths_in(folder, sources), folder)

    def _write_labels(self, paths: dict[Source, Path], whole: Path) -> None:
        self._widget.write(label_export.export_job(self._study, paths), f"Wrote {whole}.")

    def _ask_table(self) -> None:
        self._compared()
        if path := ask_where_to_save(self._widget.native, "all cells.csv", ".csv", ".h5ad"):
            table = tables.all_objects_table(self._study, results.current_columns(self._study))
            provenance = tables.provenance(self._study, self._study.comparison)
            self._widget.write(
                lambda _: write_cell_table(path, table, provenance), f"Wrote {path}."
            )
