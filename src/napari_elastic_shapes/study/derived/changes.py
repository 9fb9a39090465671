"""How a study's tracked cells change over time."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from ...analysis.dynamics import changes_of, doubts_about
from ...notes import Note, with_code
from ...outlines.axes import Z_NOTE
from ...outlines.tracks import Moment
from ...pairwise.live_distances import curves_of
from ...settings import Comparison
from ..model.document import Document
from ..model.doubts import checked_comparison
from .results import Counted, Derived, Work


class Changes(NamedTuple):
    table: pd.DataFrame  # indexed by position among the cells that count
    doubts: list[Note]


@dataclass(frozen=True)
class Followed(Derived[Changes]):
    cells: Counted
    comparison: Comparison
    moments: tuple[Moment, ...]
    has_slices: bool
    notes_on_depth: tuple[Note, ...]

    @classmethod
    def of(cls, document: Document) -> Self:
        cells = Counted.of(document)
        return cls(
            cells,
            checked_comparison(document),
            document.moments(cells.keys, or_labels=True),
            any(len(source.stack()) > 1 for source in document.compared),
            tuple(with_code(document.notes, Z_NOTE.code)),
        )

    def now(self, document: Document) -> Self:
        return self.of(document)

    def compute(self, work: Work) -> Changes:
        curves = curves_of(self.cells.outlines, self.comparison, work.progress)
        names = ["source", "slice"] if self.has_slices else ["source"]
        table = changes_of(curves, self.moments, names, work.workers, work.progress)
        points = [outline.points for outline in self.cells.outlines]
        return Changes(table, doubts_about(points, self.moments, self.notes_on_depth))

    def columns(self, value: Changes) -> pd.DataFrame:
        keys = pd.Index(self.cells.keys)[value.table.index]
        return value.table[["from_previous", "from_first"]].set_axis(keys)
