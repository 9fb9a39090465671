"""The one way from a study to its analysis and its report.

Each function takes what it needs from the study at once, and returns a job that no longer looks
at it. So napari can run the job in the background, and Python and the command just call it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from ..analysis.design import Conditions
from ..analysis.dynamics import changes_of, describe_untracked
from ..analysis.effects import find_control
from ..analysis.groups import GroupComparison
from ..analysis.model import ShapeModel, applied
from ..analysis.survey import Survey, survey_of
from ..errors import InputError
from ..io.label_files import write_labels
from ..outlines.axes import Z_NOTE
from ..outlines.measure_columns import with_measures
from ..outlines.measures import measures_of
from ..outlines.outline import is_plain_scaling, spacing_of
from ..pairwise.live_distances import Distances, curves_of, updated
from ..progress import Progress
from ..report.contents import Report
from ..report.page import write_report
from ..report.sentences import describe_answer
from ..settings import Grouping
from . import tables
from .painting import EditedLabels
from .results import ANALYSIS, CHANGES, MODEL, Result, basis_of, is_current
from .source import Source
from .state import Design, StudyState

Value = TypeVar("Value")
Job = Callable[[Progress], Value]

DOUBTS = "doubts"
BLOCK_NOTE = (
    "The cells have a column 'block', but it was not named as the block (--block), so the tests "
    "treat replicates as unpaired."
)


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `Study.analyse` finds. `print` it for the answer in words.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each cell that counts, with its `cluster`, `map_1`, `map_2`, `mode_1`, ...
        and its measures.
    effects : pandas.DataFrame or None
        As from `compare_measures`, if groups were compared.
    hits : pandas.DataFrame or None
        If several groups were compared with a control, a row for each, the strongest hit first.
    test : GroupComparison or None
        As from `compare_groups`, if groups were compared.
    model : ShapeModel
        As from `fit_model`.
    notes : list of str
        What limits the result, in sentences.
    """

    table: pd.DataFrame = field(repr=False)
    survey: Survey = field(repr=False)
    design: Design
    grouping: Grouping = field(repr=False)

    @property
    def test(self) -> GroupComparison | None:
        return self.survey.test

    @property
    def effects(self) -> pd.DataFrame | None:
        return self.survey.differences.effects if self.survey.differences else None

    @property
    def hits(self) -> pd.DataFrame | None:
        return self.survey.differences.hits if self.survey.differences else None

    @property
    def model(self) -> ShapeModel:
        return self.survey.model

    @property
    def notes(self) -> list[str]:
        return self.survey.notes

    def __str__(self) -> str:
        findings, facts = describe_answer(self.survey, *self.design.columns)
        return "\n".join(findings + facts + self.notes)


def remembered_design(study: StudyState) -> Design:
    """The study's design, unless it was chosen for other sources than those now compared."""
    if not study.design.group:
        return Design()
    columns = {str(name).casefold() for name in tables.cell_table(study, study.counted())}
    group = study.design.group
    if group.casefold() in columns:
        return study.design
    if study.compared == study.sources:  # then the name is simply wrong, which is said later
        return study.design
    study.note(f"The cells that are compared lack the column {group!r}, so they were not grouped.")
    return Design()


def checked_design(study: StudyState, given: Design) -> Design:
    """The columns that the user means. An unknown control is refused before any long work."""
    if not given.group:
        for name in (name for name, value in vars(given).items() if value):
            raise InputError(f"--{name} is for comparing groups. Give --group too.")
        return given
    return _design_in(tables.cell_table(study, study.counted()), given)


def _design_in(table: pd.DataFrame, given: Design) -> Design:
    group, replicate, block = (name and tables.find_column(table, name) for name in given.columns)
    if block == group:
        raise InputError(
            f"{group!r} cannot be both the group and the block. A block is a day, donor or plate "
            "that holds several groups."
        )
    if given.control:
        find_control(table[group].dropna().unique().tolist(), given.control)
    return Design(group, replicate, block, given.control)


def _spelling_notes(groups: pd.Series) -> list[str]:
    spellings = defaultdict(list)
    for name in groups.dropna().unique():
        spellings[str(name).casefold().strip()].append(repr(name))
    return [
        f"{' and '.join(names)} count as different groups. Is that a slip of the keyboard?"
        for names in spellings.values()
        if len(names) > 1
    ]


def distances_job(study: StudyState, whole: bool, workers: int | None = None) -> Job[Distances]:
    before, outlines, settings = study.distances, study.listing.outlines, study.comparison
    return lambda progress: updated(before, outlines, settings, whole, workers, progress)


