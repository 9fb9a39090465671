"""Distances among one version of the cells, and bringing them up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.clusters import tree_order
from ...analysis.outliers import MOST_NEIGHBORS, neighbor_count
from ...curves.curve_set import CurveSet
from ...curves.prepare import Prepared
from ...pairwise.matrix import fill_rows
from ...pairwise.nearest import Neighbors, nearest_in
from ...pairwise.threads import pair_distances
from ...progress import Progress, silent
from ...settings import Comparison
from .cells import Cell, Key


@dataclass(frozen=True, eq=False)
class Distances:
    """Never changed once made, so views and background work can share it."""

    cells: tuple[Cell, ...]
    settings: Comparison
    matrix: np.ndarray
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
        for short in np.flatnonzero(counted.sum(axis=1) < k):
            near[short] = np.sort(self.matrix[rows[short], rows])[1 : k + 1]
        return near.mean(axis=1)


def curves_of(cells: Sequence[Cell], settings: Comparison, progress: Progress = silent) -> CurveSet:
    prepared = []
    for done, cell in enumerate(cells):
        progress("Preparing outlines", done, len(cells))
        prepared.append(cell.prepared(settings))
    return CurveSet(prepared, settings)


def updated(
    before: Distances | None,
    cells: tuple[Cell, ...],
    settings: Comparison,
    progress: Progress = silent,
) -> Distances:
    """Distances among `cells`, computing only the rows that `before` does not have."""
    curves = curves_of(cells, settings, progress)
    known = before.cells if before is not None and before.settings == settings else ()
    old_row = {cell: row for row, cell in enumerate(known)}
    old_rows = np.array([old_row.get(cell, -1) for cell in cells], int)
    matrix = np.empty((len(cells), len(cells)))
    if before is not None:
        for row in np.flatnonzero(old_rows >= 0):
            before.matrix[old_rows[row]].take(old_rows, out=matrix[row], mode="wrap")
    fill_rows(matrix, curves, old_rows < 0, progress=progress)
    return Distances.of(cells, settings, matrix)
