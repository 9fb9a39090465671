"""The typical shape."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..curves import srv
from ..curves.curve_set import CurveSet
from ..curves.elastic import warped_onto
from ..curves.fit import precedence
from ..curves.kernels.grid import FEWEST_NODES
from ..curves.kernels.warps import edge_srv, is_even
from ..curves.polygon import edges, perimeter, sample, to_points
from ..curves.prepare import Curve, Prepared
from ..errors import InputError
from ..pairwise.in_memory import prepare_all, square_matrix
from ..pairwise.matrix_neighbors import checked_matrix
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison
from ..workers.threads import in_threads

START_FROM = 40  # outlines, whose medoid the mean starts at
MOST_ITERATIONS = 100
TOLERANCE = 2e-4  # the share of the summed squares that an iteration must gain
BLOCK = 32
MATCHING = "Matching to the mean shape"


@dataclass(frozen=True, eq=False)
class MeanShape:
    """The closed shape with the least sum of squared elastic distances to some outlines.

    Attributes
    ----------
    outline : (n, 2) ndarray
        The mean, about the origin, with the geometric mean of the outlines' perimeters. It is a
        mean of the outlines as compared, so it is already smoothed.
    converged : bool
        Whether the iteration had stopped improving.
    distances : (outlines,) ndarray
        The distance from each outline to the mean, by shape alone.
    """

    outline: np.ndarray = field(repr=False)
    converged: bool
    distances: np.ndarray = field(repr=False)


def registered(
    polygon: np.ndarray,
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None = None,
    progress: Progress = silent,
) -> tuple[np.ndarray, np.ndarray]:
    """Each outline's SRV, turned and warped onto the polygon's edges, and its energy."""
    target = Curve(
        nodes=polygon,
        centre=0j,
        perimeter=1.0,
        start=0.0,
        source=np.empty(0),
        backwards=False,
        roundness=0.0,
    )
    shapes = np.empty((len(prepared), len(polygon)), complex)
    energies = np.empty(len(prepared))

    def block(start: int) -> int:
        stop = min(start + BLOCK, len(prepared))
        forms = zip(*prepared[start:stop], strict=True)
        pulled, own = map(
            np.array, zip(*(warped_onto(target, each, settings) for each in forms), strict=True)
        )
        best = own.argmin(axis=0), np.arange(stop - start)
        shapes[start:stop], energies[start:stop] = pulled[best], own[best]
        return stop

    progress(MATCHING, 0, len(prepared))
    for done in in_threads(block, range(0, len(prepared), BLOCK), workers):
        progress(MATCHING, done, len(prepared))
    return shapes, energies


def _first_guess(
    prepared: Sequence[Prepared], settings: Comparison, workers: int | None
) -> np.ndarray:
    chosen = np.unique(np.linspace(0, len(prepared) - 1, START_FROM).astype(int))
    shape_only = Comparison(rotation=settings.rotation, reflection=settings.reflection)
    squares = square_matrix(CurveSet([prepared[k] for k in chosen], shape_only), workers) ** 2
    curve = prepared[chosen[squares.sum(axis=1).argmin()]][0]
    polygon = np.roll(curve.nodes, -round(curve.start))
    if settings.n_points is not None:
        return polygon
    if len(polygon) >= FEWEST_NODES and is_even(edge_srv(polygon)):
        return polygon
    steps = edges(polygon)  # a polygon as given may have too few vertices to bend
    pieces = np.ceil(np.abs(steps) * 100).astype(int)
    return polygon[0] + np.append(0, np.cumsum(np.repeat(steps / pieces, pieces))[:-1])


def _laid_flat(polygon: np.ndarray) -> np.ndarray:
    """Turned so that its long axis runs along the columns, and its longer end to the right."""
    polygon = polygon - polygon.mean()
    polygon = polygon * 1j * np.exp(-0.5j * np.angle(np.sum(polygon**2)))
    return polygon if np.sum(polygon.imag**3) >= 0 else -polygon


def mean_of(
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None = None,
    progress: Progress = silent,
    most_iterations: int | None = None,
) -> MeanShape:
    """Match all to the mean, average their SRVs, close the result, and repeat.

    The distance is a chord between unit SRVs, so for fixed matchings the normalised average
    is the exact minimiser.
    """
    if not prepared:
        raise InputError("There are no outlines to average. Give at least one.")
    order = sorted(range(len(prepared)), key=lambda k: precedence(prepared[k]))
    members = [prepared[k] for k in order]
    polygon = _first_guess(members, settings, workers)
    best = polygon
    best_energies = np.full(len(members), np.inf)
    converged = False
    for _ in range(most_iterations or MOST_ITERATIONS):
        shapes, energies = registered(polygon, members, settings, workers, progress)
        converged = energies.sum() > best_energies.sum() * (1 - TOLERANCE) - 1e-12
        if energies.sum() < best_energies.sum():
            best = polygon
            best_energies = energies
        if converged:
            break
        polygon = srv.to_polygon(shapes.sum(axis=0))
        if settings.n_points is not None and not is_even(edge_srv(polygon)):
            polygon = sample(polygon, 0.0, len(polygon))
    size = math.exp(math.fsum(math.log(forms[0].perimeter) for forms in members) / len(members))
    best = _laid_flat(best) if settings.rotation else best - best.mean()
    return MeanShape(
        outline=to_points(best * size / perimeter(best)),
        converged=bool(converged),
        distances=np.sqrt(best_energies[np.argsort(order)]),
    )


@public
def mean_shape(
    outlines: Iterable[ArrayLike],
    *,
    workers: int | None = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> MeanShape:
    """Find the elastic (Karcher) mean of outlines.

    It is closed, and the same for any order of the outlines. It is found in rounds whose number
    is not known beforehand, so the progress starts again with each.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The outlines to average. For a group or a cluster, pass its own: ``outlines[labels == 2]``.
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    mean : MeanShape
        The mean's `.outline`, whether it `.converged`, and the outlines' `.distances` to it.

    See Also
    --------
    medoid : The most typical real outline.

    Examples
    --------
    The mean of two outlines lies halfway between them.

    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> mean = es.mean_shape([square, square * [1, 3]])
    >>> mean.outline.shape
    (100, 2)
    >>> mean.distances.round(1).tolist()
    [0.1, 0.1]
    """
    settings = Comparison(
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    with reporting(progress) as report:
        return mean_of(prepare_all(outlines, settings, report), settings, workers, report)


def medoid_among(matrix: np.ndarray, rows: np.ndarray) -> int:
    """The one of `rows` with the least total distance to the others of them."""
    return int(rows[matrix[np.ix_(rows, rows)].sum(axis=1).argmin()])


@public
def medoid(matrix: ArrayLike) -> int:
    """Find the most typical real outline: the one with the least total distance to the others.

    Parameters
    ----------
    matrix : (n, n) array_like
        Distances between outlines, as from `distance_matrix`.

    Returns
    -------
    row : int
        The outline's row in the matrix, counted from 0.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> matrix = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]
    >>> es.medoid(matrix)
    1
    """
    values = checked_matrix(matrix)
    if not len(values):
        raise InputError("The matrix is empty, so it has no medoid. Give at least one outline.")
    return int(values.sum(axis=1).argmin())
