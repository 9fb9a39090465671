"""`Study`: the public face of an experiment."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError
from ..io.anndata_file import as_anndata
from ..io.atomic import check_writable
from ..io.finding import PathLike, listed_paths
from ..io.polygons import Reading
from ..io.raw_images import check_fits, read_image
from ..outlines.collection import Outlines
from ..outlines.extract import MASK_NOTE, scan_planes
from ..outlines.findings import warnings_among
from ..outlines.label_image import LabelImage
from ..outlines.outline import checked_spacing
from ..pairwise.neighbor_search import EXACT_UP_TO
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..report.page import PAGE, check_folder
from ..settings import Extraction, FileReading
from . import actions, conditions, opening, pipeline, reloading, results, study_file, tables
from .cell import EXCLUDE, KEEP, UNDECIDED, Cell, Drawing
from .classifying import Classifying
from .conditions import USUAL_COLUMNS
from .curating import Curating
from .painting import EditedLabels
from .state import Design, Ids

FOR_SAVED_STUDIES = {"pattern", "join_by", "sheet", "keep_na"}


def _warn(*messages: str, stacklevel: int = 3) -> None:
    """From a public method, at the line that called it."""
    for message in warnings_among(filter(None, messages)):
        warnings.warn(message, stacklevel=stacklevel)


def open_study(
    names: Sequence[PathLike],
    *,
    extraction: Mapping[str, Any] | None = None,
    spacing: Any = None,
    encoding: str | None = None,
    metadata: PathLike | None = None,
    images: PathLike | Sequence[PathLike] | None = None,
    how: FileReading | None = None,
    follows_time: bool = False,
    progress: Progress = silent,
) -> tuple["Study", list[str]]:
    """A study of files or a saved one, and what to tell the user, besides its `failures`."""
    study, extraction = Study(), extraction or {}
    how = how or FileReading()
    reading = Reading(spacing, Extraction(**extraction), encoding, how, follows_time)
    if len(names) != 1 or Path(names[0]).suffix.lower() != study_file.SUFFIX:
        opening.read_into(study, names, reading, metadata, images, progress)
        return study, list(study.notes)

    for name in vars(how).keys() - FOR_SAVED_STUDIES:
        if getattr(how, name) != getattr(FileReading, name):
            raise InputError(f"A saved study has been read already. Give {name} with its files.")
    study_file.load_into(study, Path(names[0]).expanduser(), progress)
    study.origin = study.origin | {"study": str(names[0])}
    messages = [reloading.describe_changed_files(study)]
    study.change_settings(extraction)
    if spacing is not None:
        study.rescale_sources(study.sources, np.diag(checked_spacing(spacing, np.size(spacing))))
    if how.pattern:
        messages.append(conditions.fill_from_pattern(study, how.pattern))
    if metadata is not None:
        messages += conditions.fill_from_table(study, Path(metadata), reading)
    if images is not None:
        messages.append(opening.attach_images(study, opening.find_images(images)))
    return study, [message for message in messages if message]


class Study(Curating, Classifying):
    """A whole experiment: its label images, cells, conditions, decisions, edits and results.

    napari's widgets and the command are views of one, so a study that is saved in any of the
    three gives the same numbers in the others. Make one with `Study.open` or
    `Study.from_labels`. A cell is named by its `id` in `table`.

    Attributes
    ----------
    notes : list of str
        What was assumed about the input, and any work that was set aside.
    unsaved : bool
        Whether there are decisions, edits or conditions that no saved file holds.

    Examples
    --------
    >>> labels = np.zeros((20, 40), int)
    >>> labels[4:14, 5:11], labels[4:14, 20:30] = 1, 2
    >>> study = Study.from_labels({"a": labels})
    >>> study.exclude("2")
    >>> study.set_labels("a", 7 * labels)
    >>> study.table[["id", "source", "label", "decision"]].values.tolist()
    [['7', 'a', 7, ''], ['14', 'a', 14, 'exclude']]
    >>> len(study.outlines)
    1
    """

    @classmethod
    @public
    def open(
        cls,
        path: PathLike | Iterable[PathLike],
        *,
        metadata: PathLike | None = None,
        images: PathLike | Sequence[PathLike] | None = None,
        spacing: Any = None,
        encoding: str | None = None,
        pixel_smoothing: float | None = None,
        min_area: int | None = None,
        keep_border: bool | None = None,
        progress: ProgressOption = None,
        **file_reading: Any,
    ) -> "Study":
        """Read an experiment, or resume a saved study.

        Parameters
        ----------
        path : path or list of paths
            Whatever `read_outlines` takes, or one .elshapes file.
        metadata : path, optional
            A table of conditions, which is joined by `file`, `folder`, `well` or `label`.
        images : path or list of paths, optional
            The raw images, such as a folder. Each is paired with the mask of the same name.
        spacing, encoding, pixel_smoothing, min_area, keep_border : optional
            As for `read_outlines`. Those left out are the saved study's own, or the defaults.
        {progress}
        {FileReading}

        Returns
        -------
        Study
            Whatever was assumed, and each file that could not be read, is given as a warning.
        """
        given = {
            "pixel_smoothing": pixel_smoothing,
            "min_area": min_area,
            "keep_border": keep_border,
        }
        with reporting(progress) as report:
            study, messages = open_study(
                listed_paths(path),
                extraction={name: value for name, value in given.items() if value is not None},
                spacing=spacing,
                encoding=encoding,
                metadata=metadata,
                images=images,
                how=FileReading(**file_reading),
                progress=report,
            )
        _warn(*(study.failures.values() if study.path is None else ()), *messages, stacklevel=4)
        return study

    @classmethod
    @public
    def from_labels(
        cls,
        labels: Mapping[str, Any],
        images: Mapping[str, Any] | None = None,
        *,
        spacing: Any = None,
        pixel_smoothing: float = Extraction.pixel_smoothing,
        min_area: int = Extraction.min_area,
        keep_border: bool = Extraction.keep_border,
        progress: ProgressOption = None,
    ) -> "Study":
        """Make a study of arrays. It keeps its own copy of the labels, at a bit a pixel.

        Parameters
        ----------
        labels : dict of array_like
            Label images or stacks, by source name.
        images : dict of array_like, optional
            Raw images, by the same names. They are saved with the study.
        spacing : float or (float, float), optional
            The height and width of a pixel.
        {Extraction}
        {progress}

        Returns
        -------
        Study
        """
        study = cls()
        study.extraction = Extraction(
            pixel_smoothing=pixel_smoothing, min_area=min_area, keep_border=keep_border
        )
        with reporting(progress) as report:
            opening.take_arrays(study, labels, {} if images is None else images, spacing, report)
        _warn(*study.notes, stacklevel=4)
        return study

    def __repr__(self) -> str:
        return f"<Study: {tables.summary(self)}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row a cell, excluded ones too: id, source, label, decision, conditions and measures.

        It is a copy, so changing it changes nothing in the study.
        """
        self.catch_up()
        return tables.whole_table(self).reset_index(drop=True)

    @property
    def outlines(self) -> Outlines:
        """The cells that count. Skipped objects are in its `.skipped`."""
        self.catch_up()
        return tables.counted_outlines(self)

    def to_anndata(self) -> Any:
        """The cells that count as AnnData, for scanpy, with all results that are current.

        The measures are its `X`, and the other columns its `obs`. It needs the extra "anndata".
        """
        self.catch_up()
        columns = results.current_columns(self).loc[list(self.counted())]
        return as_anndata(tables.result_table(self, columns), tables.provenance(self))

    @property
    def ids(self) -> list[str]:
        """The id of each of `outlines`."""
        self.catch_up()
        return [self.listing.names[key] for key in self.counted()]

    @property
    def conditions(self) -> pd.DataFrame:
        """A row a source: its name, number of cells, raw image and conditions."""
        return tables.conditions_table(self)

    def set_conditions(self, source: str, /, **values: Any) -> None:
        """Give all cells of a source these columns, such as `condition="drug"`."""
        conditions.set_conditions(self, {self.source(source): values})

    def conditions_from_folders(self, columns: Sequence[str] = USUAL_COLUMNS) -> None:
        """Fill `columns` from each file's folders, from the top down."""
        _warn(
            conditions.fill_from_folders(self, [columns] if isinstance(columns, str) else columns)
        )

    def conditions_from_pattern(self, pattern: str) -> None:
        """Fill columns from the files' names, by a pattern such as "{condition}_{replicate}_*"."""
        _warn(conditions.fill_from_pattern(self, pattern))

    def conditions_from_table(
        self,
        path: PathLike,
        *,
        encoding: str | None = None,
        join_by: str = FileReading.join_by,
        sheet: str = FileReading.sheet,
        keep_na: bool = FileReading.keep_na,
    ) -> None:
        """Join a table of conditions, as `metadata` does in `open`."""
        how = FileReading(join_by=join_by, sheet=sheet, keep_na=keep_na)
        _warn(*conditions.fill_from_table(self, Path(path), Reading(encoding=encoding, how=how)))

    def configure(self, **settings: Any) -> None:
        """Change settings by name. They are saved with the study.

        They are those of `extract_outlines`, `distance` and `fit_model`, and `n_permutations`,
        `group`, `replicate`, `block` and `control`.
        """
        self.change_settings(settings)

    def keep(self, id: Ids) -> None:
        """Mark a cell, or a list of cells, as looked at and right."""
        actions.decide(self, self._keys(id), KEEP)

    def exclude(self, id: Ids) -> None:
        """Leave a cell, or a list of cells, out of all results. Its pixels stay."""
        actions.decide(self, self._keys(id), EXCLUDE)

    def undecide(self, id: Ids) -> None:
        """Clear the decision on a cell, or a list of cells."""
        actions.decide(self, self._keys(id), UNDECIDED)

    def delete(self, id: Ids) -> None:
        """Remove the outline of a cell, or a list of cells, from the study."""
        actions.delete(self, self._keys(id))

    def edit(self, id: str | int, points: ArrayLike) -> None:
        """Give a cell another outline: (n, 2) rows and columns, in pixels."""
        (key,) = self._keys([id])
        cell = self.cell(key)
        edited = cell.redrawn(Drawing.checked(cell.place, points))
        actions.change_outlines(self, self.source_of(key), {key: edited})

    def draw(self, source: str, points: ArrayLike, *, plane: int | Sequence[int] = ()) -> str:
        """Add a cell with an outline in pixels, in a stack's `plane`. Returns its id."""
        own = self.source(source)
        place = own.checked_place(plane)
        cell = Cell(place, own.free_label()).redrawn(Drawing.checked(place, points))
        actions.change_outlines(self, own, {cell.key: cell})
        return self.listing.names[cell.key]

    def revert(self, id: Ids) -> None:
        """Drop the hand edit of a cell, or a list of cells, and trace its pixels again."""
        actions.revert(self, self._keys(id))

    def write_edits(self) -> None:
        """Paint edited and drawn outlines into the labels, and erase the deleted cells."""
        self.catch_up()
        actions.write_edits(self, self.compared)

    def paint(self, source: str, where: Any, label: int) -> None:
        """Do `labels[where] = label` in a source's label image. Label 0 erases."""
        own = self.source(source)
        pixels = own.pixels()
        if not 0 <= label <= np.iinfo(pixels.dtype).max:
            raise InputError(f"Label {label} does not fit the {pixels.dtype} labels of {source}.")
        pixels[where] = label
        image = LabelImage(pixels)
        planes = ((place, image.raw(place)) for place in image.places())
        with self._warning_of_notes():
            actions.take_labels(self, own, scan_planes(own.shape, planes, own.regions()), True)

    def set_labels(self, source: str, labels: Any, *, progress: ProgressOption = None) -> None:
        """Replace a source's label image, as when the segmenter has run again.

        Decisions, edits and features follow each cell by its pixels, whatever its new number.
        Work on a cell that was split, merged or much changed is set aside, with a warning.
        `undo` brings back the earlier labels with all of it.
        """
        own = self.source(source)
        own.require_labels()
        with reporting(progress) as report:
            scan = opening.scan_labels(labels, source, own, report)
        with self._warning_of_notes():
            actions.take_labels(self, own, scan, painted=False)
            if scan.was_mask:
                self.note(f"{source}: {MASK_NOTE}")

    def reload(self, *, progress: ProgressOption = None) -> list[str]:
        """Do `set_labels` for each label image whose file has changed. Returns their names."""
        with reporting(progress) as report:
            scans = reloading.read_again(
                reloading.changed_on_disk(self.sources), self.origin, report
            )
        with self._warning_of_notes():
            actions.take_files(self, scans)
        _warn(reloading.describe_new_files(self.sources, self.origin), stacklevel=4)
        return [source.name for source in scans]

    @contextmanager
    def _warning_of_notes(self) -> Iterator[None]:
        messages: list[str] = []

        def collect(message: str) -> None:
            messages.append(message)

        self.events.noted.connect(collect)
        try:
            yield
        finally:
            self.events.noted.disconnect(collect)
        for message in messages:
            warnings.warn(message, stacklevel=4)

    def undo(self) -> str:
        """Take back the last decision, edit or condition. Returns what it was; "" if none."""
        step = self.replay(forwards=False)
        return step.description if step else ""

    def redo(self) -> str:
        """Make again what `undo` took back. Returns what it was; "" if nothing."""
        step = self.replay(forwards=True)
        return step.description if step else ""

    def labels(self, source: str, *, keep_excluded: bool = True) -> np.ndarray:
        """A source's label image, with paint and hand edits, and without deleted cells."""
        own = self.source(source)
        edited = EditedLabels(own, self.extraction, keep_excluded)
        labels = np.empty(own.shape, edited.dtype)
        for place in np.ndindex(own.shape[:-2]):
            labels[place] = edited.plane(place)
        _warn(*edited.complaints, "" if own.has_all_pixels else own.describe_missing_pixels())
        return labels

    def image(self, source: str) -> np.ndarray | None:
        """A source's raw image, or None if it has none."""
        own = self.source(source)
        if not isinstance(own.image, Path):
            return own.image
        image = read_image(own.image)
        check_fits(image.shape, own.shape, source)
        return image

    def export_labels(self, source: str, path: PathLike, *, force: bool = False) -> None:
        """Write a source's labels as TIFF, with its pixel size and without excluded cells."""
        check_writable(Path(path), force)
        _warn(*pipeline.labels_job(self, self.source(source), Path(path))(silent))

    def save(self, path: PathLike, *, force: bool = False, progress: ProgressOption = None) -> None:
        """Save everything but the undo history in one .elshapes file.

        `force` is needed to overwrite a file that this study was not opened from or saved to,
        or one that has changed since.
        """
        path = Path(path).expanduser().absolute()
        study_file.check_suffix(path)
        if not force:
            self.check_own_file(path)
        with reporting(progress) as report:
            study_file.saving_job(self, path)(report)
        self.mark_saved(path, self.revision)

    def _update_distances(self, workers: int | None, progress: Progress) -> None:
        if not self.distances_are_current() or (self.distances and self.distances.matrix is None):
            self.set_distances(pipeline.distances_job(self, True, workers)(progress))

    def distance_matrix(
        self, *, workers: int | None = None, progress: ProgressOption = None
    ) -> np.ndarray:
        """The distances among `outlines`. After an edit, only the changed cells are measured."""
        self.catch_up()
        with reporting(progress) as report:
            self._update_distances(workers, report)
        assert self.distances is not None
        return self.distances.among(list(self.counted()))

    def _choose_design(self, **given: Any) -> None:
        """What is None stays as remembered, unless it belongs to another grouping."""
        self.catch_up()
        design = pipeline.remembered_design(self)
        if given["group"] == "":
            design = Design()
        elif given["group"] is not None and given["group"].casefold() != design.group.casefold():
            design = replace(design, control="")
        design = replace(design, **{name: each for name, each in given.items() if each is not None})
        self.change_settings(vars(pipeline.checked_design(self, design)))

    def _analysis(self, workers: int | None, progress: Progress) -> pipeline.Analysis:
        if not results.is_current(self, results.ANALYSIS):
            if len(self.listing.outlines) <= EXACT_UP_TO:
                self._update_distances(workers, progress)
            results.store(self, pipeline.analysis_job(self, workers)(progress))
        return self.results[results.ANALYSIS].value

    @public
    def analyse(
        self,
        group: str | None = None,
        replicate: str | None = None,
        *,
        block: str | None = None,
        control: Any = None,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> pipeline.Analysis:
        """Say how groups differ, and find mean shapes, modes, a map and clusters.

        Parameters
        ----------
        group : str, optional
            The column of conditions to compare. The study remembers it; "" compares none.
        replicate : str, optional
            The column of dishes or images, whose cells are not independent. It is remembered too.
        block : str, optional
            The column of days, donors or plates that each hold several groups, which are then
            compared within them. It is remembered too.
        control : optional
            The group that each other is compared with, in place of all pairs. Also remembered.
        {workers}
        {progress}

        Returns
        -------
        Analysis
            With `.table`, `.effects`, `.hits`, `.test`, `.model` and `.notes`. Printed, it gives
            the answer in words.
        """
        self._choose_design(group=group, replicate=replicate, block=block, control=control)
        with reporting(progress) as report:
            analysis = self._analysis(workers, report)
        # Names and other columns may have changed since, without making it outdated.
        columns = self.results[results.ANALYSIS].columns
        return replace(analysis, table=tables.result_table(self, columns))

    @public
    def report(
        self,
        folder: PathLike,
        group: str | None = None,
        replicate: str | None = None,
        *,
        block: str | None = None,
        control: Any = None,
        tracked: bool = False,
        force: bool = False,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> Path:
        """Write the analysis as one HTML page, with its tables, figures and model beside it.

        Parameters
        ----------
        folder : path
            It is made if need be.
        group, replicate, block, control, workers, progress : optional
            As for `analyse`.
        tracked : bool
            Labels keep their numbers through a time-lapse: show each cell's change too.
        force : bool
            Replace a report that is in the folder.

        Returns
        -------
        pathlib.Path
            The page.
        """
        folder = Path(folder).expanduser()
        self._choose_design(group=group, replicate=replicate, block=block, control=control)
        check_folder(folder, force)
        with reporting(progress) as report:
            if tracked and not results.is_current(self, results.CHANGES):
                results.store(self, pipeline.changes_job(self, workers)(report))
            self._analysis(workers, report)
            pipeline.report_job(self, folder, tracked, workers)(report)
        return folder / PAGE
