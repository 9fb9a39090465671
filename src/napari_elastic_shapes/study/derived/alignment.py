"""All of a study's cells, turned and scaled onto one of them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...analysis.mean import medoid
from ...curves.curve_set import CurveSet
from ...pairwise.align_all import align_all
from ...pairwise.in_memory import square_matrix
from ...pairwise.live_distances import curves_of
from ...settings import Comparison
from ..model.document import Document
from ..model.doubts import checked_comparison
from .distances import Compared
from .results import Counted, Derived, Work

MOST_FOR_MEDOID = 300  # without a matrix at hand, it is the medoid of a sample of this many


class Alignment(NamedTuple):
    row: int  # of the reference
    how_chosen: str
    outlines: list[np.ndarray]
    distances: np.ndarray


@dataclass(frozen=True)
class Aligned(Derived[Alignment]):
    cells: Counted
    comparison: Comparison
    reference: int | None  # a key; None is for the medoid
    among_all: bool  # or else the medoid is that of a sample

    @classmethod
    def of(cls, document: Document, reference: int | None, among_all: bool) -> Self:
        return cls(Counted.of(document), checked_comparison(document), reference, among_all)

    def now(self, document: Document) -> Self:
        return self.of(document, self.reference, self.among_all)

    def _reference_row(self, curves: CurveSet, work: Work) -> tuple[int, str]:
        if self.reference is not None:
            return self.cells.keys.index(self.reference), "as chosen"
        count, known = len(curves), work.earlier(Compared)
        size = count if self.among_all else min(count, MOST_FOR_MEDOID)
        sample = np.sort(np.random.default_rng(0).permutation(count)[:size])
        matrix = (
            known.known_among(*self.cells, self.comparison) if known and size == count else None
        )
        if matrix is None:
            some = CurveSet([curves.prepared[row] for row in sample], curves.settings)
            matrix = square_matrix(some, work.workers, work.progress)
        how = "the medoid" if size == count else f"the medoid of {size} at random"
        return int(sample[medoid(matrix)]), how

    def compute(self, work: Work) -> Alignment:
        curves = curves_of(self.cells.outlines, self.comparison, work.progress)
        row, how = self._reference_row(curves, work)
        aligned = align_all(
            curves.prepared[row], curves.prepared, self.comparison, work.workers, work.progress
        )
        return Alignment(row, how, *aligned)
