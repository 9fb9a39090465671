"""Where two matched outlines differ, and the way from one to the other."""

import numpy as np
from numpy.typing import ArrayLike

from ..public import public
from ..settings import Comparison, Option
from . import srv
from .elastic import Match, b_on_a, match_prepared
from .pair import prepare_pair
from .polygon import along, perimeter, to_complex, to_points

STEPS = Option("Steps", "The number of shapes on the way, with both ends.", int, 2, 100_000)


def _matched_corners(found: Match) -> tuple[np.ndarray, np.ndarray]:
    on_a, on_b = found.matching.T
    return along(to_complex(found.a), on_a), along(to_complex(b_on_a(found)), on_b)


def local_mismatch(found: Match) -> np.ndarray:
    """The energy that falls on each edge of `found.a`. It adds up to the squared distance."""
    qa, qb = (srv.from_steps(np.diff(corners)) for corners in _matched_corners(found))
    middles = (found.matching[:-1, 0] + found.matching[1:, 0]) / 2
    return np.bincount(middles.astype(int) % len(found.a), np.abs(qa - qb) ** 2, len(found.a))


def morph(found: Match, n_steps: int) -> np.ndarray:
    """`geodesic`, from a match."""
    moves = np.flatnonzero(np.diff(found.matching, axis=0).max(axis=1) > 1e-6)
    ends = [corners[np.append(moves, moves[0])] for corners in _matched_corners(found)]
    qa, qb = (srv.from_steps(np.diff(corners)) for corners in ends)
    centre_a, centre_b = (srv.centre_of(corners[:-1], np.diff(corners)) for corners in ends)
    angle = np.arccos(min(srv.inner(qa, qb), 1))
    size = perimeter(ends[0])
    shapes = []
    for t in np.linspace(0, 1, n_steps):
        # sin(t * angle), up to a factor, in a form that holds at an angle of 0
        weights = [share * np.sinc(share * angle / np.pi) for share in (1 - t, t)]
        shape = srv.to_polygon(weights[0] * qa + weights[1] * qb)
        shapes.append(size * shape + (1 - t) * centre_a + t * centre_b)
    return to_points(np.array(shapes))


@public
def geodesic(
    a: ArrayLike,
    b: ArrayLike,
    n_steps: int = 11,
    *,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> np.ndarray:
    """Morph outline a elastically into outline b.

    The shapes follow the great circle between the matched square-root velocities, each moved to
    the nearest closed curve.

    Parameters
    ----------
    a, b : (n, 2) array_like
        Outlines as rows and columns. They may run either way, be closed or not, and have
        different numbers of points.
    n_steps : int, optional
        The number of shapes on the way, with both ends.
    {Comparison}

    Returns
    -------
    shapes : (n_steps, k, 2) ndarray
        Closed polygons that all lie on a, at its size. The first is a as compared and the last
        is b, aligned. Vertex i of each is the same matched point, so vertices coincide where the
        matching pauses.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> shapes = es.geodesic(square, square * [1, 3], n_steps=3, n_points=None)
    >>> [round(es.distance(square, shape, n_points=None), 2) for shape in shapes]
    [0.0, 0.13, 0.26]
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
    found = match_prepared(*prepare_pair(a, b, settings), settings)
    return morph(found, STEPS.checked("n_steps", n_steps))
