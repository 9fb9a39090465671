"""Nearest neighbours without the full matrix.

Distances to a few landmarks suggest each outline's first candidates. Then neighbours of
neighbours are tried, those with the most mutual neighbours first, until little changes.
Every distance that is kept is a true one; only a neighbour can be missed.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..progress import Progress, ProgressOption, interruptible, reporting, silent
from ..public import public
from ..settings import Comparison, Grouping, Option
from .cost import ESTIMATING, forecast
from .in_memory import prepare_all, square_matrix
from .landmarks import Landmarks, landmarks_of, likely_neighbors
from .matrix_neighbors import Neighbors, nearest_in
from .neighbor_graph import Graph, as_pairs
from .threads import pair_distances

EXACT_UP_TO = 2000  # outlines; above it, the widgets and the report do without a full matrix
BUDGET = 280  # distances an outline
QUICK_BUDGET = 120  # enough for outlier scores
NARROWEST = 24  # neighbours that each outline keeps during the search
SETTLED = 0.004  # share of the wanted neighbours that a round must still replace
SEARCHING = "Finding neighbours"
COUNT = Option("k", "The number of neighbours to find for each outline.", int, 1, 10**9)


def _share_replaced(nearest: np.ndarray, furthest_before: np.ndarray) -> float:
    """The share of the (n, k) `nearest` distances that the last round found."""
    k = nearest.shape[1]
    closer = (nearest < furthest_before[:, None]).sum(axis=1)
    return (closer - (k - 1)).clip(0).mean() / k  # k - 1 were closer already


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
    count = len(curves)
    total = budget * count
    spent = 0
    stage = SEARCHING
    if progress is not silent:
        with interruptible(lambda: progress(ESTIMATING, 0, 0)):
            stage += forecast(curves, total, workers, 40 * total)

    def within_round(_stage: str, done: int, _total: int) -> None:
        progress(stage, min(spent + done, total), total)

    if landmarks is None:
        landmarks = landmarks_of(curves, seed, workers, within_round)
    spent += landmarks.distances.size
    graph = Graph(count, min(max(NARROWEST, k + 6), count - 1))
    rows, columns = as_pairs(np.tile(landmarks.rows, (count, 1)))
    graph.add(rows, columns, landmarks.distances.ravel())

    suggested = likely_neighbors(landmarks, max(128, 2 * k))
    rows, columns = as_pairs(suggested[:, : k + 11])
    codes = np.unique(graph.codes(rows, columns)[graph.is_new(rows, columns)])
    while True:
        furthest_before = graph.distances[:, k - 1].copy()
        rows, columns = np.divmod(codes, count)
        graph.add(rows, columns, pair_distances(curves, rows, columns, workers, within_round))
        spent += len(codes)
        if _share_replaced(graph.distances[:, :k], furthest_before) <= SETTLED:
            break
        codes = graph.candidates(suggested, max(16, k // 2))
        if not len(codes) or len(graph.measured) + len(codes) > total:
            break
    progress(stage, total, total)  # the search may end within its budget
    return Neighbors(graph.indices[:, :k], graph.distances[:, :k], exact=False)


@public
def nearest_neighbors(
    outlines: Iterable[ArrayLike],
    k: int = 10,
    *,
    metric: str = Comparison.metric,
    seed: int = Grouping.seed,
    workers: int | None = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> Neighbors:
    """Find each outline's nearest others, without measuring all pairs.

    The cost grows with the number of outlines, not with its square.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The outlines to search among.
    k : int, optional
        The number of neighbours to find for each outline. An outline is not its own neighbour.
    {metric}
    {seed}
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    neighbors : Neighbors
        Its `.indices` and `.distances` are (len(outlines), k), nearest first. The distances are
        true ones. Unless `.exact`, as it is for a few hundred outlines, some neighbours are missed.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> rectangles = [square * [1, length] for length in (1, 5, 1.2, 6)]
    >>> es.nearest_neighbors(rectangles, k=1).indices.tolist()
    [[2], [3], [0], [1]]
    """
    settings = Comparison(
        metric=metric,
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    k = COUNT.checked("k", k)
    budget = max(BUDGET, 8 * k)
    with reporting(progress) as report:
        curves = CurveSet(prepare_all(outlines, settings, report), settings)
        if k >= len(curves):
            raise InputError(f"k is {k}, but there are only {len(curves)} outlines. Lower it.")
        if len(curves) <= 2 * budget:  # all pairs cost no more
            return nearest_in(square_matrix(curves, workers, report), k)
        seed = Grouping(seed=seed).seed
        return approximate_neighbors(curves, k, budget, seed, workers, report)
