"""Compare two outlines: `align`, `match` and `distance`."""

import numpy as np
from numpy.typing import ArrayLike

from ..public import public
from ..settings import Comparison
from .curve_set import CurveSet
from .elastic import Match, match_prepared
from .prepare import Prepared, prepare
from .rigid import Alignment, align_prepared


def prepare_pair(a: ArrayLike, b: ArrayLike, settings: Comparison) -> tuple[Prepared, Prepared]:
    return prepare(a, settings, "Outline a"), prepare(b, settings, "Outline b")


@public
def align(
    a: ArrayLike,
    b: ArrayLike,
    *,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> Alignment:
    """Find the start and rotation that fit outline b rigidly onto outline a.

    It takes O(N log N) time for N nodes. Nothing is stretched, so `search` has no effect.

    Parameters
    ----------
    a, b : (n, 2) array_like
        Outlines as rows and columns. They may run either way, be closed or not, and have
        different numbers of points.
    {Comparison}

    Returns
    -------
    alignment : Alignment
        The fit, with `.rotation`, `.reflected`, `.start` and `.error`. Its `.apply` carries
        points from b onto a.

    See Also
    --------
    match : The elastic fit.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> triangle = np.array([[0, 0], [4, 0], [0, 3]])
    >>> turned = triangle @ [[0, -1], [1, 0]]
    >>> alignment = es.align(triangle, turned)
    >>> round(np.degrees(alignment.rotation)), round(alignment.error, 3)
    (90, 0.0)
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
    return align_prepared(*prepare_pair(a, b, settings), settings)


@public
def match(
    a: ArrayLike,
    b: ArrayLike,
    *,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> Match:
    """Find the start, rotation and warp that match outline b to outline a elastically.

    Parameters
    ----------
    a, b : (n, 2) array_like
        Outlines as rows and columns. They may run either way, be closed or not, and have
        different numbers of points.
    {Comparison}

    Returns
    -------
    match : Match
        The `.distance`, `.rotation` and `.reflected`, the polygons `.a` and `.b` as they were
        compared, and the `.matching` between them. Its `.apply` carries points from b onto a.

    See Also
    --------
    distance : The distance alone.
    geodesic : The shapes on the way from a to b.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> found = es.match(square, square * [1, 3], n_points=None)
    >>> round(found.distance, 2)
    0.26

    The matching goes once round the four vertices of each.

    >>> (found.matching[-1] - found.matching[0]).round().tolist()
    [4.0, 4.0]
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
    return match_prepared(*prepare_pair(a, b, settings), settings)


@public
def distance(
    a: ArrayLike,
    b: ArrayLike,
    *,
    metric: str = Comparison.metric,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> float:
    """Measure how much two outlines differ in shape.

    The elastic distance is the L2 distance between the unit-norm square-root velocities,
    minimised over start, rotation and warp.

    Parameters
    ----------
    a, b : (n, 2) array_like
        Outlines as rows and columns. They may run either way, be closed or not, and have
        different numbers of points.
    {Comparison}

    Returns
    -------
    distance : float
        0 for the same shape. By shape alone, the elastic distance is at most √2, and unrelated
        branched cells are about 0.5 apart.

    See Also
    --------
    distance_matrix : The same for many outlines.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> round(es.distance(square, 3 * square + 7), 2)
    0.0
    >>> round(es.distance(square, square * [1, 3], n_points=None), 2)
    0.26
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
    curves = CurveSet(prepare_pair(a, b, settings), settings)
    return float(curves.distances(np.array([0]), np.array([1]))[0])
