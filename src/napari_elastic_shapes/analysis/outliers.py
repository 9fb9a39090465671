"""How unusual each shape is."""

from typing import Any

import numpy as np

from ..pairwise.matrix_neighbors import checked_matrix, nearest_in
from ..settings import Option

# Errors of one kind resemble each other, so the neighbours must outnumber them.
MOST_NEIGHBORS = 30
NEIGHBORS = Option("Neighbours", "How many neighbours count.", int, 1, 10**9, unset="automatic")


def neighbor_count(cells: int) -> int:
    """A quarter of the others, so that a small second population is not taken for errors."""
    return min(MOST_NEIGHBORS, -(-(cells - 1) // 4))


def scores_from(nearest: np.ndarray) -> np.ndarray:
    """Scores from sorted distances to neighbours. The closer half, an error's twins, is ignored."""
    return (
        nearest[:, nearest.shape[1] // 2 :].mean(axis=1) if nearest.size else np.zeros(len(nearest))
    )


def outlier_scores(matrix: Any, k: int | None = None) -> np.ndarray:
    """Each outline's mean distance to the further half of its `k` nearest: high is unusual.

    `k` defaults to a quarter of the other outlines, and at most 30. A lone outline scores 0.

    >>> outlier_scores([[0, 1, 5], [1, 0, 4], [5, 4, 0]]).tolist()
    [1.0, 1.0, 4.0]
    """
    values = checked_matrix(matrix)
    nearest = nearest_in(values, NEIGHBORS.checked("k", k) or neighbor_count(len(values)))
    return scores_from(nearest.distances)
