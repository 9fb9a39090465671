"""The distances among a study's cells, and the outlier scores that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...analysis.outliers import neighbor_count, scores_from
from ...curves.curve_set import CurveSet
from ...outlines.outline import Outline
from ...pairwise.live_distances import Distances, updated
from ...pairwise.neighbor_search import EXACT_UP_TO
from ...settings import Comparison
from ..model.document import Document
from ..model.doubts import checked_comparison
from .results import Derived, Result, Work

SAMPLED_PAIRS = 1000


@dataclass(frozen=True)
class Compared(Derived[Distances]):
    """Of excluded cells too, so that a decision costs nothing."""

    outlines: tuple[tuple[int, Outline], ...]  # each with its key
    comparison: Comparison
    whole: bool  # or else very many cells get their neighbours only

    @classmethod
    def of(cls, document: Document, whole: bool = False) -> Self:
        outlines = tuple(document.shapes(document.listing.outlines).items())
        return cls(outlines, checked_comparison(document), whole or len(outlines) <= EXACT_UP_TO)

    @classmethod
    def result_of(cls, distances: Distances) -> Result[Distances]:
        """For those that a file held."""
        outlines, whole = tuple(distances.outlines.items()), distances.matrix is not None
        return Result(cls(outlines, distances.settings, whole), distances)

    def now(self, document: Document) -> Self:
        return self.of(document, self.whole)

    def compute(self, work: Work) -> Distances:
        before, outlines = work.earlier(Compared), dict(self.outlines)
        return updated(before, outlines, self.comparison, self.whole, work.workers, work.progress)


def _scores_among(distances: Distances, rows: np.ndarray) -> np.ndarray:
    """What `outlier_scores` gives for these rows alone."""
    k = neighbor_count(len(rows))
    if k < 1:
        return np.zeros(len(rows))
    listed = distances.nearest.distances[rows]
    counts = np.isin(distances.nearest.indices[rows], rows)
    nearest = np.sort(np.where(counts, listed, np.inf), axis=1)[:, :k]
    if distances.matrix is None:  # the furthest known stands in for those that are excluded
        furthest = np.where(np.isfinite(listed), listed, 0).max(axis=1, keepdims=True)
        return scores_from(np.minimum(nearest, furthest))
    for short in np.flatnonzero(counts.sum(axis=1) < k):
        nearest[short] = np.sort(distances.matrix[rows[short], rows])[1 : k + 1]
    return scores_from(nearest)


def measured_keys(document: Document, distances: Distances | None) -> list[int]:
    """The cells that count and have distances, in the order of their rows."""
    counted = document.counted()
    return [key for key in (distances.rows if distances else ()) if key in counted]


def outlier_scores(document: Document, distances: Distances | None) -> dict[int, float]:
    """The score of each cell that counts, as far as there are distances."""
    keys = measured_keys(document, distances)
    if distances is None or not keys:
        return {}
    rows = np.array([distances.rows[key] for key in keys])
    return dict(zip(keys, _scores_among(distances, rows).tolist(), strict=True))


def usual_distances(outlines: Sequence[Outline], settings: Comparison) -> np.ndarray:
    """Those of all pairs or, if there are more than `SAMPLED_PAIRS`, of that many at random."""
    count = len(outlines)
    if count * (count - 1) // 2 <= SAMPLED_PAIRS:
        pairs = np.array(np.triu_indices(count, 1))
    else:
        first, ahead = np.random.default_rng(0).integers([[0], [1]], count, (2, SAMPLED_PAIRS))
        pairs = np.array([first, (first + ahead) % count])
    used, rows = np.unique(pairs, return_inverse=True)
    curves = CurveSet([outlines[each].prepared(settings) for each in used], settings)
    return curves.distances(*rows.reshape(2, -1))
