"""A map of shapes in two dimensions."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..pairwise.matrix_neighbors import checked_matrix
from ..public import public


@dataclass(frozen=True, eq=False)
class ShapeMap:
    """Classical multidimensional scaling of distances.

    Attributes
    ----------
    coordinates : (n, 2) ndarray
        Each outline's place on the map, in units of distance.
    explained : float
        The share of the summed squared distances that the map shows.
    correlation : float
        The correlation between the distances on the map and the true ones.
    """

    coordinates: np.ndarray = field(repr=False)
    explained: float
    correlation: float


def map_of(to_landmarks: np.ndarray, landmarks: np.ndarray) -> ShapeMap:
    """Place all rows by their distances to the rows `landmarks`, which may be all of them."""
    from scipy.spatial.distance import cdist
    from sklearn.decomposition import KernelPCA

    coordinates = np.zeros((len(to_landmarks), 2))
    if to_landmarks.max(initial=0) < 1e-9:
        return ShapeMap(coordinates, explained=1.0, correlation=1.0)
    kernel = -0.5 * to_landmarks**2
    solver = "dense" if len(landmarks) < 500 else "arpack"
    scaling = KernelPCA(
        2, kernel="precomputed", eigen_solver=solver, remove_zero_eig=True, random_state=0
    )
    placed = scaling.fit(kernel[landmarks]).transform(kernel)
    coordinates[:, : placed.shape[1]] = placed
    others = np.arange(len(coordinates))[:, None] != landmarks
    shown = cdist(coordinates, coordinates[landmarks])[others]
    true = to_landmarks[others]
    varied = min(np.ptp(shown), np.ptp(true)) > 1e-9
    correlation = float(np.corrcoef(shown, true)[0, 1]) if varied else 1.0
    explained = min(float(shown @ shown / (true @ true)), 1.0)
    return ShapeMap(coordinates, explained=explained, correlation=correlation)


@public
def shape_map(matrix: ArrayLike) -> ShapeMap:
    """Place outlines in a plane so that their distances are kept as well as possible.

    Parameters
    ----------
    matrix : (n, n) array_like
        Distances between outlines, as from `distance_matrix`.

    Returns
    -------
    map : ShapeMap
        The (n, 2) `.coordinates`. Its `.explained` and `.correlation` say how far to trust them.

    Examples
    --------
    These three distances fit on a line, so the map loses nothing.

    >>> import napari_elastic_shapes as es
    >>> matrix = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]
    >>> found = es.shape_map(matrix)
    >>> found.coordinates[:, 0].round(2).tolist()
    [-2.0, -1.0, 3.0]
    >>> round(found.explained, 2)
    1.0
    """
    values = checked_matrix(matrix)
    return map_of(values, np.arange(len(values)))
