"""Distances to a few random outlines, which place all the others roughly."""

from dataclasses import dataclass

import numpy as np

from ..curves.curve_set import CurveSet
from ..progress import Progress
from .in_memory import cross_matrix

LANDMARKS = 40
DIMENSIONS = 24


@dataclass(frozen=True, eq=False)
class Landmarks:
    rows: np.ndarray
    distances: np.ndarray  # (outlines, landmarks)


def landmarks_of(curves: CurveSet, seed: int, workers: int | None, progress: Progress) -> Landmarks:
    rng = np.random.default_rng(seed)
    rows = rng.choice(len(curves), min(LANDMARKS, len(curves)), replace=False)
    return Landmarks(rows, cross_matrix(curves, np.arange(len(curves)), rows, workers, progress))


def likely_neighbors(landmarks: Landmarks, count: int) -> np.ndarray:
    """Each outline's `count` likeliest neighbours, by scaling its distances to the landmarks.

    What the scaling cannot place is a shape's own detail, which adds to its distance from all
    others alike. It goes in as one more coordinate, for the candidates only.
    """
    from sklearn.neighbors import NearestNeighbors

    squares = landmarks.distances**2
    among_landmarks = squares[landmarks.rows]
    centring = np.eye(len(among_landmarks)) - 1 / len(among_landmarks)
    values, vectors = np.linalg.eigh(-0.5 * centring @ among_landmarks @ centring)
    kept = np.flatnonzero(values > 1e-9 * max(values[-1], 1e-9))[-DIMENSIONS:]
    centred = squares - among_landmarks.mean(axis=0)
    places = -0.5 * centred @ vectors[:, kept] / np.sqrt(values[kept])

    squares_to_centre = squares.mean(axis=1) - among_landmarks.mean() / 2
    detail = np.sqrt(np.maximum(squares_to_centre - (places**2).sum(axis=1), 0))
    candidates = np.column_stack([places, detail])
    queries = np.column_stack([places, np.zeros(len(places))])
    index = NearestNeighbors(n_neighbors=min(count, len(places))).fit(candidates)
    return index.kneighbors(queries, return_distance=False)
