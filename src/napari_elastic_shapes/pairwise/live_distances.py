"""Distances that follow edits: only what has changed is computed again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared
from ..outlines.outline import Outline
from ..progress import Progress, silent
from ..settings import Comparison
from .cost import check_memory
from .in_memory import cross_matrix, fill_rows
from .matrix_neighbors import Neighbors, nearest_in
from .neighbor_search import EXACT_UP_TO, QUICK_BUDGET, Graph, approximate_neighbors
from .threads import pair_distances

SEARCHED_NEIGHBORS = 30  # as many as an outlier score needs
LISTED_NEIGHBORS = 60  # from a matrix; with these to spare, an exclusion seldom means reading rows


def curves_of(
    outlines: Sequence[Outline], settings: Comparison, progress: Progress = silent
) -> CurveSet:
    prepared = []
    for done, outline in enumerate(outlines):
        progress("Preparing outlines", done, len(outlines))
        prepared.append(outline.prepared(settings))
    return CurveSet(prepared, settings)


@dataclass(frozen=True, eq=False)
class Distances:
    """Distances among one version of some cells. Views and background work share it unchanged."""

    outlines: Mapping[int, Outline]  # by the cells' keys, in the order of the rows
    settings: Comparison
    matrix: np.ndarray | None  # None for very many cells, of which only neighbours are known
    nearest: Neighbors

    @classmethod
    def of(
        cls, outlines: Mapping[int, Outline], settings: Comparison, matrix: np.ndarray
    ) -> "Distances":
        return cls(outlines, settings, matrix, nearest_in(matrix, LISTED_NEIGHBORS))

    @cached_property
    def rows(self) -> dict[int, int]:
        """Each key's row."""
        return {key: row for row, key in enumerate(self.outlines)}

    def known_among(
        self, keys: Sequence[int], outlines: Sequence[Outline], settings: Comparison
    ) -> np.ndarray | None:
        """The matrix of these versions of these cells, if it has all of it."""
        same = list(map(self.outlines.get, keys)) == list(outlines) and self.settings == settings
        return self.among(keys) if same and self.matrix is not None else None

    def among(self, keys: Sequence[int]) -> np.ndarray:
        assert self.matrix is not None
        rows = np.array([self.rows[key] for key in keys], int)
        return self.matrix[np.ix_(rows, rows)]

    def restricted_to(self, keys: Sequence[int]) -> "Distances":
        """Those among some of the cells. A neighbour that is left out leaves a gap."""
        if list(keys) == list(self.outlines):
            return self
        outlines = {key: self.outlines[key] for key in keys}
        if self.matrix is not None:
            return Distances.of(outlines, self.settings, self.among(keys))
        rows = np.array([self.rows[key] for key in keys], int)
        new_rows = np.full(len(self.outlines), -1)
        new_rows[rows] = np.arange(len(rows))
        indices = new_rows[self.nearest.indices[rows]]
        nearest = Neighbors(
            np.where(indices < 0, np.arange(len(rows))[:, None], indices),
            np.where(indices < 0, np.inf, self.nearest.distances[rows]),
            exact=False,
        )
        return Distances(outlines, self.settings, None, nearest)

    def to(self, other: Prepared, progress: Progress = silent) -> np.ndarray:
        """Each cell's distance to another outline."""
        prepared = [outline.prepared(self.settings) for outline in self.outlines.values()]
        curves = CurveSet([*prepared, other], self.settings)
        count = len(prepared)
        return pair_distances(curves, np.arange(count), np.full(count, count), progress=progress)


def _mended_neighbors(
    before: Distances,
    old_rows: np.ndarray,
    curves: CurveSet,
    workers: int | None,
    progress: Progress,
) -> Neighbors:
    """The old neighbours that remain, and each changed cell measured against all."""
    count = len(curves)
    kept, changed = np.flatnonzero(old_rows >= 0), np.flatnonzero(old_rows < 0)
    new_rows = np.full(len(before.outlines), -1)
    new_rows[old_rows[kept]] = kept
    columns = new_rows[before.nearest.indices[old_rows[kept]]]
    values = before.nearest.distances[old_rows[kept]]
    rows = np.broadcast_to(kept[:, None], columns.shape)

    graph = Graph(count, columns.shape[1])
    graph.add(rows[columns >= 0], columns[columns >= 0], values[columns >= 0])
    measured = cross_matrix(curves, changed, np.arange(count), workers, progress)
    graph.add(np.repeat(changed, count), np.tile(np.arange(count), len(changed)), measured.ravel())
    return Neighbors(graph.indices, graph.distances, exact=False)


def updated(
    before: Distances | None,
    outlines: Mapping[int, Outline],
    settings: Comparison,
    whole: bool = True,
    workers: int | None = None,
    progress: Progress = silent,
) -> Distances:
    """Distances among `outlines`, computing only what `before` does not have.

    Unless the `whole` matrix is asked for or at hand, very many cells get neighbours only.
    """
    if before is not None and before.settings != settings:
        before = None
    count = len(outlines)
    old_rows = np.full(count, -1)
    old_matrix = None
    if before is not None:
        old_matrix = before.matrix
        for row, (key, outline) in enumerate(outlines.items()):
            if before.outlines.get(key) is outline:
                old_rows[row] = before.rows[key]
    few_changed = (old_rows < 0).sum() < QUICK_BUDGET

    if count > EXACT_UP_TO and not whole and (old_matrix is None or not few_changed):
        curves = curves_of(list(outlines.values()), settings, progress)
        if before is not None and few_changed:
            nearest = _mended_neighbors(before, old_rows, curves, workers, progress)
        else:
            k = min(SEARCHED_NEIGHBORS, count - 1)
            nearest = approximate_neighbors(
                curves, k, QUICK_BUDGET, workers=workers, progress=progress
            )
        return Distances(outlines, settings, None, nearest)

    check_memory(count, count)
    curves = curves_of(list(outlines.values()), settings, progress)
    matrix = np.empty((count, count))
    if old_matrix is None:
        old_rows[:] = -1
    else:
        for row in np.flatnonzero(old_rows >= 0).tolist():
            old_matrix[old_rows[row]].take(old_rows, out=matrix[row], mode="wrap")
    fill_rows(matrix, curves, old_rows < 0, workers, progress=progress)
    return Distances.of(outlines, settings, matrix)
