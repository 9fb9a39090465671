"""The typical shape."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves import srv
from ..curves.curve_set import CurveSet
from ..curves.elastic import find_warp
from ..curves.fit import precedence
from ..curves.kernels.grid import FEWEST_NODES, edge_srv, is_even
from ..curves.kernels.resample import arc_lengths, sample
from ..curves.polygon import edges, to_points
from ..curves.prepare import Curve, Prepared
from ..curves.slow_searches import pulled_back
from ..errors import InputError
from ..pairwise.in_memory import prepare_all, square_matrix
from ..pairwise.matrix_neighbors import checked_matrix
from ..pairwise.threads import in_threads
from ..progress import Progress, silent
from ..settings import Comparison, takes_comparison

START_FROM = 40  # outlines, whose medoid the mean starts at
MOST_ITERATIONS = 100
TOLERANCE = 2e-4  # the share of the summed squares that an iteration must gain
BLOCK = 32


@dataclass(frozen=True, eq=False)
class MeanShape:
    """The closed shape with the least sum of squared elastic distances to some outlines.

    Attributes:
        outline: (n, 2), about the origin, with the geometric mean of their perimeters. It is
            a mean of the outlines as compared, so it is already smoothed.
        converged: Whether the iteration had stopped improving.
        distances: From each outline to the mean, by shape alone.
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
    target = Curve(polygon, 0j, 1.0, 0.0, np.empty(0), False, 0.0)
    shapes = np.empty((len(prepared), len(polygon)), complex)
    energies = np.empty(len(prepared))

    def block(start: int) -> int:
        for at, forms in enumerate(prepared[start : start + BLOCK], start):
            warps = [(find_warp(target, form, settings), form) for form in forms]
            warp, form = min(warps, key=lambda found: found[0].energy)
            shapes[at] = warp.turn * pulled_back(edge_srv(form.nodes), warp, len(polygon))
            energies[at] = warp.energy
        return start

    for done in in_threads(block, range(0, len(prepared), BLOCK), workers):
        progress("Matching to the mean shape", done, len(prepared))
    return shapes, energies


def _first_guess(
    prepared: Sequence[Prepared], settings: Comparison, workers: int | None
) -> np.ndarray:
    chosen = np.unique(np.linspace(0, len(prepared) - 1, START_FROM).astype(int))
    shape_only = Comparison(rotation=settings.rotation, reflection=settings.reflection)
    squares = square_matrix(CurveSet([prepared[k] for k in chosen], shape_only), workers) ** 2
    curve = prepared[chosen[squares.sum(axis=1).argmin()]][0]
    polygon = np.roll(curve.nodes, -round(curve.start))
    if settings.n_points is not None or (
        len(polygon) >= FEWEST_NODES and is_even(edge_srv(polygon))
    ):
        return polygon
    steps = edges(polygon)  # a polygon as given may have too few vertices to bend
    pieces = np.ceil(np.abs(steps) * 100).astype(int)
    return polygon[0] + np.append(0, np.cumsum(np.repeat(steps / pieces, pieces))[:-1])


def _lying(polygon: np.ndarray) -> np.ndarray:
    """Turned so that its long axis runs along the columns, and its longer end to the right."""
    polygon = polygon - polygon.mean()
    polygon = polygon * 1j * np.exp(-0.5j * np.angle(np.sum(polygon**2)))
    return polygon if np.sum(polygon.imag**3) >= 0 else -polygon


def mean_of(
    prepared: Sequence[Prepared],
    settings: Comparison,
    workers: int | None = None,
    progress: Progress = silent,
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
    best, least, converged = polygon, np.full(len(members), np.inf), False
    for _ in range(MOST_ITERATIONS):
        shapes, energies = registered(polygon, members, settings, workers, progress)
        converged = energies.sum() > least.sum() * (1 - TOLERANCE) - 1e-12
        if energies.sum() < least.sum():
            best, least = polygon, energies
        if converged:
            break
        polygon = srv.to_polygon(shapes.sum(axis=0))
        if settings.n_points is not None and not is_even(edge_srv(polygon)):
            polygon = sample(polygon, arc_lengths(polygon)[0], 0.0, len(polygon))
    size = math.exp(math.fsum(math.log(forms[0].perimeter) for forms in members) / len(members))
    best = _lying(best) if settings.rotation else best - best.mean()
    outline = to_points(best * size / arc_lengths(best)[1])
    return MeanShape(outline, bool(converged), np.sqrt(least[np.argsort(order)]))


@takes_comparison
def mean_shape(
    outlines: Iterable[ArrayLike], *, workers: int | None = None, **keywords: Any
) -> MeanShape:
    """The Karcher mean of outlines: closed, and the same for any order of them.

    For a group or a cluster, pass its outlines: `mean_shape(outlines[labels == 2])`.
    """
    settings = Comparison(**keywords)
    return mean_of(prepare_all(outlines, settings), settings, workers)


def medoid(matrix: Any) -> int:
    """The row of a distance matrix with the least total: the most typical real outline."""
    values = checked_matrix(matrix)
    if not len(values):
        raise InputError("The matrix is empty, so it has no medoid. Give at least one outline.")
    return int(values.sum(axis=1).argmin())
