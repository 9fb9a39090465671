"""How unusual each shape is, from its elastic distances to a few of the others."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.outliers import scores_from
from ..outlines.outline import Outline
from ..pairwise.threads import pair_distances
from ..progress import Progress
from .quick_shapes import coarse_curves

LANDMARKS = 48


@dataclass(frozen=True, eq=False)
class Oddness:
    rows: dict[Outline, int]
    columns: dict[Outline, int]
    distances: np.ndarray

    def scores(self) -> np.ndarray:
        """Like `outlier_scores`, among the landmarks."""
        distances = self.distances.copy()
        for landmark, column in self.columns.items():
            distances[self.rows[landmark], column] = np.inf
        count = -(-(len(self.columns) - 1) // 4)
        return scores_from(np.sort(distances, axis=1)[:, :count])


def _lot(outline: Outline) -> int:
    """As good as random, but the outline's own: so an edit seldom changes the landmarks."""
    return zlib.crc32(outline.pixels.round(3).tobytes())


def oddness_of(
    cells: Sequence[Outline],
    others: Sequence[Outline],
    earlier: Oddness | None,
    workers: int | None,
    progress: Progress,
) -> Oddness:
    """Of `cells` and then `others`. The landmarks are among the former."""
    outlines = [*cells, *others]
    landmarks = np.argsort([_lot(cell) for cell in cells], kind="stable")[:LANDMARKS]
    distances = np.full((len(outlines), len(landmarks)), np.nan)
    if earlier is not None and earlier.distances.size:
        rows = np.array([earlier.rows.get(outline, -1) for outline in outlines], int)
        columns = np.array([earlier.columns.get(cells[at], -1) for at in landmarks], int)
        known = (rows[:, None] >= 0) & (columns >= 0)
        distances[known] = earlier.distances[np.ix_(rows, columns)][known]

    rows, columns = np.nonzero(np.isnan(distances))
    if len(rows):
        needed, positions = np.unique(np.append(rows, landmarks[columns]), return_inverse=True)
        curves = coarse_curves([outlines[at] for at in needed], progress)
        first, second = positions.reshape(2, -1)
        distances[rows, columns] = pair_distances(curves, first, second, workers, progress)
    return Oddness(
        {outline: row for row, outline in enumerate(outlines)},
        {cells[at]: column for column, at in enumerate(landmarks)},
        distances,
    )