def analysis_job(study: StudyState, workers: int | None = None) -> Job[Result]:
    """It uses the study's distances if they are current, and else computes those that it needs."""
    basis, grouping, design = basis_of(study, ANALYSIS), study.grouping, study.design
    cells = tables.cell_table(study, basis.keys)
    conditions = Conditions()
    if design.group:
        design = _design_in(cells, design)
        groups, replicates, blocks = (cells[name] if name else None for name in design.columns)
        conditions = Conditions(groups, replicates, blocks, design.control or None)
    distances = study.distances if study.distances_are_current() else None

    def work(progress: Progress) -> Result:
        curves = curves_of(basis.outlines, basis.comparison, progress)
        matrix = None
        if distances is not None and distances.matrix is not None:
            matrix = distances.among(basis.keys)
        points = [outline.points for outline in basis.outlines]
        measures = measures_of(basis.outlines, progress)
        survey = survey_of(
            points, curves, measures, grouping, conditions, matrix, workers, progress
        )
        has_blocks = "block" in cells and cells["block"].notna().any()
        if survey.differences and has_blocks and not design.block and "block" not in design.columns:
            survey.notes.append(BLOCK_NOTE)
        if conditions.groups is not None:
            survey.notes += _spelling_notes(conditions.groups)
        columns = survey.table().set_axis(cells.index)
        table = with_measures(tables.with_results(cells, columns), basis.outlines)
        analysis = Analysis(table, survey, design, grouping)
        return Result(ANALYSIS, basis, columns, analysis)

    return work


def model_job(study: StudyState, model: ShapeModel, workers: int | None = None) -> Job[Result]:
    basis = basis_of(study, MODEL)

    def work(progress: Progress) -> Result:
        prepared = curves_of(basis.outlines, model._settings, progress).prepared
        columns = applied(model, prepared, workers, progress).set_axis(list(basis.keys))
        numbers = range(1, len(model.representatives) + 1)
        columns["cluster"] = pd.Categorical(columns["cluster"], numbers)
        return Result(MODEL, basis, columns, model)

    return work


def changes_job(study: StudyState, workers: int | None = None) -> Job[Result]:
    """The table's `attrs` list what makes the result doubtful."""
    basis = basis_of(study, CHANGES)
    of_depth = [str(note) for note in study.notes if Z_NOTE in note]
    cells = tables.cell_table(study, basis.keys)

    def work(progress: Progress) -> Result:
        curves = curves_of(basis.outlines, basis.comparison, progress)
        changes = changes_of(curves, cells, workers, progress)
        untracked = describe_untracked([each.points for each in basis.outlines], cells)
        changes.attrs[DOUBTS] = [*of_depth, untracked] if untracked else of_depth
        columns = changes[["from_previous", "from_first"]].set_axis(cells.index[changes.index])
        return Result(CHANGES, basis, columns, changes)

    return work


def report_job(
    study: StudyState, folder: Path, tracked: bool, workers: int | None = None
) -> Job[None]:
    """It writes up the current analysis and, if `tracked`, the current changes over time."""
    if not is_current(study, ANALYSIS):
        raise InputError("There is no current analysis to report. Press Analyse first.")
    result = study.results[ANALYSIS]
    analysis, keys = result.value, list(result.basis.keys)
    results = result.columns.assign(outlier_score=np.nan)
    all_objects = tables.all_objects_table(study, results)
    rows = pd.Index(study.listing.outlines).get_indexer(keys)  # of `all_objects`
    notes = [note for note in [*study.notes, tables.describe_left_out(study)] if note]
    if tracked:
        notes = list(dict.fromkeys(notes + study.results[CHANGES].value.attrs[DOUBTS]))
    report = Report(
        title=study.shown_title(),
        survey=analysis.survey,
        grouping=analysis.grouping,
        cells=tables.cell_table(study, keys).reset_index(drop=True),
        outlines=result.basis.outlines,
        all_objects=all_objects,
        skipped=tables.skipped_table(study),
        provenance=tables.provenance(study, study.comparison),
        group=analysis.design.group or None,
        replicate=analysis.design.replicate or None,
        block=analysis.design.block or None,
        control=analysis.design.control or None,
        changes=study.results[CHANGES].value if tracked else None,
        notes=notes,
    )

    def work(progress: Progress) -> None:
        scores = analysis.survey.outlier_scores(analysis.grouping.seed, workers, progress)
        all_objects.loc[rows, "outlier_score"] = scores
        progress("Writing the report", 0, 0)
        write_report(replace(report, cells=report.cells.assign(outlier_score=scores)), folder)

    return work


def labels_job(study: StudyState, source: Source, path: Path) -> Job[list[str]]:
    """It writes a source's labels with edits and without excluded cells, and returns warnings."""
    edited = EditedLabels(source, study.extraction, keep_excluded=False)
    dtype = edited.dtype
    if dtype.itemsize > 4 and source.free_label() < 2**32:  # few programs read 64 bits
        dtype = np.dtype(np.uint32)
    linear, unit = source.linear, source.unit
    warnings = []
    if not is_plain_scaling(linear):
        warnings.append(
            f"{source.name} is turned, sheared or mirrored, which a TIFF cannot say. "
            "Only its pixel size was written."
        )
    if not source.has_all_pixels:
        warnings.append(source.describe_missing_pixels())

    def work(progress: Progress) -> list[str]:
        def planes() -> Iterator[np.ndarray]:
            for done, plane in enumerate(edited.planes()):
                progress("Writing labels", done, int(np.prod(edited.shape[:-2])))
                yield plane.astype(dtype, copy=False)

        write_labels(path, planes(), edited.shape, dtype, spacing_of(linear), unit)
        return warnings

    return work
