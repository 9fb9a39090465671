"""A study's analysis, in stages, so that another design of the tests costs no new mean shapes."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ...analysis.design import Conditions
from ...analysis.groups import GroupComparison
from ...analysis.model import ShapeModel, applied
from ...analysis.overlays import matched_to
from ...analysis.repeated import ACROSS_TRACKS, counting_tracks_once, is_before_and_after
from ...analysis.survey import plan_of, shapes_of, survey_of
from ...analysis.survey_result import Shapes, Survey
from ...analysis.typical import Typical, typical_of
from ...errors import some_of
from ...measures import nucleus
from ...measures.columns import with_further, with_measures
from ...measures.registry import MEASURES, is_size, measures_of
from ...measures.track import track_records
from ...notes import Note, Notes, warnings_among, with_code
from ...pairwise.live_distances import curves_of
from ...report.sentences import describe_answer
from ...settings import Comparison, Grouping, Measuring
from ..model import tables
from ..model.document import Design, Document
from ..model.doubts import checked_comparison, doubts_of, sizes_are_comparable
from ..model.source import Value
from ..model.timing import timing_notes
from .design import design_in, users_numbers
from .distances import Compared
from .further import Contents, Further, as_shown
from .motion import Tracked, has_tracks
from .results import Counted, Derived, Result, Work

BLOCK_NOTE = Note(
    "unused_block",
    "The cells have a column 'block', but it was not named as the block (--block), so the tests "
    "treat replicates as unpaired.",
)

Column = tuple[Value, ...]


def values_of(column: pd.Series) -> Column:
    """With None for NaN, which would not equal itself."""
    return tuple(column.astype(object).where(column.notna(), None))


@dataclass(frozen=True)
class Fitted(Derived[Shapes]):
    """The mean, the modes, the map and the clusters."""

    cells: Counted
    comparison: Comparison
    grouping: Grouping
    sample: tuple[int, ...]  # all rows, unless there are too many

    def compute(self, work: Work) -> Shapes:
        curves = curves_of(self.cells.outlines, self.comparison, work.progress)
        known = work.earlier(Compared)
        matrix = known.known_among(*self.cells, self.comparison) if known else None
        points, sample = [outline.points for outline in self.cells.outlines], np.array(self.sample)
        return shapes_of(points, curves, sample, self.grouping, matrix, work.workers, work.progress)


@dataclass(frozen=True)
class GroupMeans(Derived[list[Typical]]):
    fitted: Fitted
    groups: Column

    def compute(self, work: Work) -> list[Typical]:
        shapes, groups = work.value(self.fitted), pd.Series(self.groups, dtype=object)
        known = work.earlier(GroupMeans) or []
        return [
            typical_of(
                "group",
                str(name),
                groups == name,
                shapes.curves,
                shapes.fit,
                work.workers,
                work.progress,
                known,
            )
            for name in sorted(groups.dropna().unique(), key=str)
        ]


@dataclass(frozen=True)
class MatchedToMean(Derived[np.ndarray]):
    fitted: Fitted

    def compute(self, work: Work) -> np.ndarray:
        shapes = work.value(self.fitted)
        cells = [shapes.curves.prepared[row] for row in shapes.fit.sample]
        return matched_to(shapes.fit.mean.outline, cells, self.fitted.comparison, work.progress)


@dataclass(frozen=True)
class Analysed(Derived[Survey]):
    cells: Counted
    comparison: Comparison
    grouping: Grouping
    has_sizes: bool
    design: Design
    conditions: tuple[Column | None, ...]  # each cell's group, replicate and block
    measuring: Measuring
    contents: Contents
    users_columns: tuple[tuple[str, Column], ...]  # of numbers, each with its name
    tracks: Column | None  # if groups are compared, and some cells are one cell at different times
    tracked: Tracked | None  # if the tracks' own measures are tested too

    @classmethod
    def of(cls, document: Document) -> Self:
        cells, design, table = Counted.of(document), Design(), pd.DataFrame()
        if document.design.group:
            table = tables.cell_table(document, cells.keys)
            design = design_in(table, document.design)
        conditions = tuple(values_of(table[name]) if name else None for name in design.columns)
        comparison, has_sizes = checked_comparison(document), sizes_are_comparable(document)
        numbers = users_numbers(document, table, design) if design.group else {}
        tracks, tracked = None, None
        if design.group and has_tracks(document):
            of_cells = pd.Series([moment.track for moment in document.moments(cells.keys)])
            tracks = values_of(pd.Series(of_cells.factorize()[0]))
            if document.measuring.measures == "all" and not document.frames_are_depths:
                tracked = Tracked.of(document)
        return cls(
            cells,
            comparison,
            document.grouping,
            has_sizes,
            design,
            conditions,
            document.measuring,
            Contents.of(document, cells.keys),
            tuple((name, values_of(column)) for name, column in numbers.items()),
            tracks,
            tracked,
        )

    def now(self, document: Document) -> Self:
        return self.of(document)

    def _tested(self, shapes: pd.DataFrame, further: Further) -> pd.DataFrame:
        """The measures that are compared between groups, besides those of the `shapes`."""
        if self.measuring.measures == "shape":
            return shapes[[]]
        names = [name for name, each in further.records.items() if each.role == "tested"]
        tested = further.table[[name for name in names if name not in shapes]].dropna(
            axis=1, how="all"
        )
        tested = tested.reset_index(drop=True)
        for name, values in self.users_columns:
            is_ours = name in MEASURES or name in further.records
            tested[f"input_{name}" if is_ours else name] = pd.Series(values, dtype=float)
        return tested

    def _conditions(self) -> tuple[Conditions, list[Note]]:
        groups, replicates, blocks, tracks = (
            None if each is None else pd.Series(each, dtype=object)
            for each in (*self.conditions, self.tracks)
        )
        conditions = Conditions(groups, replicates, blocks, self.design.control or None, tracks)
        names = {"replicate": self.design.replicate, "block": self.design.block}
        return counting_tracks_once(conditions, names)

    def _with_tracks(self, further: Further, conditions: Conditions, work: Work) -> Further:
        """Each cell gets its track's measures, unless those would be in several groups."""
        if self.tracked is None or is_before_and_after(conditions):
            return further
        records = track_records(self.tracked.time_unit)
        records = {
            k: each for k, each in records.items() if self.has_sizes or not each.length_power
        }
        positions = further.table.index.map(self.tracked.positions())
        own = work.value(self.tracked).measures[list(records)].reindex(positions)
        table = further.table.join(own.set_axis(further.table.index))
        return further._replace(table=table, records=further.records | records)

    def compute(self, work: Work) -> Survey:
        measures = measures_of(self.cells.outlines, work.progress)
        if self.measuring.outlines == "nuclei":
            measures = measures.add_prefix(nucleus.PREFIX)
        further, (conditions, notes) = self.contents.further(work), self._conditions()
        with_tracks = self._with_tracks(further, conditions, work)
        tested = self._tested(measures, with_tracks)
        if not self.has_sizes:
            measures, tested = (
                each.drop(columns=list(filter(is_size, each))) for each in (measures, tested)
            )
        plan = plan_of(
            measures,
            conditions,
            self.grouping.seed,
            work.progress,
            tested,
            MEASURES | with_tracks.records,
        )

        untested = replace(self.grouping, n_permutations=Grouping.n_permutations)
        fitted = Fitted(self.cells, self.comparison, untested, tuple(plan.sample.tolist()))
        shapes = work.value(fitted)
        means = (
            [] if plan.groups is None else work.value(GroupMeans(fitted, values_of(plan.groups)))
        )
        matched = partial(work.value, MatchedToMean(fitted))
        survey = survey_of(plan, shapes, means, self.grouping, matched, work.progress)
        survey.notes[:0] = notes
        survey.notes += further.notes()
        return replace(survey, further=as_shown(further).reset_index(drop=True))

    def columns(self, value: Survey) -> pd.DataFrame:
        return value.table().set_axis(list(self.cells.keys))


