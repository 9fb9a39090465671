"""The "Experiment" widget."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import LineEdit
from qtpy.QtCore import QModelIndex

from ...advice import READING
from ...errors import InputError, some_of
from ...notes import Level, Note, warnings_among
from ...progress import Progress
from ...report.sentences import counted
from ...settings import Extraction, FileReading, options
from ...study.edits import conditions
from ...study.edits import sources as edits
from ...study.model.channels import listed_names
from ...study.model.document import Document
from ...study.model.doubts import doubts_of
from ...study.model.origin import Filling, Input, Origin
from ...study.model.steps import Step
from ...study.storage import reloading, study_file
from ...study.storage.field_views import USUAL
from ...study.study import Study
from ...study.usual_columns import (
    FROM_FOLDERS,
    filled_columns,
    group_by_usual_columns,
    take_folders_for_conditions,
)
from ..dialogs import ask_for_file
from ..polygons import load_drawing_kernels
from .base import StudyWidget
from .controls import channels_field, folded, stacked, text_label
from .files_table import FilesModel, FilesTable, describe_pairing
from .opening_form import folder_field, pixel_size_field, reading_field
from .reading_choice import ReadingChoice
from .save_buttons import SaveButtons

COMPANIONS = "images", "nuclei"


def _folder_of(inputs: Sequence[Input]) -> Path | None:
    return Path(inputs[0].name) if len(inputs) == 1 else None


def _first_notes(notes: list[Note]) -> list[str]:
    """Doubts, and then the remarks that offer a choice. The others are under Notes."""
    choices = [note for note in notes if note.level == Level.CHOICE]
    return list(map(str, [*warnings_among(notes), *choices][:3]))


def _prepared_for_viewer(study: Study) -> None:
    """Work that would otherwise fall to the GUI thread."""
    load_drawing_kernels()
    for outline in study.listing.outlines.values():
        outline.sizes  # noqa: B018
    study.listing.short_names  # noqa: B018


class Experiment(StudyWidget):
    action = (
        "Open",
        (
            "Read every mask in the folder and its subfolders. If these masks are open already, "
            "your work is kept."
        ),
    )
    shown_settings = tuple(options(Extraction))

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self.table = FilesTable(FilesModel(self.study, self._on_typed, self._on_ticked))
        self.pairing = text_label()
        self.pairing.setToolTip(
            "The raw image and nuclei of the file that is shown. The table lists them for all "
            "files."
        )
        self.notes = text_label()
        self._notes_fold = folded(
            "Notes", "Everything that was assumed or left out when the files were read.", self.notes
        )
        self.files = SaveButtons(self)
        self.pattern = LineEdit(
            tooltip="Write each column's name in braces, and * for any text. For example, "
            "{condition}_{replicate}_* fits drug_2_field5.tif. Use / between folders."
        )
        self.pattern.native.setPlaceholderText("such as {condition}_{replicate}_*")
        self.pattern.native.returnPressed.connect(self.guard(self.from_pattern))
        self.readings = ReadingChoice(self, self._read_as)
        self._chosen_for: Path | None = None  # the masks for which a reading was clicked
        self.banners.append(self.readings)
        self._marking = False
        self.buttons = {
            text: self.button(text, tooltip, action)
            for text, tooltip, action in [
                (
                    "Folders",
                    "Use the top folder as the condition, and the next folder as the replicate.",
                    self.from_folders,
                ),
                (
                    "Metadata file…",
                    "Join a table that has a 'file', 'folder' or 'well' column.",
                    self._ask_metadata,
                ),
                ("Pattern", "Take the columns from the files' names.", self.from_pattern),
                ("Resume…", "Open a saved study.", self.ask_for_study),
                ("New study", "Close this study, and begin an empty one.", self.new_study),
                (
                    "Reload files",
                    "Read the files again, with any new ones, and keep your work.",
                    self.reload,
                ),
            ]
        }
        caption = text_label("Type the conditions, or fill them in from:")
        buttons = list(self.buttons.values())
        fields = [
            folder_field("masks", "Masks", "The folder of label images or ROIs.", "a folder"),
            folder_field(
                "images",
                "Raw images",
                "The folder of their images. Then press Open or Reload files.",
                "optional",
            ),
            folder_field(
                "nuclei",
                "Nuclei",
                "The folder of the nuclei's masks. Then press Open or Reload files.",
                "optional",
            ),
            channels_field(" Then press Open."),
            pixel_size_field(),
        ]
        self.lay_out(
            fields,
            self.table,
            self.pairing,
            self._notes_fold,
            caption,
            stacked(*buttons[:2], across=True),
            stacked(self.pattern, buttons[2], across=True),
            stacked(*buttons[3:], across=True),
            self.files.row("save", "save_as"),
            stretch=self.table,
            seldom=[reading_field(name) for name in READING],
        )
        self.table.selectionModel().currentRowChanged.connect(self._on_row)
        self.table.clicked.connect(self._on_row)
        for signal in self.study.events.cells, self.study.events.conditions:
            self.listen(signal, self._show)
        self.listen(self.study.events.decisions, self.show_summary)
        self.listen(self.workspace.fields.changed, self._mark_shown)
        self.listen(self.workspace.opened, self._show_folders)
        self._show_folders()
        if host is not None:
            self.masks.changed.connect(self._on_masks)
        self._show()

    def run(self) -> None:
        if self.masks.value is None:
            raise InputError("Choose the folder of masks first.")
        if self._chosen_for not in (None, self.masks.value):
            self._show_reading(USUAL)  # it would go unseen under Settings
            self._chosen_for = None
        if self.host is not None and self._is_open_already():
            self.reload()  # which takes any new images, and keeps the user's work
            return
        is_study = self.masks.value.suffix.lower() == study_file.SUFFIX
        extraction = {} if is_study else vars(self.study.extraction)
        self._open(self.masks.value, extraction, as_in_form=True)

    def _show_reading(self, settings: Mapping[str, Any]) -> None:
        self.update({name: "" if value is None else str(value) for name, value in settings.items()})

    def _read_as(self, settings: Mapping[str, Any]) -> None:
        self._show_reading(settings)
        self.masks.value = self._chosen_for = _folder_of(self.study.document.origin.inputs)
        self.run()

    def _is_open_already(self) -> bool:
        document, names = self.study.document, listed_names(self.channels.value.strip())
        is_alike = document.origin.how == self._reading() and names in ((), document.channels)
        return is_alike and self.masks.value.absolute() == _folder_of(document.origin.inputs)

    def _on_masks(self, folder: Path | None) -> None:
        """The open study's images are not those of other masks."""
        origin = self.study.document.origin
        if folder is not None and folder.absolute() != _folder_of(origin.inputs):
            for name in COMPANIONS:
                shown = self[name].value
                if shown and shown.absolute() == _folder_of(getattr(origin, name)):
                    self[name].value = None

    def outcome(self) -> Study:
        return self.study

    def new_study(self) -> None:
        self.workspace.open(Study())

    def ask_for_study(self) -> None:
        if path := ask_for_file(self.native, "A saved study", f"*{study_file.SUFFIX}"):
            self._open(path, {})

    def _reading(self) -> FileReading:
        typed = {name: self[name].value for name in READING if name != "keep_na"}
        given = {name: text.strip() for name, text in typed.items() if text.strip()}
        if given.get("background", "").removeprefix("-").isdecimal():
            given["background"] = int(given["background"])
        return FileReading(**given, keep_na=self.keep_na.value)

    def _open(self, path: Path, extraction: dict[str, Any], as_in_form: bool = False) -> None:
        comparison, pixel_size = self.study.comparison, self.pixel_size.value
        is_saved = path.suffix.lower() == study_file.SUFFIX
        images, nuclei, names = (
            self[name].value if as_in_form else None for name in ("images", "nuclei", "channels")
        )
        how, channels = None if is_saved else self._reading(), listed_names(names and names.strip())
        origin = replace(
            Origin.of([path], images=images, how=how, nuclei=nuclei), guesses_time=True
        )

        def work(progress: Progress) -> tuple[Study, list[Note]]:
            study, _ = Study.of_origin(origin, extraction, progress, channels)
            if not is_saved:
                study.configure(**vars(comparison))
            if pixel_size and not is_saved:
                study.perform(edits.rescale(study.sources, pixel_size * np.eye(2), "µm"))
            told = [] if is_saved or self.host is None else take_folders_for_conditions(study)
            _prepared_for_viewer(study)
            notes = [*told, *doubts_of(study.document), *(() if is_saved else study.notes)]
            return study, list(dict.fromkeys(notes))

        def show(opened: tuple[Study, list[Note]]) -> None:
            study, notes = opened
            (self.workspace.resume if is_saved else self.workspace.open)(study, _first_notes(notes))

        self.error = None
        self.status.say("")
        self.workspace.opening.start(work, show)

    def reload(self) -> None:
        def take(reread: reloading.Reread | None) -> None:
            self.workspace.catch_up()
            self.workspace.messages = []
            steps, changed = reloading.steps_for(self.study.document, reread)
            for step in steps:
                self.study.perform(step)
            if changed or reread is not None or not steps:
                names = some_of([source.name for source in changed])
                told = f"Updated {names} from the files." if names else "No file has changed."
                self.workspace.say(told, warn=False)
            size = self.pixel_size.value
            if size and (
                step := edits.rescale(self.workspace.fields.sources, size * np.eye(2), "µm")
            ):
                self.study.perform(step)
                self.workspace.say(f"The pixel size is now {size:g} µm.", warn=False)
            for note in doubts_of(self.study.document)[:2]:
                self.workspace.say(note)

        origin = self.study.document.origin
        given = {
            name: (Input.of(folder),)
            for name in COMPANIONS
            if (folder := self[name].value)
            and folder.absolute() != _folder_of(getattr(origin, name))
        }
        self.runner.start(reloading.reading_job(self.study.document, **given), take)

    def _show_folders(self) -> None:
        """Those of a study that was opened in another way. Reload files would take any others."""
        origin = self.study.document.origin
        masks = {} if self.host is None else {"masks": origin.inputs}
        for name, given in (masks | {name: getattr(origin, name) for name in COMPANIONS}).items():
            folder, shown = _folder_of(given), self[name].value
            if folder != (shown and shown.absolute()):
                self[name].value = folder

    def _fill(self, step_for: Callable[[Document], Step]) -> None:
        if not self.study.sources:
            raise InputError("There are no files yet. Choose a folder of masks, and press Open.")
        had = filled_columns(self.study)
        self.workspace.catch_up()
        self.workspace.messages = []
        for note in self.study.perform(step_for(self.study.document)):
            self.workspace.say(note)
        group_by_usual_columns(self.study, filled_columns(self.study) - had)
        self.show_summary()

    def from_folders(self) -> None:
        self._fill(partial(conditions.fill, filling=FROM_FOLDERS))

    def from_pattern(self) -> None:
        if not self.pattern.value.strip():
            raise InputError("Type a pattern first, such as {condition}_{replicate}_*.")
        self._fill(partial(conditions.fill, filling=Filling("pattern", pattern=self.pattern.value)))

    def _ask_metadata(self) -> None:
        if path := ask_for_file(self.native, "A table of conditions", "*.csv *.tsv *.txt *.xlsx"):
            filling = Filling("table", table=path.absolute(), how=self._reading())
            self._fill(partial(conditions.fill, filling=filling))

    def _on_typed(self, row: int, column: str, lines: list[str]) -> None:
        """One line goes into all selected rows, and several go down the column."""
        if len(lines) == 1:
            values = {source: {column: lines[0]} for source in self.table.chosen_sources(row)}
        else:
            rows = zip(self.table.files.sources[row:], lines, strict=False)
            values = {source: {column: text} for source, text in rows}
        self.guarded(partial(self._fill, partial(conditions.set_conditions, values=values)))

    def _on_ticked(self, row: int, ticked: bool) -> None:
        chosen, compared = set(self.table.chosen_sources(row)), set(self.study.compared)
        compared = compared | chosen if ticked else compared - chosen
        sources = (source for source in self.study.sources if source in compared)
        self.study.perform(edits.compare(self.study.document, sources, by_hand=True))

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid() and not self._marking:
            self.guarded(partial(self._show_source, index.row()))

    def _show_source(self, row: int) -> None:
        source = self.table.files.sources[row]
        was_on_show = source in self.workspace.views
        self.workspace.show(source)
        if not was_on_show:
            self.workspace.viewer.fit_to_view()

    def _mark_shown(self) -> None:
        shown, sources = self.workspace.fields.shown, self.table.files.sources
        self.pairing.setText(describe_pairing(shown, sources) if shown in sources else "")
        self.pairing.setVisible(bool(self.pairing.text()))
        if shown in sources and sources.index(shown) != self.table.currentIndex().row():
            self._marking = True
            self.table.setCurrentIndex(self.table.files.index(sources.index(shown), 0))
            self._marking = False

    def _show(self) -> None:
        notes = self.study.document.notes
        self.notes.setText("\n".join(notes))
        self._notes_fold.setText(f"{counted(len(notes), 'note')} on how the files were read")
        self._notes_fold.setVisible(bool(notes))
        self.table.files.refresh()
        self._mark_shown()
        self.show_summary()

    def remarks(self) -> list[str]:
        column = self.study.design.group
        compared = [source for source in self.study.compared if not source.is_placeholder]
        lacking = [source for source in compared if source.conditions.get(column) is None]
        if column and 0 < len(lacking) < len(compared):
            return [f"Without a {column}: {counted(len(lacking), 'file')}."]
        return []
