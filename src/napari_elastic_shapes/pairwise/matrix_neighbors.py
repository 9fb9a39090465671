"""Nearest neighbours, read from a full matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError

ROWS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Neighbors:
    """Each outline's nearest others, nearest first.

    Attributes
    ----------
    indices : (n, k) ndarray of int
        The positions of each outline's neighbours.
    distances : (n, k) ndarray
        The distances to them.
    exact : bool
        Whether all pairs were measured, so that no neighbour can have been missed.
    """

    indices: np.ndarray
    distances: np.ndarray
    exact: bool = True


def checked_matrix(matrix: Any) -> np.ndarray:
    """`matrix` as float64, or an error if it is not one of distances."""
    remedy = "Give the square result of distance_matrix."
    try:
        values = np.asarray(matrix, float)
    except (TypeError, ValueError):
        raise InputError(f"The matrix is not an array of numbers. {remedy}") from None
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        raise InputError(f"The matrix has shape {values.shape}. {remedy}")
    if not np.isfinite(values).all() or (values < 0).any():
        raise InputError(f"The matrix has negative, NaN or infinite entries. {remedy}")
    tolerance = 1e-6 * values.max(initial=0)
    if (np.abs(values - values.T) > tolerance).any() or (values.diagonal() > tolerance).any():
        raise InputError(f"The matrix is not symmetric with a zero diagonal. {remedy}")
    return values


def nearest_in(matrix: np.ndarray, k: int) -> Neighbors:
    """The `k` nearest of each row, or all the others if there are fewer."""
    k = max(min(k, len(matrix) - 1), 0)
    indices = np.empty((len(matrix), k), np.int64)
    if k == 0:
        return Neighbors(indices, np.empty(indices.shape))
    for start in range(0, len(matrix), ROWS_AT_ONCE):
        rows = matrix[start : start + ROWS_AT_ONCE].copy()
        np.fill_diagonal(rows[:, start:], np.inf)
        near = np.sort(np.argpartition(rows, k - 1, axis=1)[:, :k], axis=1)
        order = np.argsort(np.take_along_axis(rows, near, 1), axis=1, kind="stable")
        indices[start : start + ROWS_AT_ONCE] = np.take_along_axis(near, order, 1)
    return Neighbors(indices, np.take_along_axis(matrix, indices, 1))
