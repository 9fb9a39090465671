"""How unusual each shape is."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..pairwise.matrix_neighbors import checked_matrix, nearest_in
from ..public import public
from ..settings import Option

# Errors of one kind resemble each other, so the neighbours must outnumber them.
MOST_NEIGHBORS = 30
NEIGHBORS = Option("Neighbours", "How many neighbours count.", int, 1, 10**9, unset="automatic")


def neighbor_count(cells: int) -> int:
    """A quarter of the others, so that a small second population is not taken for errors."""
    return min(MOST_NEIGHBORS, math.ceil((cells - 1) / 4))


def scores_from(nearest: np.ndarray) -> np.ndarray:
    """Scores from sorted distances to neighbours. The closer half, an error's twins, is ignored."""
    if not nearest.size:
        return np.zeros(len(nearest))
    return nearest[:, nearest.shape[1] // 2 :].mean(axis=1)


@public
def outlier_scores(matrix: ArrayLike, k: int | None = None) -> np.ndarray:
    """Score how unusual each outline's shape is.

    Parameters
    ----------
    matrix : (n, n) array_like
        Distances between outlines, as from `distance_matrix`.
    k : int, optional
        How many neighbours count. By default it is a quarter of the other outlines, and at most 30.

    Returns
    -------
    scores : (n,) ndarray
        Each outline's mean distance to the further half of its `k` nearest: high is unusual. A
        lone outline scores 0.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> matrix = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]
    >>> es.outlier_scores(matrix).tolist()
    [1.0, 1.0, 4.0]
    """
    values = checked_matrix(matrix)
    count = NEIGHBORS.checked("k", k) or neighbor_count(len(values))
    return scores_from(nearest_in(values, count).distances)
