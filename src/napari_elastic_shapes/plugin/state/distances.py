"""Distances among one version of the cells, and bringing them up to date."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...curves.curve_set import CurveSet
from ...pairwise.matrix import fill_rows
from ...progress import Progress, silent
from ...settings import Comparison
from .cells import Cell, Key


@dataclass(frozen=True, eq=False)
class Distances:
    """Never changed once made, so views and background work can share it."""

    cells: tuple[Cell, ...]
    settings: Comparison
    matrix: np.ndarray

    @cached_property
    def rows(self) -> dict[Key, int]:
        return {cell.key: row for row, cell in enumerate(self.cells)}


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
    return Distances(cells, settings, matrix)
