"""The distances within a sample, estimated from those to a few landmarks in it.

A squared elastic distance is close to h[i] + h[j] - 2 x[i]·x[j]. Here x is a shape's place among
the shapes that it shares with others, and h also takes in its own detail, which adds to its
distance from all others alike. So this is landmark scaling (de Silva and Tenenbaum 2004) with the
diagonal left free, as in factor analysis.
"""

from dataclasses import dataclass

import numpy as np

LANDMARKS = 96
DIMENSIONS = 0.3  # for each landmark
ROUNDS = 6  # of filling in the diagonal
LEAST_SHARE = 0.5  # of the distance between two places, below which no estimate goes


@dataclass(frozen=True, eq=False)
class Places:
    x: np.ndarray  # (shapes, dimensions)
    h: np.ndarray

    @classmethod
    def of(cls, to_landmarks: np.ndarray, landmarks: np.ndarray) -> "Places":
        """From each shape's distances to the rows `landmarks`."""
        squares, count = to_landmarks**2, len(landmarks)
        means = squares.mean(axis=1)
        means[landmarks] *= count / max(count - 1, 1)  # without a landmark's 0 to itself
        overall = means[landmarks].mean()
        products = (means[:, None] + means[landmarks] - overall - squares) / 2
        among, diagonal = products[landmarks], np.zeros(count)
        for _ in range(ROUNDS):
            np.fill_diagonal(among, diagonal)
            values, vectors = np.linalg.eigh(among)
            kept = np.flatnonzero(values > 1e-12)[-max(int(DIMENSIONS * count), 1) :]
            diagonal = vectors[:, kept] ** 2 @ values[kept]
        products[landmarks] = among
        return cls(products @ vectors[:, kept] / np.sqrt(values[kept]), means - overall / 2)

    def distances_to(self, others: "Places") -> np.ndarray:
        products = 2 * self.x @ others.x.T
        apart = (self.x**2).sum(axis=1)[:, None] + (others.x**2).sum(axis=1) - products
        squares = np.maximum(self.h[:, None] + others.h - products, LEAST_SHARE**2 * apart)
        return np.sqrt(np.maximum(squares, 0))


def estimated_matrix(to_landmarks: np.ndarray, landmarks: np.ndarray) -> np.ndarray:
    """The distances that were measured stay as they are."""
    places = Places.of(to_landmarks, landmarks)
    matrix = places.distances_to(places)
    matrix[:, landmarks], matrix[landmarks] = to_landmarks, to_landmarks.T
    # Copies of one outline are as far from every landmark, and no way apart.
    copies = np.unique(to_landmarks, axis=0, return_inverse=True)[1].ravel()
    return np.where(copies[:, None] == copies, 0, (matrix + matrix.T) / 2)
