"""What lies at any place of the shape map."""

import numpy as np

from .modes import Modes, shape_of_scores

NEIGHBOURS = 12


def nearest_on_map(place: np.ndarray, coordinates: np.ndarray, count: int) -> np.ndarray:
    """The rows of the nearest cells, the nearest first."""
    gaps = np.hypot(*(coordinates - place).T)
    rows = np.argpartition(gaps, min(count, len(gaps)) - 1)[:count]
    return rows[np.argsort(gaps[rows])]


def shape_at(
    place: np.ndarray, coordinates: np.ndarray, scores: np.ndarray, modes: Modes
) -> np.ndarray:
    """The map's overall trend in the modes' scores, corrected by the cells near the place.

    The trend carries the shape into the map's gaps, where an average of cells would stand still.
    """
    terms = np.column_stack([np.ones(len(coordinates)), coordinates])
    trend = np.linalg.pinv(terms.T @ terms) @ (terms.T @ scores)
    rows = nearest_on_map(place, coordinates, NEIGHBOURS)
    gaps = np.hypot(*(coordinates[rows] - place).T)
    weights = np.exp(-((2 * gaps / (gaps[-1] or 1)) ** 2))
    correction = weights @ (scores[rows] - terms[rows] @ trend) / weights.sum()
    return shape_of_scores(modes, np.append(1, place) @ trend + correction)
