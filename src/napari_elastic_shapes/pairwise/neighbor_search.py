"""Nearest neighbours without the full matrix.

Distances to a few landmarks suggest each outline's first candidates. Then neighbours of
neighbours are tried, those with the most mutual neighbours first, until little changes.
Every distance that is kept is a true one; only a neighbour can be missed.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..progress import Progress, silent
from ..settings import Comparison, Grouping, Option, takes_comparison
from .cost import forecast
from .in_memory import cross_matrix, prepare_all, square_matrix
from .matrix_neighbors import Neighbors, nearest_in
from .threads import pair_distances

EXACT_UP_TO = 2000  # outlines; above it, the widgets and the report do without a full matrix
LANDMARKS, DIMENSIONS = 40, 24
BUDGET, QUICK_BUDGET = 280, 120  # distances an outline; the lesser serves for outlier scores
NARROWEST = 24  # neighbours that each outline keeps during the search
SETTLED = 0.004  # share of the wanted neighbours that a round must still replace
ROWS_AT_ONCE = 2048
SEARCHING = "Finding neighbours"
COUNT = Option("k", "Neighbours of each outline.", int, 1, 10**9)


@dataclass(frozen=True, eq=False)
class Landmarks:
    rows: np.ndarray
    distances: np.ndarray  # (outlines, landmarks)


def landmarks_of(curves: CurveSet, seed: int, workers: int | None, progress: Progress) -> Landmarks:
    rows = np.random.default_rng(seed).choice(
        len(curves), min(LANDMARKS, len(curves)), replace=False
    )
    return Landmarks(rows, cross_matrix(curves, np.arange(len(curves)), rows, workers, progress))


def _suggested(landmarks: Landmarks, count: int) -> np.ndarray:
    """Each outline's `count` likeliest neighbours, by scaling its distances to the landmarks.

    What the scaling cannot place is a shape's own detail, which adds to its distance from all
    others alike. It goes in as one more coordinate, for the candidates only.
    """
    from sklearn.neighbors import NearestNeighbors

    squares = landmarks.distances**2
    own = squares[landmarks.rows]
    centring = np.eye(len(own)) - 1 / len(own)
    values, vectors = np.linalg.eigh(-0.5 * centring @ own @ centring)
    kept = np.flatnonzero(values > 1e-9 * max(values[-1], 1e-9))[-DIMENSIONS:]
    places = -0.5 * (squares - own.mean(axis=0)) @ vectors[:, kept] / np.sqrt(values[kept])
    detail = np.sqrt(np.maximum(squares.mean(axis=1) - own.mean() / 2 - (places**2).sum(axis=1), 0))
    index = NearestNeighbors(n_neighbors=min(count, len(places))).fit(
        np.column_stack([places, detail])
    )
    return index.kneighbors(np.column_stack([places, 0 * detail]), return_distance=False)


def _ranks(rows: np.ndarray) -> np.ndarray:
    """Each entry's position among those of its row, where `rows` is sorted."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)


