"""Kinds of shape."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..pairwise.matrix_neighbors import checked_matrix
from ..settings import Grouping

MOST_SUGGESTED = 8
DISTINCT = 0.25  # below this silhouette, clusters are slices of a continuum
SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Clusters:
    """Outlines divided by shape.

    Attributes:
        labels: Each outline's cluster, numbered from 1 by falling size.
        medoids: The row of each cluster's most typical outline.
        suggested: The number of clusters with the best silhouette.
        silhouettes: The mean silhouette of each number tried. Below 0.25, the shapes form a
            continuum and not distinct kinds.
        tree: Ward's linkage, for `scipy.cluster.hierarchy.dendrogram`.
    """

    labels: np.ndarray = field(repr=False)
    medoids: np.ndarray
    suggested: int
    silhouettes: dict[int, float]
    tree: np.ndarray = field(repr=False)


def _tree(matrix: np.ndarray) -> np.ndarray:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    return (
        linkage(squareform(matrix, checks=False), "ward") if len(matrix) > 1 else np.empty((0, 4))
    )


def tree_order(matrix: np.ndarray) -> np.ndarray:
    """The rows in the order of a dendrogram's leaves."""
    from scipy.cluster.hierarchy import leaves_list

    return leaves_list(_tree(matrix)) if len(matrix) > 1 else np.arange(len(matrix))


def _k_medoids(matrix: np.ndarray, count: int) -> np.ndarray:
    """Partitioning around medoids: add them greedily, then swap each while that helps."""

    def best_addition(medoids: list[int]) -> tuple[float, int]:
        costs = np.minimum(matrix, matrix[medoids].min(axis=0, initial=np.inf)).sum(axis=1)
        return costs.min(), int(costs.argmin())

    medoids: list[int] = []
    while len(medoids) < count:
        cost, addition = best_addition(medoids)
        medoids.append(addition)
    in_vain = 0
    while in_vain < count:
        swapped_cost, addition = best_addition(medoids[1:])
        better = swapped_cost < cost * (1 - 1e-12)
        medoids = [*medoids[1:], addition if better else medoids[0]]
        cost, in_vain = (swapped_cost, 0) if better else (cost, in_vain + 1)
    return matrix[medoids].argmin(axis=0)


def clusters_of(matrix: np.ndarray, settings: Grouping) -> Clusters:
    from scipy.cluster.hierarchy import fcluster
    from sklearn.metrics import silhouette_score

    tree = _tree(matrix)
    distinct = 1 + int((tree[:, 2] > SAME).sum())
    if not len(matrix) or (settings.n_clusters or 1) > distinct:
        raise InputError(
            f"There are {min(distinct, len(matrix))} different shapes, too few for "
            f"{settings.n_clusters or 'any'} clusters. Ask for fewer, or add outlines."
        )

    def divided(count: int) -> np.ndarray:
        if count == 1:
            return np.zeros(len(matrix), int)
        if settings.method == "k-medoids":
            return _k_medoids(matrix, count)
        return fcluster(tree, count, "maxclust")

    tried = {
        count: divided(count)
        for count in range(2, min(MOST_SUGGESTED, distinct, len(matrix) - 1) + 1)
    }
    exact = matrix - np.diag(matrix.diagonal())
    silhouettes = {
        count: float(silhouette_score(exact, parts, metric="precomputed"))
        for count, parts in tried.items()
        if np.ptp(parts)
    }
    suggested = max(silhouettes, key=silhouettes.__getitem__, default=1)
    count = settings.n_clusters or suggested
    parts = tried[count] if count in tried else divided(count)
    members = [np.flatnonzero(parts == part) for part in np.unique(parts)]
    labels, medoids = np.empty(len(matrix), int), []
    for number, rows in enumerate(sorted(members, key=lambda rows: (-len(rows), rows[0])), start=1):
        labels[rows] = number
        medoids.append(rows[matrix[np.ix_(rows, rows)].sum(axis=1).argmin()])
    return Clusters(labels, np.array(medoids), suggested, silhouettes, tree)


def cluster(matrix: Any, n_clusters: int | None = None, method: str = Grouping.method) -> Clusters:
    """Divide outlines into clusters by their distance matrix. Nothing in it is random.

    Args:
        matrix: From `distance_matrix`.
        n_clusters: By default the suggested number, from 2 to 8.
        method: "hierarchical" (Ward) or "k-medoids".
    """
    return clusters_of(checked_matrix(matrix), Grouping(n_clusters=n_clusters, method=method))