@dataclass(frozen=True)
class ModelApplied(Derived[pd.DataFrame]):
    cells: Counted
    model: ShapeModel

    @classmethod
    def of(cls, document: Document, model: ShapeModel) -> Self:
        checked_comparison(document, model._settings)
        return cls(Counted.of(document), model)

    def now(self, document: Document) -> Self:
        return self.of(document, self.model)

    def compute(self, work: Work) -> pd.DataFrame:
        prepared = curves_of(self.cells.outlines, self.model._settings, work.progress).prepared
        table = applied(self.model, prepared, work.workers, work.progress)
        numbers = range(1, len(self.model.representatives) + 1)
        return table.assign(cluster=pd.Categorical(table["cluster"], numbers))

    def columns(self, value: pd.DataFrame) -> pd.DataFrame:
        return value.set_axis(list(self.cells.keys))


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
        What limits the result, in sentences. Warnings about the input come first.
    """

    table: pd.DataFrame = field(repr=False)
    survey: Survey = field(repr=False)
    design: Design
    grouping: Grouping = field(repr=False)
    notes: list[Note] = field(repr=False)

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

    def __str__(self) -> str:
        findings, facts = describe_answer(self.survey, *self.design.columns)
        return "\n".join([*findings, *facts, *self.notes])


def _spelling_notes(groups: pd.Series) -> list[Note]:
    spellings = defaultdict(list)
    for name in groups.dropna().unique():
        spellings[str(name).casefold().strip()].append(repr(name))
    ending = "count as different groups. Is that a slip of the keyboard?"
    alike = [names for names in spellings.values() if len(names) > 1]
    return [Note("spellings", f"{' and '.join(names)} {ending}") for names in alike]


def _doubts_about_time(document: Document, inputs: Analysed) -> list[Note]:
    movies = document.lineage.movies_of(document.compared)
    notes = Notes(timing_notes(movies) if inputs.tracked else ())
    if names := [movie.name for movie in movies if movie.doubt]:
        notes.warn(
            "frames_as_cells",
            f"The cells of {some_of(list(dict.fromkeys(names)), 3)} have no tracks, so the tests "
            "count each frame's cells anew. In a time-lapse that makes p-values far too small: "
            "link the cells first. If the frames are separate fields, give frames=unrelated.",
        )
    return warnings_among(notes)


def describer(
    document: Document, inputs: Analysed, more: Iterable[Note] = ()
) -> Callable[[Survey], Analysis]:
    """Puts a result beside the names, other columns and warnings that the study has now."""
    cells, design = tables.cell_table(document, inputs.cells.keys), inputs.design
    doubts = [*doubts_of(document), *more]
    if design.group:
        doubts += _doubts_about_time(document, inputs)

    def describe(survey: Survey) -> Analysis:
        notes = Notes([*doubts, *survey.notes])
        unused = (role for role, code in ACROSS_TRACKS.items() if with_code(survey.notes, code))
        used = replace(design, **dict.fromkeys(unused, ""))
        has_blocks = "block" in cells and cells["block"].notna().any()
        if survey.differences and has_blocks and not design.block and "block" not in design.columns:
            notes.append(BLOCK_NOTE)
        notes += _spelling_notes(pd.Series(inputs.conditions[0], dtype=object))
        table = with_measures(tables.with_results(cells, survey.table()), inputs.contents.outlines)
        table = with_further(table, survey.further)
        return Analysis(table, survey, used, inputs.grouping, notes)

    return describe


def analysis_of(document: Document, result: Result[Survey], more: Iterable[Note] = ()) -> Analysis:
    """Of a result that is current."""
    assert isinstance(result.inputs, Analysed)
    return describer(document, result.inputs, more)(result.value)
