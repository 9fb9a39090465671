"""The owner of a study's document, and its only writer. The widgets and the command use this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from psygnal import Signal, SignalGroup

from ..curves.kernels.ahead import start_compiling
from ..errors import InputError
from ..io.finding import PathLike
from ..notes import Note, Notes, warn_of, warnings_among
from ..outlines.outline import checked_spacing
from ..pairwise.live_distances import Distances
from ..progress import Progress, silent
from ..settings import Comparison, Extraction, FileReading, Grouping
from .derived.distances import Compared
from .derived.further import further_columns
from .derived.intensities import Intensities, Measured
from .derived.results import Derived, Job, Result, Results, Value
from .derived.review import Review, Reviewed
from .edits import conditions, sources, tracks
from .edits.repairs import cells_made_by
from .model.cell import Cell
from .model.channels import checked_names
from .model.document import Design, Document
from .model.doubts import notes_of
from .model.history import History
from .model.listing import Listing
from .model.origin import Filling, Input, Origin
from .model.source import Source
from .model.steps import DocumentFields, Step, differing
from .storage import opening, study_file
from .storage.companion_records import describe_unsaved_images
from .storage.own_file import UNKNOWN, OwnFile
from .storage.stamps import Guard, Stamp

Ids = str | int | Iterable[str | int]

FOR_SAVED_STUDIES = {"pattern", "join_by", "sheet", "keep_na"}


class Events(SignalGroup):
    """What views listen to."""

    cells = Signal()  # outlines, labels or pixels; or which sources are compared
    decisions = Signal()
    conditions = Signal()  # users' columns, of sources or of cells
    examples = Signal()
    settings = Signal()
    distances = Signal()
    results = Signal()
    review = Signal()  # the evidence that the queue rests on
    selection = Signal()
    saved = Signal()  # whether there is unsaved work may have changed
    noted = Signal(str)  # something that the user must be told


class Core:
    """`Study` adds the public interface. Nothing here is promised to users."""

    def __init__(self) -> None:
        self.events = Events()
        # A viewer sets this, to hand in changes to its layers that it has not read yet.
        self.catch_up: Callable[[], None] = lambda: None
        self._begin(Document())

    def _begin(self, document: Document) -> Self:
        self._document, self._results, self._history = document, Results(document), History()
        self._file, self._revision = OwnFile(), 0
        self._selection: tuple[int, ...] = ()
        return self

    @classmethod
    def of_document(cls, document: Document) -> Self:
        return cls()._begin(document)

    @classmethod
    def of_origin(
        cls,
        origin: Origin,
        extraction: Mapping[str, Any],
        progress: Progress = silent,
        channels: tuple[str, ...] = (),
    ) -> tuple[Self, list[Note]]:
        """A study of files or a saved one, and notes on what was only now joined to a saved one."""
        settings = Extraction(**extraction)
        start_compiling()
        if len(origin.inputs) != 1 or origin.inputs[0].path.suffix.lower() != study_file.SUFFIX:
            study = cls.of_document(opening.read(origin, settings, progress, (), channels))
            checked_names(study._document, channels)
            return study, []
        for name in vars(origin.how).keys() - FOR_SAVED_STUDIES:
            if getattr(origin.how, name) != getattr(FileReading, name):
                raise InputError(
                    f"A saved study has been read already. Give {name} with its files."
                )
        study = cls.of_file(origin.inputs[0].path, progress)
        document, notes = study._document, Notes()
        own = replace(document.origin, study=origin.inputs[0].given)
        study.perform(Step(fields={"origin": own}, needs_saving=False))
        study.perform(sources.change_settings(document, extraction))
        if origin.spacing is not None:
            linear = np.diag(checked_spacing(origin.spacing, len(origin.spacing)))
            study.perform(sources.rescale(document.sources, linear))
        fillings = [Filling("pattern", pattern=origin.how.pattern)] if origin.how.pattern else []
        if origin.metadata is not None:
            fillings.append(
                Filling("table", (), "", origin.metadata.path, origin.encoding, origin.how)
            )
        for filling in fillings:
            notes += study.perform(conditions.fill(document, filling))
        if channels:  # first, as their number can tell what an image's axes are
            study.perform(Step(fields=differing(document, DocumentFields(channels=channels))))
        for step in opening.companion_steps(document, origin, progress):
            study.perform(step)
        own = replace(own, images=origin.images or own.images, nuclei=origin.nuclei or own.nuclei)
        study.perform(Step(fields=differing(document, DocumentFields(origin=own))))
        checked_names(document, channels)
        return study, [note for note in notes if note not in notes_of(document)]

    def take_times(self, path: PathLike | None, interval: float | str | None) -> None:
        """A file of tracks and an interval, as given with the cells' files."""
        steps = [] if interval is None else [tracks.set_interval(self._document, interval)]
        if path is not None:
            encoding = self._document.origin.encoding
            rule = Filling("tracks", table=Input.of(path).path, encoding=encoding)
            steps.append(conditions.fill(self._document, rule))
        for step in steps:
            self.perform(replace(step, description="", is_work=self._file.path is not None))

    @classmethod
    def of_file(cls, path: Path, progress: Progress = silent, is_recovery: bool = False) -> Self:
        loaded = study_file.load(path, progress)
        study = cls.of_document(loaded.document)
        if loaded.distances is not None:
            study._results.store(Compared.result_of(loaded.distances))
        if loaded.measured:
            study._results.store(Measured.result_of(loaded.measured))
        if not is_recovery:
            study._mark_saved(path.absolute(), loaded.stamp, 0)
            return study
        if loaded.stands_in_for is not None:
            study._mark_saved(loaded.stands_in_for[0], loaded.stands_in_for[1] or UNKNOWN, 0)
        study._revision += 1
        return study

    @property
    def document(self) -> Document:
        return self._document

    @property
    def results(self) -> Results:
        return self._results

    @property
    def history(self) -> History:
        return self._history

    @property
    def file(self) -> OwnFile:
        return self._file

    @property
    def revision(self) -> int:
        """It rises with each change that a saved file would hold."""
        return self._revision

    @property
    def selection(self) -> tuple[int, ...]:
        return tuple(filter(self._document.is_listed, self._selection))

    @property
    def under_review(self) -> tuple[int, ...]:
        """The selection, with any objects on the border, which only the review can deal with."""
        return self._selection

    @property
    def sources(self) -> list[Source]:
        return list(self._document.sources)

    @property
    def compared(self) -> list[Source]:
        return list(self._document.compared)

    @property
    def listing(self) -> Listing:
        return self._document.listing

    @property
    def extraction(self) -> Extraction:
        return self._document.extraction

    @property
    def comparison(self) -> Comparison:
        return self._document.comparison

    @property
    def grouping(self) -> Grouping:
        return self._document.grouping

    @property
    def design(self) -> Design:
        return self._document.design

    @property
    def distances(self) -> Distances | None:
        return self._results.value(Compared)

    @property
    def review(self) -> Review | None:
        return self._results.value(Reviewed)

    def distances_are_current(self) -> bool:
        return self._results.is_current(Compared)

    def settings(self) -> dict[str, Any]:
        return self._document.settings()

    def cell(self, key: int) -> Cell:
        return self._document.cell(key)

    def source_of(self, key: int) -> Source:
        return self._document.source_of(key)

    def perform(self, step: Step) -> Sequence[Note]:
        """Make a change. Returns its notes, of which views are told too."""
        if step:
            reverse = step.apply(self._document)
            for source in {*reverse.fields.get("sources", ())} - {*step.fields.get("sources", ())}:
                self._history.forget(source)
            if step.description:
                self._history.record(reverse)
            self._announce(step)
        for note in warnings_among(step.warnings):
            self.events.noted.emit(note)
        return step.warnings

    def replay(self, forwards: bool, source: Source | None = None) -> Step | None:
        """Undo or redo the latest step in the compared sources, or in this one."""
        self.catch_up()
        steps, opposite = self._history.to_undo, self._history.to_redo
        if forwards:
            steps, opposite = opposite, steps
        step = steps.take_latest(
            self._document.is_compared if source is None else lambda each: each is source
        )
        if step is not None:
            opposite.push(step.apply(self._document))
            self._announce(step)
        return step

    def _announce(self, step: Step) -> None:
        self._results.note_change()
        self._revision += step.needs_saving
        before, self._selection = (
            self._selection,
            tuple(filter(self._document.can_be_reviewed, self._selection)),
        )
        for aspect in step.aspects():
            self.events[aspect].emit()
        if before != self._selection:
            self.events.selection.emit()
        if step.needs_saving:
            self.events.saved.emit()

    def store(self, result: Result[Any]) -> None:
        """Take in what a job of `results` has computed."""
        self._results.store(result)
        own = {Compared: self.events.distances, Reviewed: self.events.review}
        own.get(type(result.inputs), self.events.results).emit()

    def discard(self, kind: type[Derived[Any]]) -> None:
        if self._results.latest(kind) is not None:
            self._results.drop(kind)
            self.events.results.emit()

    def computed(
        self, inputs: Derived[Value], workers: int | None = None, progress: Progress = silent
    ) -> Result[Value]:
        """A result, which is computed here and now unless it is known."""
        result = self._results.latest(type(inputs))
        if result is None or result.inputs != inputs:
            self.store(result := self._results.job(inputs, workers)(progress))
        return result

    def unmeasured(self) -> Measured | None:
        """What must be computed before the intensities are known."""
        has_images = any(source.image for source in self._document.sources)
        is_due = has_images and not self._results.is_current(Measured)
        return Measured.of(self._document) if is_due else None

    def intensities(self, progress: Progress = silent) -> Intensities:
        """They are measured here and now, as far as they are not known."""
        if (inputs := self.unmeasured()) is not None:
            self.computed(inputs, None, progress)
        return self.known_intensities()

    def known_intensities(self) -> Intensities:
        """Those of the cells as they are now; or none at all."""
        latest = self._results.value(Measured)
        return latest if latest and self._results.is_current(Measured) else Intensities()

    def further(self, progress: Progress = silent) -> pd.DataFrame:
        """For all cells, by key, the measures that need more than their outlines."""
        return further_columns(self._document, self.listing.names, self.intensities(progress))

    def select(self, keys: Iterable[int]) -> None:
        selection = tuple(filter(self._document.can_be_reviewed, dict.fromkeys(keys)))
        if selection != self._selection:
            self._selection = selection
            self.events.selection.emit()

    def take_over(self, other: "Core") -> None:
        """Become another study, and keep the listeners."""
        self._begin(other._document)
        self._results, self._history = other._results, other._history
        self._file, self._revision = other._file, other._revision
        for name in self.events:
            if name not in ("decisions", "noted"):
                self.events[name].emit()

    def saving_job(self, path: Path, expected: Stamp | None) -> Job[Callable[[], list[Note]]]:
        """It writes the study as it is now, if the file has the `expected` stamp; None is any.

        What it returns is for the study's thread. That marks the study saved, and gives warnings.
        """
        self.catch_up()
        document, revision, guard = self._document, self._revision, Guard(path, expected)
        measured = (self._results.value(Measured) or Intensities()).by_digest
        write = study_file.saving_job(document, path, self.distances, guard, measured=measured)
        unsaved = describe_unsaved_images(document.sources)

        def finish() -> list[Note]:
            if self._document is document:  # and no other study has been opened since
                self._mark_saved(path.absolute(), guard.written, revision)
            return [*guard.notes, *unsaved]

        def work(progress: Progress) -> Callable[[], list[Note]]:
            write(progress)
            return finish

        return work

    def _mark_saved(self, path: Path, stamp: Stamp, revision: int) -> None:
        stamps = self._file.stamps | {path.resolve(): stamp}
        self._file = OwnFile(path, revision, frozenset(self.sources), stamps)
        self.events.saved.emit()

    def input_files(self) -> list[Path]:
        """What no result may be written over: all that was read, and the study's own files."""
        return [*self._document.input_files(), *self._file.stamps]

    # ---- For the public methods ----

    def _do(self, step: Step) -> list[str]:
        """From a public method. Returns the ids of the cells that a repair leaves."""
        warn_of(self.perform(step), stacklevel=3)
        is_repair = step.found_wrong and step.aspect == "cells"
        return self._ids_of(cells_made_by(step) if is_repair else [])

    def _ids_of(self, keys: Iterable[int]) -> list[str]:
        """A new cell can be left without an outline, such as on the border."""
        return [self._document.name(key) for key in keys if self._document.has_outline(key)]

    def _configure(self, settings: Mapping[str, object]) -> None:
        self.perform(sources.change_settings(self._document, settings))

    def _now(self) -> Document:
        self.catch_up()
        return self._document

    def _keys(self, ids: Ids, or_cut_off: bool = False) -> list[int]:
        names = [ids] if isinstance(ids, str) or not isinstance(ids, Iterable) else list(ids)
        if any(isinstance(name, bool | np.bool_) for name in names):
            raise InputError('Give ids, not truth values: such as study.table["id"][mask].')
        return [self._now().find(name, or_cut_off) for name in names]

    def _compared_key(self, id: str | int) -> int:
        (key,) = self._keys([id], or_cut_off=True)
        if not self._document.can_be_reviewed(key):
            raise InputError(f"Cell {id} is in a source that is not being compared.")
        return key