class Graph:
    """Each outline's nearest so far, and which pairs have been measured."""

    def __init__(self, count: int, width: int) -> None:
        self.indices = np.tile(np.arange(count)[:, None], width)  # itself, until one is found
        self.distances = np.full((count, width), np.inf)
        self.measured = np.empty(0, np.int64)

    def codes(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.minimum(rows, columns).astype(np.int64) * len(self.indices) + np.maximum(
            rows, columns
        )

    def is_new(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        codes = self.codes(rows, columns)
        places = np.minimum(np.searchsorted(self.measured, codes), len(self.measured) - 1)
        return (rows != columns) & (self.measured[places] != codes)

    def add(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        """Take in newly measured pairs."""
        codes, first = np.unique(self.codes(rows, columns), return_index=True)
        first = first[rows[first] != columns[first]]
        self.measured = np.sort(np.append(self.measured, codes), kind="stable")
        count, width = self.indices.shape
        rows, columns = (
            np.append(rows[first], columns[first]),
            np.append(columns[first], rows[first]),
        )
        values = np.tile(values[first], 2)
        closer = values < self.distances[rows, -1]
        rows = np.append(np.repeat(np.arange(count), width), rows[closer])
        columns, values = (
            np.append(self.indices, columns[closer]),
            np.append(self.distances, values[closer]),
        )
        order = np.lexsort([columns, values, rows])
        best = order[_ranks(rows[order]) < width]
        self.indices, self.distances = (
            columns[best].reshape(count, width),
            values[best].reshape(count, width),
        )

    def candidates(self, suggested: np.ndarray, each: int) -> np.ndarray:
        """Codes of pairs to measure next: `each` by mutual neighbours, and some as suggested."""
        from scipy.sparse import csr_array

        count, width = self.indices.shape
        rows, columns = np.repeat(np.arange(count), width), self.indices.ravel()
        weights = np.tile(1 / (3 + np.arange(width)), count)
        # A smooth shape is near thousands, so only its closest admirers count.
        order = np.lexsort([self.distances.ravel(), columns])
        back = order[_ranks(columns[order]) < width]
        ends = np.append(rows, columns[back]), np.append(columns, rows[back])
        links = csr_array((np.append(weights, weights[back] / 2), ends), shape=(count, count))
        codes = []
        for start in range(0, count, ROWS_AT_ONCE):
            votes = (links[start : start + ROWS_AT_ONCE] @ links).tocoo()
            order = np.lexsort([-votes.data, votes.row])
            guesses = suggested[start : start + ROWS_AT_ONCE]
            for own, other, most in [
                (votes.row[order] + start, votes.col[order], each),
                (
                    np.repeat(np.arange(len(guesses)), guesses.shape[1]) + start,
                    guesses.ravel(),
                    each // 2,
                ),
            ]:
                new = self.is_new(own, other)
                codes.append(self.codes(own[new], other[new])[_ranks(own[new]) < most])
        return np.unique(np.concatenate(codes))


def approximate_neighbors(
    curves: CurveSet,
    k: int,
    budget: int = BUDGET,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
    landmarks: Landmarks | None = None,
) -> Neighbors:
    """Search with at most `budget` distances an outline, which must exceed `k` and LANDMARKS."""
    count, total = len(curves), budget * len(curves)
    stage = SEARCHING + ("" if progress is silent else forecast(curves, total, workers, 40 * total))
    graph = Graph(count, min(max(NARROWEST, k + 6), count - 1))

    def within(_: str, done: int, __: int) -> None:
        progress(stage, len(graph.measured) + done, total)

    landmarks = landmarks or landmarks_of(curves, seed, workers, within)
    rows = np.repeat(np.arange(count), len(landmarks.rows))
    graph.add(rows, np.tile(landmarks.rows, count), landmarks.distances.ravel())
    suggested, each = _suggested(landmarks, max(128, 2 * k)), max(16, k // 2)
    first = np.repeat(np.arange(count), k + 11), suggested[:, : k + 11].ravel()
    codes = np.unique(graph.codes(*first)[graph.is_new(*first)])
    while True:
        before, (rows, columns) = graph.distances[:, k - 1].copy(), np.divmod(codes, count)
        graph.add(rows, columns, pair_distances(curves, rows, columns, workers, within))
        gained = ((graph.distances[:, :k] < before[:, None]).sum(axis=1) - (k - 1)).clip(
            0
        ).mean() / k
        codes = graph.candidates(suggested, each) if gained > SETTLED else codes[:0]
        if not len(codes) or len(graph.measured) + len(codes) > total:
            return Neighbors(graph.indices[:, :k], graph.distances[:, :k], exact=False)


@takes_comparison
def nearest_neighbors(
    outlines: Iterable[ArrayLike],
    k: int = 10,
    *,
    metric: str = "elastic",
    seed: int = Grouping.seed,
    workers: int | None = None,
    **keywords: Any,
) -> Neighbors:
    """Each outline's `k` nearest others, at a cost that grows with the number of outlines.

    The result has `.indices` and `.distances`, both (n, k), nearest first. The distances are
    true ones. Unless `.exact`, as it is for a few hundred outlines, some neighbours are missed.
    """
    settings, k = Comparison(metric=metric, **keywords), COUNT.checked("k", k)
    curves, budget = CurveSet(prepare_all(outlines, settings), settings), max(BUDGET, 8 * k)
    if k >= len(curves):
        raise InputError(f"k is {k}, but there are only {len(curves)} outlines. Lower it.")
    if len(curves) <= 2 * budget:  # all pairs cost no more
        return nearest_in(square_matrix(curves, workers), k)
    return approximate_neighbors(curves, k, budget, Grouping(seed=seed).seed, workers)
