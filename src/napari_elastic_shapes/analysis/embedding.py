"""A map of shapes in two dimensions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..pairwise.matrix_neighbors import checked_matrix


@dataclass(frozen=True, eq=False)
class ShapeMap:
    """Classical multidimensional scaling of distances.

    Attributes:
        coordinates: (outlines, 2), in units of distance.
        explained: The share of the summed squared distances that the map shows.
        correlation: Between the distances on the map and the true ones.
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
        return ShapeMap(coordinates, 1.0, 1.0)
    kernel = -0.5 * to_landmarks**2
    scaling = KernelPCA(2, kernel="precomputed", eigen_solver="dense", remove_zero_eig=True)
    placed = scaling.fit(kernel[landmarks]).transform(kernel)
    coordinates[:, : placed.shape[1]] = placed
    others = np.arange(len(coordinates))[:, None] != landmarks
    shown, true = cdist(coordinates, coordinates[landmarks])[others], to_landmarks[others]
    varied = min(np.ptp(shown), np.ptp(true)) > 1e-9
    correlation = float(np.corrcoef(shown, true)[0, 1]) if varied else 1.0
    return ShapeMap(coordinates, min(float(shown @ shown / (true @ true)), 1.0), correlation)


def shape_map(matrix: Any) -> ShapeMap:
    """Place outlines in a plane so that their distances are kept as well as possible."""
    values = checked_matrix(matrix)
    return map_of(values, np.arange(len(values)))
