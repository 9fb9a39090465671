"""The buttons of "Curate outlines" that make its work last: in the labels and in files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...errors import InputError
from ...io.results import provenance, write_cell_table
from ..binding import Binding
from ..resume import stored_placement
from ..state import study_file
from ..state.curated import export_labels
from ..state.study import ABSENT, EXCLUDE
from ..state.tables import decisions_table
from .base import StudyWidget
from .controls import ask_where_to_save


class Keeping:
    def __init__(self, widget: StudyWidget) -> None:
        self._widget, self._study = widget, widget.study
        self.edit_buttons = [
            widget.button(
                "Write to labels",
                "Paint all hand-edited outlines into the labels, sparing other cells. "
                "Undo on the Labels layer takes it back in one step.",
                self.write_back,
            ),
            widget.button(
                "Revert",
                "Drop the hand edits of the selected cells: trace them again.",
                self.revert,
            ),
        ]
        files = [
            ("Save…", "Save all of this; File > Open resumes it.", study_file.SUFFIX, self.save),
            (
                "Export labels…",
                "Save labels with edits, without excluded cells.",
                ".tif",
                self.export_labels,
            ),
            (
                "Decisions…",
                "Save a table of every cell's score and decision.",
                ".csv",
                self.export_table,
            ),
        ]
        self.file_buttons = [
            widget.button(text, tip, partial(self._ask, suffix, write))
            for text, tip, suffix, write in files
        ]

    def _ask(self, suffix: str, write: Callable[[Path], None]) -> None:
        if not self._study.active:
            raise InputError("There is nothing to save yet. Press Rank cells first.")
        name = f"{self._widget.workspace.active[0].source.name} curated{suffix}"
        if chosen := ask_where_to_save(self._widget, name, f"*{suffix}"):
            path = Path(chosen)
            if not path.suffix.lower().startswith(suffix):
                path = path.with_name(path.name + suffix)
                if path.exists():
                    raise InputError(f"{path} exists. Choose it by its full name to replace it.")
            write(path)

    def _with_labels(self) -> list[Binding]:
        bindings = [each for each in self._widget.workspace.active if each.labels is not None]
        if not bindings:
            raise InputError("These outlines have no Labels layer. Open it and press Rank cells.")
        return bindings

    def write_back(self) -> None:
        # Read the labels first: an undo is later recognised by their return to this state.
        layers = [each.layer for each in self._widget.workspace.active]
        self._with_labels()
        self._widget.workspace.use(layers, partial(self._widget.guarded, self._paint_edits))

    def _paint_edits(self) -> None:
        if not sum(binding.write_back() for binding in self._with_labels()):
            raise InputError("No outline has been edited by hand. Move a vertex or draw a shape.")
        self._widget.workspace.trace(whole=True)

    def revert(self) -> None:
        study = self._study
        traced = [key for key in study.selection if key in study.sources[key.source].scan.cells]
        if not (keys := [key for key in traced if key in study.edits]):
            raise InputError("Select a cell of the labels whose outline was edited by hand.")
        study.change(edits=dict.fromkeys(keys, ABSENT))

    def _write(self, path: Path, work: Callable[..., None], reminder: str = "") -> None:
        self._widget.write(work, f"Wrote {path}. {reminder}".strip())

    def save(self, path: Path) -> None:
        bindings = self._widget.workspace.active
        placements = {each.source.number: stored_placement(each.layer) for each in bindings}
        saved = study_file.snapshot(self._study, placements)
        reminder = "Paint is not in it: save the Labels layer too, if you have painted."
        has_labels = any(each.labels is not None for each in bindings)
        self._write(path, lambda _: study_file.save(saved, path), reminder * has_labels)

    def export_labels(self, path: Path) -> None:
        study, bindings = self._study, self._with_labels()
        if len(bindings) > 1:
            raise InputError(
                "Several Labels layers are being compared. Rank one alone to export it."
            )
        changes = study.edits | {k: None for k, made in study.decisions.items() if made == EXCLUDE}
        changes = {k: cell for k, cell in changes.items() if k.source == bindings[0].source.number}
        self._write(path, partial(export_labels, path, bindings[0].pixels(), changes))

    def export_table(self, path: Path) -> None:
        table = decisions_table(self._study)
        made = provenance(vars(self._study.extraction), self._study.comparison)
        self._write(path, lambda _: write_cell_table(path, table, made))
