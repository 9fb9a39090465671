"""Kinds of shape."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..pairwise.matrix_neighbors import checked_matrix
from ..public import public
from ..settings import Grouping
from .mean import medoid_among

MOST_SUGGESTED = 8
DISTINCT = 0.25  # below this silhouette, clusters are slices of a continuum
SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Clusters:
    """Outlines divided by shape.

    Attributes
    ----------
    labels : (n,) ndarray of int
        Each outline's cluster, numbered from 1 by falling size.
    medoids : (clusters,) ndarray of int
        The row of each cluster's most typical outline.
    suggested : int
        The number of clusters with the best silhouette.
    silhouettes : dict of int to float
        The mean silhouette of each number tried. Below 0.25, the shapes form a continuum and
        not distinct kinds.
    tree : (n - 1, 4) ndarray
        Ward's linkage, for `scipy.cluster.hierarchy.dendrogram`.
    """

    labels: np.ndarray = field(repr=False)
    medoids: np.ndarray
    suggested: int
    silhouettes: dict[int, float]
    tree: np.ndarray = field(repr=False)


def _tree(matrix: np.ndarray) -> np.ndarray:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    if len(matrix) < 2:
        return np.empty((0, 4))
    return linkage(squareform(matrix, checks=False), "ward")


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
    failed_swaps = 0
    while failed_swaps < count:
        oldest = medoids.pop(0)
        swapped_cost, replacement = best_addition(medoids)
        if swapped_cost < cost * (1 - 1e-12):
            medoids.append(replacement)
            cost = swapped_cost
            failed_swaps = 0
        else:
            medoids.append(oldest)
            failed_swaps += 1
    return matrix[medoids].argmin(axis=0)


def _numbered_by_size(matrix: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labels from 1 for the largest part, and the medoids in that order."""
    members = [np.flatnonzero(parts == part) for part in np.unique(parts)]
    members.sort(key=lambda rows: (-len(rows), rows[0]))
    labels = np.empty(len(matrix), int)
    medoids = []
    for number, rows in enumerate(members, start=1):
        labels[rows] = number
        medoids.append(medoid_among(matrix, rows))
    return labels, np.array(medoids)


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

    most = min(MOST_SUGGESTED, distinct, len(matrix) - 1)
    tried = {count: divided(count) for count in range(2, most + 1)}
    zero_diagonal = matrix - np.diag(matrix.diagonal())  # scikit-learn allows no rounding there
    silhouettes = {
        count: float(silhouette_score(zero_diagonal, parts, metric="precomputed"))
        for count, parts in tried.items()
        if np.ptp(parts)
    }
    suggested = max(silhouettes, key=silhouettes.__getitem__, default=1)
    count = settings.n_clusters or suggested
    parts = tried[count] if count in tried else divided(count)
    labels, medoids = _numbered_by_size(matrix, parts)
    return Clusters(
        labels=labels, medoids=medoids, suggested=suggested, silhouettes=silhouettes, tree=tree
    )


@public
def cluster(
    matrix: ArrayLike, n_clusters: int | None = Grouping.n_clusters, method: str = Grouping.method
) -> Clusters:
    """Divide outlines into clusters by their distances. Nothing in it is random.

    Parameters
    ----------
    matrix : (n, n) array_like
        Distances between outlines, as from `distance_matrix`.
    {Grouping}

    Returns
    -------
    clusters : Clusters
        Each outline's cluster in `.labels`, counted from 1, with the `.medoids`, the `.suggested`
        number of clusters, the `.silhouettes` that suggest it and Ward's `.tree`.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> matrix = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]
    >>> es.cluster(matrix, n_clusters=2).labels.tolist()
    [1, 1, 2]
    """
    return clusters_of(checked_matrix(matrix), Grouping(n_clusters=n_clusters, method=method))
