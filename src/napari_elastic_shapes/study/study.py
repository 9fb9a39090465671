"""`Study`: the public face of an experiment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..analysis.average_cell import AverageCell
from ..analysis.contents import checked_use
from ..analysis.survey_result import Survey
from ..disk.writing import check_writable, spare_inputs
from ..errors import InputError
from ..io.finding import PathLike, listed_paths
from ..io.images.layout import ANY
from ..io.tables.anndata_file import as_anndata
from ..notes import Note, warn_of
from ..outlines.collection import Outlines
from ..outlines.tiles import is_slide
from ..pairwise.neighbor_search import EXACT_UP_TO
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..report.page import PAGE, check_folder
from ..settings import Extraction, FileReading
from ..workers.team import on_scheduler
from .core import Ids
from .curating import side_by_side, suggesting
from .curating.ranking import RECENT, Ranking, ranking_of
from .curating.suggesting import Suggestion
from .derived.analysis import Analysed, Analysis, analysis_of
from .derived.averages import Averaged, edge_signal_job
from .derived.changes import Followed
from .derived.classes import Classification, Classified, classification_of, keeping_classes
from .derived.columns import current_columns
from .derived.design import chosen_design
from .derived.distances import Compared
from .derived.results import Result
from .derived.review import Review, Reviewed
from .edits import cells, conditions, hand_repairs, sources
from .edits.conditions import USUAL_COLUMNS
from .edits.labels import paint, take_labels, write_edits
from .edits.painting import EditedLabels
from .edits.tracks import in_scope
from .model import tables
from .model.cell import EXCLUDE, KEEP, UNDECIDED, Cell, Drawing
from .model.channels import (
    ChannelMap,
    checked_names,
    listed_names,
    underlay_of,
)
from .model.doubts import changed_files, doubts_of, notes_of
from .model.origin import Filling, Input, Origin
from .model.raw_image import Reader
from .storage import label_export, opening, reloading, study_file
from .storage.reporting import report_job
from .tracking import Tracking

if TYPE_CHECKING:
    from ..analysis.classifier import ShapeClassifier


class Study(Tracking):
    """A whole experiment: its label images, cells, conditions, decisions, edits and results.

    napari's widgets and the command are views of one, so a study that is saved in any of the
    three gives the same numbers in the others. Make one with `Study.open` or
    `Study.from_labels`. A cell is named by its `id` in `table`.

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

    def __repr__(self) -> str:
        return f"<Study: {tables.summary(self._document)}>"

    # ---- Making a study ----

    @classmethod
    @public
    def open(
        cls,
        path: PathLike | Iterable[PathLike],
        *,
        metadata: PathLike | None = None,
        images: PathLike | Sequence[PathLike] | None = None,
        nuclei: PathLike | Sequence[PathLike] | None = None,
        channels: Sequence[str] | None = None,
        tracks: PathLike | None = None,
        interval: float | str | None = None,
        spacing: Any = None,
        encoding: str | None = None,
        pixel_smoothing: float | None = None,
        min_area: int | None = None,
        keep_border: bool | None = None,
        scheduler: Any = None,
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
            The raw images, such as a folder. Each is paired with the mask of the same name. A
            mask may have a file for each channel. `conditions` shows the pairing.
        nuclei : path or list of paths, optional
            The masks or outlines of the nuclei, which are paired by name too.
        channels : list of str, optional
            A name for each channel of the images, in place of those that their files give.
        tracks : path, optional
            A tracker's file, as for `read_tracks`.
        interval : float or str, optional
            The time between frames, in seconds or such as "5 min", in place of the files' own.
        spacing, encoding, pixel_smoothing, min_area, keep_border : optional
            As for `read_outlines`. Those left out are the saved study's own, or the defaults.
        scheduler : distributed.Client or str, optional
            A Dask client, or its scheduler's address. Its workers then read the files and measure
            all cells. After an interruption, the same call resumes with the unfinished files.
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
        extraction = {name: value for name, value in given.items() if value is not None}
        how = FileReading(**file_reading)
        origin = Origin.of(listed_paths(path), metadata, images, spacing, encoding, how, nuclei)
        with reporting(progress) as report, on_scheduler(scheduler):
            study, notes = cls.of_origin(origin, extraction, report, listed_names(channels))
            if scheduler is not None:
                study.further(report)
        study.take_times(tracks, interval)
        warn_of([*doubts_of(study._document), *notes], stacklevel=3)
        return study

    @classmethod
    @public
    def from_labels(
        cls,
        labels: Mapping[str, Any],
        images: Mapping[str, Any] | None = None,
        *,
        nuclei: Mapping[str, Any] | None = None,
        channels: Sequence[str] | None = None,
        interval: float | str | None = None,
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
            Raw images, by the same names. One is (y, x), (c, y, x) or colour (y, x, 3); with
            frames, (t, y, x) or (t, c, y, x). They are not copied, so do not change them
            afterwards. They are saved with the study.
        nuclei : dict of array_like, optional
            Label images of the nuclei, by the same names. Their numbers need not be the cells'.
        channels : list of str, optional
            A name for each channel of the images.
        interval : float or str, optional
            The time between frames, in seconds or as text such as "5 min".
        spacing : float or (float, float), optional
            The height and width of a pixel.
        {Extraction}
        {progress}

        Returns
        -------
        Study
        """
        extraction = Extraction(
            pixel_smoothing=pixel_smoothing, min_area=min_area, keep_border=keep_border
        )
        images, nuclei = ({} if each is None else each for each in (images, nuclei))
        names = listed_names(channels)
        with reporting(progress) as report:
            document = opening.of_arrays(labels, images, nuclei, names, spacing, extraction, report)
        study = cls.of_document(replace(document, channels=checked_names(document, names)))
        study.take_times(None, interval)
        warn_of(study.notes, stacklevel=3)
        return study

    # ---- Tables ----

    @property
    def notes(self) -> list[Note]:
        """What was assumed about the input, any warning that still holds, and work set aside."""
        return [*notes_of(self._document), *changed_files(self._document)]

    @property
    def unsaved(self) -> bool:
        """Whether there are decisions, edits or conditions that no saved file holds."""
        changed = self._revision != self._file.revision
        return changed and any(source.worked_on for source in self._document.sources)

    @property
    def table(self) -> pd.DataFrame:
        """A row a cell, excluded ones too: id, source, label, decision, conditions and measures.

        It is a copy, so changing it changes nothing in the study. With raw images, the first use
        measures them; `measure` does the same with a progress bar.
        """
        return self._measured(silent, stacklevel=2)

    def _measured(self, progress: Progress, stacklevel: int) -> pd.DataFrame:
        table = tables.whole_table(self._now(), self.further(progress))
        warn_of(self.intensities().notes, stacklevel + 1)
        return table.reset_index(drop=True)

    @public
    def measure(self, *, progress: ProgressOption = None) -> pd.DataFrame:
        """Measure all cells, with their nuclei and in each channel. Only what is new is measured.

        Parameters
        ----------
        {progress}

        Returns
        -------
        pandas.DataFrame
            As `table`.
        """
        with reporting(progress) as report:
            return self._measured(report, stacklevel=3)

    @property
    def nuclei(self) -> pd.DataFrame:
        """A row a nucleus: its source, label, area and place, and the id of its `cell`.

        That is empty for a nucleus that is `in_no_cell`, or whose cell was skipped.
        """
        return tables.nuclei_table(self._now())

    @property
    def outlines(self) -> Outlines:
        """The cells that count, or their nuclei if those are compared. It lists `.skipped` ones."""
        return tables.counted_outlines(self._now())

    @property
    def ids(self) -> list[str]:
        """The id of each of `outlines`."""
        return [self.listing.names[key] for key in self._now().counted_shapes()]

    def to_anndata(self) -> Any:
        """The cells that count as AnnData, for scanpy, with all results that are current.

        The measures are its `X`, and the other columns its `obs`. It needs the extra "anndata".
        """
        document = self._now()
        columns = current_columns(document, self._results).loc[list(document.counted())]
        table = tables.result_table(document, columns, self.further())
        return as_anndata(table, tables.provenance(document))

    # ---- Conditions and settings ----

    @property
    def conditions(self) -> pd.DataFrame:
        """A row a source: its name, number of cells, files of images and nuclei, and conditions."""
        return tables.conditions_table(self._document)

    @property
    def channels(self) -> list[str]:
        """The names of the raw images' channels, with which their columns begin."""
        return ChannelMap.of(self._now()).all_names()

    def name_channels(self, names: Sequence[str]) -> None:
        """Give the channels these names, in order. An empty list brings back the files' own."""
        self._do(sources.name_channels(self._now(), names))

    def set_conditions(self, source: str, /, **values: Any) -> None:
        """Give all cells of a source these columns, such as `condition="drug"`."""
        self._do(conditions.set_conditions(self._document, {self._now().source(source): values}))

    def conditions_from_folders(self, columns: Sequence[str] = USUAL_COLUMNS) -> None:
        """Fill `columns` from each file's folders, from the top down."""
        names = (columns,) if isinstance(columns, str) else tuple(columns)
        self._do(conditions.fill(self._now(), Filling("folders", names)))

    def conditions_from_pattern(self, pattern: str) -> None:
        """Fill columns from the files' names, by a pattern such as "{condition}_{replicate}_*"."""
        self._do(conditions.fill(self._now(), Filling("pattern", pattern=pattern)))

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
        filling = Filling("table", table=Input.of(path).path, encoding=encoding, how=how)
        self._do(conditions.fill(self._now(), filling))

    def configure(self, **settings: Any) -> None:
        """Change settings by name. They are saved with the study.

        They are those of `extract_outlines`, `distance` and `fit_model`, and `n_permutations`,
        `group`, `replicate`, `block` and `control`. With `outlines="nuclei"`, the distances and the
        analysis are of the nuclei. `measures="shape"` tests no others. `edge_width` is the width
        of the edge band, in pixels. For time-lapses there are those of `link`, `matching` and
        `depth` as in `edge_motion`, and `frames`: "tracked" if the labels surely are tracks, or
        "unrelated" if the frames are separate fields.
        """
        self._configure(settings)

    # ---- Edits ----

    def keep(self, id: Ids, scope: str = "cell") -> None:
        """Mark a cell, or a list of cells, as looked at and right.

        With `scope="track"` that holds for its whole track, and with "onwards" from its frame on.
        """
        self._do(cells.decide(self._document, self._in_scope(id, scope), KEEP))

    def exclude(self, id: Ids, scope: str = "cell") -> None:
        """Leave a cell, or a list of cells, out of all results. Its pixels stay.

        `scope` is as for `keep`.
        """
        self._do(cells.decide(self._document, self._in_scope(id, scope), EXCLUDE))

    def undecide(self, id: Ids, scope: str = "cell") -> None:
        """Clear the decision on a cell, or a list of cells. `scope` is as for `keep`."""
        self._do(cells.decide(self._document, self._in_scope(id, scope), UNDECIDED))

    def _in_scope(self, id: Ids, scope: str) -> list[int]:
        return in_scope(self._document, self._keys(id, or_cut_off=True), scope)

    def mark(self, id: Ids, name: str) -> None:
        """Make a cell, or a list of cells, an example of the class `name`; "" unmarks it."""
        self._do(cells.set_examples(self._document, self._keys(id), str(name).strip()))

    def delete(self, id: Ids) -> None:
        """Remove the outline of a cell, or a list of cells, from the study."""
        self._do(cells.delete(self._document, self._keys(id)))

    def edit(self, id: str | int, points: ArrayLike) -> None:
        """Give a cell another outline: (n, 2) rows and columns, in pixels."""
        (key,) = self._keys([id])
        edited = self.cell(key).redrawn(Drawing.checked(self.cell(key).place, points))
        self._do(cells.change_outlines(self._document, self.source_of(key), {key: edited}))

    def draw(self, source: str, points: ArrayLike, *, plane: int | Sequence[int] = ()) -> str:
        """Add a cell with an outline in pixels, in a stack's `plane`. Returns its id."""
        own = self._now().source(source)
        place = own.checked_place(plane)
        cell = Cell(place, self._document.free_label(own)).redrawn(Drawing.checked(place, points))
        self._do(cells.change_outlines(self._document, own, {cell.key: cell}))
        return self._document.name(cell.key)

    def revert(self, id: Ids) -> None:
        """Drop the hand edit of a cell, or a list of cells, and trace its pixels again."""
        self._do(cells.revert(self._document, self._keys(id)))

    def cut(self, id: str | int, stroke: ArrayLike) -> list[str]:
        """Cut a cell along a line of (n, 2) rows and columns in pixels. Returns the parts' ids."""
        return self._do(hand_repairs.cut(self._document, self._compared_key(id), stroke))

    def join(self, ids: Ids) -> str:
        """Make one cell of several that touch, or nearly. Returns its id."""
        return "".join(self._do(hand_repairs.join(self._document, self._keys(ids))))

    def redraw(self, id: str | int, stroke: ArrayLike) -> None:
        """Put a line that runs from a cell's outline to its outline in place of that stretch."""
        self._do(hand_repairs.redraw(self._document, self._compared_key(id), stroke))

    def write_edits(self) -> None:
        """Paint edited and drawn outlines into the labels, and erase the deleted cells."""
        self._do(write_edits(self._now(), self.compared))

    def paint(self, source: str, where: Any, label: int) -> None:
        """Do `labels[where] = label` in a source's label image. Label 0 erases."""
        self._do(paint(self._now().source(source), where, label))

    def set_labels(self, source: str, labels: Any, *, progress: ProgressOption = None) -> None:
        """Replace a source's label image, as when the segmenter has run again.

        Decisions, edits and features follow each cell by its pixels, whatever its new number.
        Work on a cell that was split, merged or much changed is set aside, with a warning.
        `undo` brings back the earlier labels with all of it.
        """
        own = self._now().source(source)
        own.require_labels()
        with reporting(progress) as report:
            scan = opening.scan_labels(labels, source, own, report)
        self._do(take_labels(own, scan, painted=False, notes=opening.notes_on(scan, source)))

    def reload(self, *, progress: ProgressOption = None) -> list[str]:
        """Read the files again, as `open` would now, and keep all work on them.

        New files are added. Where an object has changed, work follows it as in `set_labels`.
        Returns the names of the sources that have changed.
        """
        with reporting(progress) as report:
            reread = reloading.reading_job(self._document)(report)
        steps, changed = reloading.steps_for(self._now(), reread)
        for step in steps:
            self._do(step)
        return [source.name for source in changed]

    def undo(self) -> str:
        """Take back the last decision, edit or condition. Returns what it was; "" if none."""
        step = self.replay(forwards=False)
        return step.description if step else ""

    def redo(self) -> str:
        """Make again what `undo` took back. Returns what it was; "" if nothing."""
        step = self.replay(forwards=True)
        return step.description if step else ""

    # ---- Images and files ----

    def labels(self, source: str, *, keep_excluded: bool = True) -> np.ndarray:
        """A source's label image, with paint and hand edits, and without deleted cells."""
        own = self._now().source(source)
        edited = EditedLabels(own, self.extraction, keep_excluded)
        labels = np.zeros(own.shape, edited.dtype)
        for place in np.ndindex(own.shape[:-2]):
            edited.paint_into(labels[place], place)
        warn_of([*edited.notes, *own.missing_pixels()])
        return labels

    def image(self, source: str) -> np.ndarray | None:
        """A source's raw image, or None if it has none. Several files give their channels first."""
        underlay = underlay_of(self._now().source(source), ANY)
        if underlay is None:
            return None
        first, *others = underlay.read()
        if others:
            return np.stack([each[...] for each in (first, *others)])
        is_given = underlay.image.parts[0].array is not None
        return first if is_given or is_slide(underlay.plane_shape) else np.asarray(first[...])  # type: ignore[return-value]  # a lazy array stays lazy

    def export_labels(self, source: str, path: PathLike, *, force: bool = False) -> None:
        """Write a source's labels as TIFF, with its pixel size and without excluded cells."""
        spare_inputs([Path(path)], self.input_files())
        check_writable(Path(path), force)
        paths = {self._now().source(source): Path(path)}
        warn_of(label_export.export_job(self._document, paths)(silent))

    def save(self, path: PathLike, *, force: bool = False, progress: ProgressOption = None) -> None:
        """Save everything but the undo history in one .elshapes file.

        `force` is needed to overwrite a file that this study was not opened from or saved to,
        or one that has changed since.
        """
        path = Path(path).expanduser().absolute()
        study_file.check_suffix(path)
        job = self.saving_job(path, None if force else self._file.stamp_of(path))
        with reporting(progress) as report:
            warn_of(job(report)())

    # ---- Results ----

    def distance_matrix(
        self, *, workers: int | None = None, progress: ProgressOption = None
    ) -> np.ndarray:
        """The distances among `outlines`. After an edit, only the changed cells are measured."""
        with reporting(progress) as report:
            result = self.computed(Compared.of(self._now(), whole=True), workers, report)
        return result.value.among(list(self._document.counted_shapes()))

    def _choose_design(self, **given: Any) -> list[Note]:
        design, notes = chosen_design(self._now(), **given)
        self.configure(**vars(design))
        return notes

    def _analysed(self, workers: int | None, progress: Progress) -> Result[Survey]:
        inputs = Analysed.of(self._document)
        if not self._results.is_current(Analysed) and len(self.listing.outlines) <= EXACT_UP_TO:
            self.computed(inputs.tested, workers, progress)  # which may refuse the design at once
            self.computed(Compared.of(self._document), workers, progress)
        return self.computed(inputs, workers, progress)

    @public
    def analyse(
        self,
        group: str | None = None,
        replicate: str | None = None,
        *,
        block: str | None = None,
        control: Any = None,
        primary: str | Sequence[str] | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        progress: ProgressOption = None,
    ) -> Analysis:
        """Say how groups differ, and find mean shapes, modes, a map and clusters.

        Parameters
        ----------
        group : str, optional
            The column of conditions to compare. The study remembers it; "" compares none.
            After `classify`, it can be "class". Three numbers or more are tested as doses too.
        replicate : str, optional
            The column of dishes or images, whose cells are not independent. It is remembered too.
        block : str, optional
            The column of days, donors or plates that each hold several groups, which are then
            compared within them. It is remembered too.
        control : optional
            The group that each other is compared with, in place of all pairs. Also remembered.
        primary : str or list of str, optional
            The measures that the experiment was planned to test. The findings are then of those,
            and are corrected only for each other. Also remembered; "" names none.
        {workers}
        {scheduler}
        {progress}

        Returns
        -------
        Analysis
            With `.table`, `.effects`, `.hits`, `.trends`, `.shares`, `.test`, `.model` and
            `.notes`. Printed, it gives the answer in words.
        """
        notes = self._choose_design(
            group=group, replicate=replicate, block=block, control=control, primary=primary
        )
        with reporting(progress) as report, on_scheduler(scheduler):
            return analysis_of(self._document, self._analysed(workers, report), notes)

    @public
    def report(
        self,
        folder: PathLike,
        group: str | None = None,
        replicate: str | None = None,
        *,
        block: str | None = None,
        control: Any = None,
        primary: str | Sequence[str] | None = None,
        tracked: bool = False,
        force: bool = False,
        workers: int | None = None,
        scheduler: Any = None,
        progress: ProgressOption = None,
    ) -> Path:
        """Write the analysis as one HTML page, with its tables, figures and model beside it.

        Parameters
        ----------
        folder : path
            It is made if need be.
        group, replicate, block, control, primary, workers, scheduler, progress : optional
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
        notes = self._choose_design(
            group=group, replicate=replicate, block=block, control=control, primary=primary
        )
        check_folder(folder, force, self.input_files())
        with reporting(progress) as report, on_scheduler(scheduler):
            if tracked:
                self.computed(Followed.of(self._document), workers, report)
            self._analysed(workers, report)
            job = report_job(
                self._document, self._results, self.further(report), folder, tracked, notes, workers
            )
            warn_of(job(report), stacklevel=3)
        return folder / PAGE

    @public
    def classify(
        self,
        classifier: "ShapeClassifier | None" = None,
        *,
        column: str = "",
        use: Sequence[str] | None = None,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> Classification:
        """Give each cell a class, learnt from the examples that `mark` or napari made.

        Parameters
        ----------
        classifier : ShapeClassifier, optional
            A fitted one to apply instead.
        column : str, optional
            Learn instead from every cell that has a value in this column.
        use : list of {"shape", "nucleus", "image"}, optional
            What to learn from. By default, the shape alone. A fitted classifier knows its own.
        {workers}
        {progress}

        Returns
        -------
        Classification
            With `.table`, `.classifier` and `.validation`. That holds out whole replicates or,
            if the study names none, whole images.
        """
        if not self._now().counted():
            raise InputError("There are no cells to classify.")
        if classifier is None:
            inputs = Classified.learnt(self._document, column, ("shape",) if use is None else use)
        elif column:
            raise InputError("Give a classifier to apply or a column to learn from, not both.")
        else:
            inputs = Classified.applied(self._document, classifier)
            if use is not None and checked_use(use) != classifier.use_:
                raise InputError(
                    f"This classifier has learnt to use {classifier.use_}. Leave use out."
                )
        with reporting(progress) as report:
            result = self.computed(inputs, workers, report)
            self.perform(keeping_classes(self._document, result.columns["class"]))
            return classification_of(self._document, result, self.further(report))

    @public
    def average_cell(
        self,
        channel: str | None = None,
        group: str | None = None,
        replicate: str | None = None,
        *,
        relative: bool = False,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> AverageCell:
        """Map each cell's image onto the mean shape, and average the images of each group.

        Parameters
        ----------
        channel : str, optional
            One of `channels`. By default, the first.
        group : str, optional
            The column of conditions. Without it, there is one average of "all" cells.
        replicate : str, optional
            The column of dishes, each of which counts the same. By default it is the study's
            replicate and block or, if it has none, each image counts the same.
        relative : bool
            Divide each cell by its own mean first, so that only the pattern counts.
        {workers}
        {progress}

        Returns
        -------
        AverageCell
            With the mean `.outline`, the `.images` and `.differences` by group, and the `.profile`
            from the edge to the centre.
        """
        channel = next(iter(self.channels), "") if channel is None else channel
        inputs = Averaged.of(self._now(), [channel], group or "", replicate or "", relative)
        with reporting(progress) as report:
            (average,) = self.computed(inputs, workers, report).value
        warn_of(average.notes, stacklevel=3)
        return average

    def edge_signal(
        self, id: Ids | None = None, *, progress: ProgressOption = None
    ) -> pd.DataFrame:
        """Each channel along the outline of a cell, a list of cells, or all that count.

        A cell has 100 rows, counter-clockwise from its top: its `id`, the `position` along the
        outline, the pixel's `y` and `x`, and each channel's mean across the edge band there.
        """
        keys = list(self._now().counted()) if id is None else self._keys(id)
        with reporting(progress) as report:
            return edge_signal_job(self._document, keys, Reader())(report)

    # ---- Finding and repairing errors ----

    def _ranked(
        self, workers: int | None, progress: Progress, stacklevel: int, border: bool = False
    ) -> tuple[Review, Ranking]:
        known = self.review.notes if self.review else []
        review = self.computed(Reviewed.of(self._now()), workers, progress).value
        warn_of([note for note in review.notes if note not in known], stacklevel + 1)
        return review, ranking_of(self._document, review, border)

    @public
    def queue(
        self,
        reference: Mapping[str, Any] | None = None,
        *,
        border: bool = False,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> pd.DataFrame:
        """The undecided cells, with the likeliest segmentation errors first.

        It weighs shape, size, contact with neighbours, the raw image and, in a time-lapse, the
        neighbouring frames. Each keep, exclusion and repair teaches it, so ask again after each.

        Parameters
        ----------
        reference : dict of array_like, optional
            Another segmentation, by source name. Cells that disagree with it come first, in this
            and later queues, until an empty dict is given.
        border : bool
            Also list the objects on the image's border that are large enough to hold whole cells.
            They are in no table, but `suggestions`, `cut` and the decisions take their ids.
        {workers}
        {progress}

        Returns
        -------
        pandas.DataFrame
            `id`, `score`, `reason`, `source` and `label`. The score lies between 0 and 1, and is
            higher by 1 for a disagreement. It orders the cells, and is no probability.
        """
        with reporting(progress) as report:
            if reference is not None:
                self._do(side_by_side.disputing(self._now(), reference, report))
            _, ranking = self._ranked(workers, report, stacklevel=3, border=border)
        return ranking.table(self._document)

    def debris(self, *, progress: ProgressOption = None) -> list[str]:
        """The ids of the undecided objects that lie apart and have under a fifth of the usual area.

        There are none unless there are three or more. ``study.exclude(study.debris())`` excludes
        them all.
        """
        with reporting(progress) as report:
            return self._ids_of(self._ranked(None, report, stacklevel=2)[1].debris)

    def needed_action(self) -> tuple[int, int]:
        """How many of the last 20 cells judged one by one were wrong, and of how many.

        When that falls to about one in twenty, few errors are left for the queue to find.
        """
        verdicts = self._history.to_undo.recent_verdicts(RECENT)
        return sum(verdicts), len(verdicts)

    def suggestions(self, id: str | int, *, progress: ProgressOption = None) -> list[Suggestion]:
        """Ways to split a cell or to join it with neighbours, best first.

        The best are those whose results look like this study's normal cells. The list is empty for
        an object that is too small to cut and touches no other.
        """
        key = self._compared_key(id)
        with reporting(progress) as report:
            review, ranking = self._ranked(None, report, stacklevel=2)
            return suggesting.suggestions_job(self._document, review, key, ranking)(report)

    def accept(self, suggestion: Suggestion, through_time: bool = False) -> list[str]:
        """Make a suggested repair. Returns the ids of the resulting cells, which are undecided.

        With `through_time`, it is also made in the following frames, for as long as they have the
        same fault. One `undo` takes all that back.
        """
        document = self._now()
        suggesting.check_current(document, suggestion)
        following = suggesting.following_job(document, suggestion)(silent) if through_time else []
        return self._do(suggesting.accept(document, suggestion, following))

    def accept_confident(self, *, progress: ProgressOption = None) -> pd.DataFrame:
        """Make all confident repairs of undecided cells, as one step that `undo` takes back.

        Returns a row a repair: `source`, `frame`, `kind`, the labels `before` and `after`, `gain`.
        """
        with reporting(progress) as report:
            review, ranking = self._ranked(None, report, stacklevel=2)
            found = suggesting.confident_job(self._document, review, ranking)(report)
        step, table = suggesting.accept_all(self._document, found)
        self._do(step)
        return table
