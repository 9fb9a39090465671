"""A study's analysis, in stages, so that another design of the tests costs no new mean shapes."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ...analysis.effects import FEWEST_DOSES
from ...analysis.groups import GroupComparison
from ...analysis.model import ShapeModel, applied
from ...analysis.overlays import matched_to
from ...analysis.repeated import ACROSS_TRACKS
from ...analysis.shares import classes_last, shares_table
from ...analysis.survey import shapes_of, survey_of
from ...analysis.survey_result import Shapes, Survey
from ...analysis.typical import Typical, typical_of
from ...errors import some_of
from ...measures.columns import with_further, with_measures
from ...notes import Level, Note, Notes, once, warnings_among, with_code
from ...outlines.lazy_curves import LazyCurves
from ...pairwise.live_distances import curves_of
from ...report.sentences import describe_answer
from ...settings import Comparison, Grouping
from ..model import tables
from ..model.document import Design, Document
from ..model.doubts import checked_comparison, doubts_of
from ..model.timing import timing_notes
from .distances import Compared
from .further import as_shown
from .results import Counted, Derived, Result, Work
from .tested import Column, Tested, values_of

DOSE_WITH_UNIT = re.compile(r"\d[\d.,]*\s*\D*")
BLOCK_NOTE = Note(
    "unused_block",
    "The cells have a column 'block', but the tests treat replicates as unpaired. To pair them, "
    "give block=block.",
)


@dataclass(frozen=True)
class Fitted(Derived[Shapes]):
    """The mean, the modes, the map and the clusters."""

    cells: Counted
    comparison: Comparison
    grouping: Grouping
    sample: tuple[int, ...]  # all rows, unless there are too many

    def compute(self, work: Work) -> Shapes:
        curves, known = LazyCurves(self.cells.outlines, self.comparison), work.earlier(Compared)
        matrix = known.known_among(*self.cells, self.comparison) if known else None
        sample = np.array(self.sample)
        return shapes_of(curves, sample, self.grouping, matrix, work.workers, work.progress)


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
        cells = [shapes.curves[row] for row in shapes.fit.sample]
        return matched_to(shapes.fit.mean.outline, cells, self.fitted.comparison, work.progress)


@dataclass(frozen=True)
class Analysed(Derived[Survey]):
    tested: Tested
    comparison: Comparison
    grouping: Grouping

    @classmethod
    def of(cls, document: Document) -> Self:
        return cls(Tested.of(document), checked_comparison(document), document.grouping)

    def now(self, document: Document) -> Self:
        return self.of(document)

    def compute(self, work: Work) -> Survey:
        plan, further, notes = work.value(self.tested)
        untested = replace(self.grouping, n_permutations=Grouping.n_permutations)
        fitted = Fitted(self.tested.cells, self.comparison, untested, tuple(plan.sample.tolist()))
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
        return value.table().set_axis(list(self.tested.cells.keys))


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
    trends : pandas.DataFrame or None
        If the groups are three numbers or more, each measure's change from one dose to the next.
    shares : pandas.DataFrame or None
        The share of each cluster and class in each group, in percent, with a test.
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
    def trends(self) -> pd.DataFrame | None:
        return self.survey.differences.trends if self.survey.differences else None

    @property
    def shares(self) -> pd.DataFrame | None:
        return shares_table(self.survey.tested_shares)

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
    ending = "count as different groups. Is that a typing error?"
    alike = [names for names in spellings.values() if len(names) > 1]
    return [Note("spellings", f"{' and '.join(names)} {ending}") for names in alike]


def _dose_notes(groups: pd.Series) -> list[Note]:
    names = groups.dropna().unique()
    if len(names) < FEWEST_DOSES or not all(DOSE_WITH_UNIT.fullmatch(str(n)) for n in names):
        return []
    text = (
        "The groups look like doses or times. For a test of their trend, write them as plain "
        "numbers in one unit."
    )
    return [Note("doses_as_text", text, Level.CHOICE)] if set(map(type, names)) == {str} else []


def _doubts_about_time(document: Document, inputs: Tested) -> list[Note]:
    movies = document.lineage.movies_of(document.compared)
    notes = Notes(timing_notes(movies) if inputs.tracked else ())
    if names := [movie.name for movie in movies if movie.doubt]:
        notes.warn(
            "frames_as_cells",
            f"The cells of {some_of(list(dict.fromkeys(names)), 3)} have no tracks, so the tests "
            "count a cell again in every frame. In a time-lapse that makes p-values far too "
            "small: link the cells first. If the frames are separate fields, give "
            "frames=unrelated.",
        )
    return warnings_among(notes)


def describer(
    document: Document, analysed: Analysed, more: Iterable[Note] = ()
) -> Callable[[Survey], Analysis]:
    """Puts a result beside the names, other columns and warnings that the study has now."""
    inputs = analysed.tested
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
        groups = pd.Series(inputs.conditions[0], dtype=object)
        notes += [*_spelling_notes(groups), *_dose_notes(groups)]
        table = with_measures(tables.with_results(cells, survey.table()), inputs.contents.outlines)
        table = classes_last(with_further(table, survey.further))
        return Analysis(table, survey, used, analysed.grouping, once(notes))

    return describe


def analysis_of(document: Document, result: Result[Survey], more: Iterable[Note] = ()) -> Analysis:
    """Of a result that is current."""
    assert isinstance(result.inputs, Analysed)
    return describer(document, result.inputs, more)(result.value)
