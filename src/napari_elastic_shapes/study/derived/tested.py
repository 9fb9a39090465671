"""The first stage of an analysis: the tests of the measures, which are quick."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from ...analysis.design import Conditions
from ...analysis.effects import listed
from ...analysis.repeated import counting_tracks_once, is_before_and_after
from ...analysis.shares import PREDICTED, shares_of
from ...analysis.survey import plan_of
from ...analysis.survey_result import Plan
from ...measures import nucleus
from ...measures.registry import LENGTH_UNIT, MEASURES, is_size, measures_of
from ...measures.track import track_records
from ...notes import Note
from ...settings import Measuring
from ..model import tables
from ..model.document import Design, Document
from ..model.doubts import length_unit_of, sizes_are_comparable
from ..model.source import Value
from .design import design_in, users_numbers
from .further import Contents, Further
from .motion import Tracked, has_tracks
from .results import Counted, Derived, Work

CLASSES = PREDICTED, "class"
CIRCULAR = Note(
    "circular_classes",
    "The classes were predicted from the cells' measures, so they must differ in those measures. "
    "The tests describe the classes, and prove nothing.",
)

Column = tuple[Value, ...]


def values_of(column: pd.Series) -> Column:
    """With None for NaN, which would not equal itself."""
    return tuple(column.astype(object).where(column.notna(), None))


class Tests(NamedTuple):
    plan: Plan
    further: Further
    notes: list[Note]  # on the design


@dataclass(frozen=True)
class Tested(Derived[Tests]):
    cells: Counted
    seed: int
    length_unit: str
    has_sizes: bool
    design: Design
    conditions: tuple[Column | None, ...]  # each cell's group, replicate and block
    measuring: Measuring
    contents: Contents
    users_columns: tuple[tuple[str, Column], ...]  # of numbers, each with its name
    tracks: Column | None  # if groups are compared, and some cells are one cell at different times
    tracked: Tracked | None  # if the tracks' own measures are tested too
    classes: tuple[str, Column] | None  # the column of the cells' classes, if they have one

    @classmethod
    def of(cls, document: Document) -> Self:
        cells, design, table = Counted.of(document), Design(), pd.DataFrame()
        if document.design.group:
            table = tables.cell_table(document, cells.keys)
            design = design_in(table, document.design)
        conditions = tuple(values_of(table[name]) if name else None for name in design.columns)
        numbers = users_numbers(document, table, design) if design.group else {}
        tracks, tracked = None, None
        if design.group and has_tracks(document):
            of_cells = pd.Series([moment.track for moment in document.moments(cells.keys)])
            tracks = values_of(pd.Series(of_cells.factorize()[0]))
            if document.measuring.measures == "all" and not document.frames_are_depths:
                tracked = Tracked.of(document)
        return cls(
            cells,
            document.grouping.seed,
            length_unit_of(document),
            sizes_are_comparable(document),
            design,
            conditions,
            document.measuring,
            Contents.of(document, cells.keys),
            tuple((name, values_of(column)) for name, column in numbers.items()),
            tracks,
            tracked,
            next(((name, values_of(table[name])) for name in CLASSES if name in table), None),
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
        control, primary = self.design.control or None, listed(self.design.primary)
        conditions = Conditions(groups, replicates, blocks, control, tracks, primary)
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

    def compute(self, work: Work) -> Tests:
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
        measures.attrs[LENGTH_UNIT] = self.length_unit
        records = MEASURES | with_tracks.records
        plan = plan_of(measures, conditions, self.seed, work.progress, tested, records)
        if plan.differences and self.classes and self.classes[0] not in self.design.columns:
            shares = shares_of(pd.Series(self.classes[1], dtype=object), conditions, "{} cells")
            plan.shares.update({"class": shares} if shares else {})
        return Tests(plan, further, [CIRCULAR, *notes] if self.design.group == PREDICTED else notes)
