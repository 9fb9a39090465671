"""Distances among one version of the cells, and bringing them up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.clusters import tree_order
from ...analysis.outliers import MOST_NEIGHBORS, neighbor_count, scores_from
from ...curves.curve_set import CurveSet
from ...curves.prepare import Prepared
from ...pairwise.cost import check_memory
from ...pairwise.in_memory import cross_matrix, fill_rows
from ...pairwise.matrix_neighbors import Neighbors, nearest_in
from ...pairwise.neighbor_search import EXACT_UP_TO, QUICK_BUDGET, Graph, approximate_neighbors
from ...pairwise.threads import pair_distances
from ...progress import Progress, silent
from ...settings import Comparison
from .cells import Cell, Key


@dataclass(frozen=True, eq=False)
class Distances:
    """Never changed once made, so views and background work can share it."""

    cells: tuple[Cell, ...]
    settings: Comparison
    matrix: np.ndarray | None  # None for very many cells, of which only neighbours are known
    nearest: Neighbors

    @classmethod
    def of(cls, cells: tuple[Cell, ...], settings: Comparison, matrix: np.ndarray) -> "Distances":
        # Twice what a score needs, so that excluding cells seldom means reading whole rows.
        return cls(cells, settings, matrix, nearest_in(matrix, 2 * MOST_NEIGHBORS))

    @cached_property
    def rows(self) -> dict[Key, int]:
        return {cell.key: row for row, cell in enumerate(self.cells)}

    @cached_property
    def tree_order(self) -> np.ndarray:
        assert self.matrix is not None
        return tree_order(self.matrix)

    def to(self, outline: Prepared, progress: Progress = silent) -> np.ndarray:
        """Each cell's distance to another outline."""
        count = len(self.cells)
        curves = CurveSet(
            [cell.prepared(self.settings) for cell in self.cells] + [outline], self.settings
        )
        return pair_distances(curves, np.arange(count), np.full(count, count), progress=progress)

    def outlier_scores(self, rows: np.ndarray) -> np.ndarray:
        """What `outlier_scores` gives for these rows alone."""
        k = neighbor_count(len(rows))
        if k < 1:
            return np.zeros(len(rows))
        counted = np.isin(self.nearest.indices[rows], rows)
        near = np.sort(np.where(counted, self.nearest.distances[rows], np.inf), axis=1)[:, :k]
        if self.matrix is None:  # the furthest known stands in for those that are excluded
            known = np.where(np.isfinite(self.nearest.distances), self.nearest.distances, 0)
            return scores_from(np.minimum(near, known[rows].max(axis=1, keepdims=True)))
        for short in np.flatnonzero(counted.sum(axis=1) < k):
            near[short] = np.sort(self.matrix[rows[short], rows])[1 : k + 1]
        return scores_from(near)


def curves_of(cells: Sequence[Cell], settings: Comparison, progress: Progress = silent) -> CurveSet:
    prepared = []
    for done, cell in enumerate(cells):
        progress("Preparing outlines", done, len(cells))
        prepared.append(cell.prepared(settings))
    return CurveSet(prepared, settings)


def _mended(
    before: Distances, old_rows: np.ndarray, curves: CurveSet, progress: Progress
) -> Neighbors:
    """The old neighbours that remain, and each changed cell measured against all."""
    count, kept = len(curves), np.flatnonzero(old_rows >= 0)
    new_rows = np.full(len(before.cells), -1)
    new_rows[old_rows[kept]] = kept
    columns = new_rows[before.nearest.indices[old_rows[kept]]]
    values = before.nearest.distances[old_rows[kept]]
    rows = np.broadcast_to(kept[:, None], columns.shape)
    graph, changed = Graph(count, columns.shape[1]), np.flatnonzero(old_rows < 0)
    graph.add(rows[columns >= 0], columns[columns >= 0], values[columns >= 0])
    measured = cross_matrix(curves, changed, np.arange(count), progress=progress)
    graph.add(np.repeat(changed, count), np.tile(np.arange(count), len(changed)), measured.ravel())
    return Neighbors(graph.indices, graph.distances, exact=False)


def updated(
    before: Distances | None,
    cells: tuple[Cell, ...],
    settings: Comparison,
    whole: bool = True,
    progress: Progress = silent,
) -> Distances:
    """Distances among `cells`, computing only what `before` does not have.

    Unless the `whole` matrix is asked for or at hand, very many cells get neighbours only.
    """
    before = before if before is not None and before.settings == settings else None
    old_row = {cell: row for row, cell in enumerate(before.cells if before else ())}
    old_rows = np.array([old_row.get(cell, -1) for cell in cells], int)
    old, few = before.matrix if before else None, (old_rows < 0).sum() < QUICK_BUDGET
    if len(cells) > EXACT_UP_TO and not whole and (old is None or not few):
        curves = curves_of(cells, settings, progress)
        if before is not None and few:
            return Distances(cells, settings, None, _mended(before, old_rows, curves, progress))
        k = min(MOST_NEIGHBORS, len(cells) - 1)
        return Distances(
            cells, settings, None, approximate_neighbors(curves, k, QUICK_BUDGET, progress=progress)
        )

    check_memory(len(cells), len(cells))
    curves, matrix = curves_of(cells, settings, progress), np.empty((len(cells), len(cells)))
    if old is None:
        old_rows[:] = -1
    else:
        for row in np.flatnonzero(old_rows >= 0):
            old[old_rows[row]].take(old_rows, out=matrix[row], mode="wrap")
    fill_rows(matrix, curves, old_rows < 0, progress=progress)
    return Distances.of(cells, settings, matrix)
