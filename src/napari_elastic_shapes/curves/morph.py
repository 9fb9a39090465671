"""Where two matched outlines differ, and the way from one to the other."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..settings import Option, takes_comparison
from . import srv
from .correspondence import along, b_on_a
from .pair import Match, match
from .polygon import perimeter, to_complex, to_points

STEPS = Option("Steps", "Shapes on the way, both ends included.", int, 2, 100_000)


def _matched_corners(found: Match) -> tuple[np.ndarray, np.ndarray]:
    a, b = to_complex(found.a), to_complex(b_on_a(found))
    return along(a, found.matching[:, 0]), along(b, found.matching[:, 1])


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
    angle, size = np.arccos(min(srv.inner(qa, qb), 1)), perimeter(ends[0])
    shapes = []
    for t in np.linspace(0, 1, n_steps):
        # sin(t * angle), up to a factor, in a form that holds at an angle of 0
        weights = [share * np.sinc(share * angle / np.pi) for share in (1 - t, t)]
        shape = srv.to_polygon(weights[0] * qa + weights[1] * qb)
        shapes.append(size * shape + (1 - t) * centre_a + t * centre_b)
    return to_points(np.array(shapes))


@takes_comparison
def geodesic(a: ArrayLike, b: ArrayLike, n_steps: int = 11, **keywords: Any) -> np.ndarray:
    """The elastic morph from outline a to outline b: (n_steps, k, 2) closed polygons.

    All lie on a, at its size. The first is a as compared and the last is b, aligned. Vertex i
    of each is the same matched point, so vertices coincide where the matching pauses. Shapes
    follow the great circle between the matched SRVs, each moved to the nearest closed curve.
    """
    return morph(match(a, b, **keywords), STEPS.checked("n_steps", n_steps))
