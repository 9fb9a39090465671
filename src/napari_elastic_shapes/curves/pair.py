"""Compare two outlines: `align`, `match` and `distance`."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..settings import Comparison, takes_comparison
from . import rigid
from .curve_set import CurveSet, find_warp, precedence, with_size
from .kernels.offgrid import Warp
from .polygon import mirrored, perimeter, to_complex, to_points
from .prepare import Curve, Prepared, prepare


@dataclass(frozen=True, eq=False)
class _Fit:
    rotation: float
    reflected: bool
    _curves: tuple[Curve, Curve] = field(repr=False)

    def apply(self, points: ArrayLike) -> np.ndarray:
        """Carry (..., 2) points from b's frame onto a's: mirrored, turned, scaled and moved."""
        given = np.asarray(points, float)
        if given.shape[-1:] != (2,):
            raise InputError(f"The points have shape {given.shape}. Give (n, 2) rows and columns.")
        a, b = (curve.nodes * curve.perimeter for curve in self._curves)
        moved = to_complex(given) - self._curves[1].centre - b.mean()
        moved = mirrored(moved) if self.reflected else moved
        moved = moved * np.exp(1j * self.rotation) * perimeter(a) / perimeter(b)
        return to_points(moved + a.mean() + self._curves[0].centre)


@dataclass(frozen=True, eq=False)
class Alignment(_Fit):
    """The best rigid fit of outline b onto outline a.

    Attributes:
        rotation: Radians that turn b onto a, from the row axis towards the column axis,
            which is counter-clockwise on screen.
        reflected: Whether b is mirrored left to right before it is turned.
        start: The point of b that meets a's first vertex, as a share of b's perimeter from
            its own first vertex, in the order given.
        error: Root mean square gap between the aligned outlines at unit perimeter. It is the
            distance under `metric="rigid"`.
    """

    start: float
    error: float


@dataclass(frozen=True, eq=False)
class Match(_Fit):
    """The best elastic matching of outline b to outline a.

    Attributes:
        distance: The exact energy of `matching`, as a distance, with any size term.
        rotation: Radians that turn `.b` onto `.a`, counter-clockwise on screen.
        reflected: Whether `.b` is the left-right mirror image of the outline given.
        a: (n, 2) the first polygon as compared: counter-clockwise, in its outline's frame.
        b: (m, 2) the second polygon as compared.
        matching: (k, 2) positions along `.a` and `.b` in vertex units (2.5 is the middle of
            edge 2), joined by straight lines. Both columns never decrease and cover one lap.
    """

    distance: float
    a: np.ndarray = field(repr=False)
    b: np.ndarray = field(repr=False)
    matching: np.ndarray = field(repr=False)


def _distance(energy: float, a: Curve, b: Curve, settings: Comparison) -> float:
    log_ratio = math.log(a.perimeter) - math.log(b.perimeter)
    return float(with_size(np.array(energy), np.array(log_ratio), settings))


def _angle(turn: complex, swapped: bool, reflected: bool) -> float:
    # Swapping a pair reverses its turn, and so does mirroring both of its curves.
    return float(np.angle(turn.conjugate() if swapped and not reflected else turn)) + 0.0


def _corners(warp: Warp, laps: tuple[int, int]) -> np.ndarray:
    start = np.array([warp.start_a, warp.start_b])
    corners = np.minimum(start + np.cumsum(warp.shares, axis=0), warp.edges + 1)
    corners = np.clip(np.maximum(corners, warp.edges), start, start + laps)
    corners = np.vstack([start, corners[:-1], start + laps])
    return corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]


def _flipped(points: np.ndarray) -> np.ndarray:
    """The mirror image, still counter-clockwise: position u along it was -u before."""
    return np.roll(points[::-1], 1, axis=0) * [1, -1]


def align_prepared(a: Prepared, b: Prepared, settings: Comparison) -> Alignment:
    swapped = precedence(b) < precedence(a)
    first, second = (b, a) if swapped else (a, b)
    fits = [rigid.fit(first[0], form, settings.rotation) for form in second]
    reflected = fits[-1][-1] < fits[0][-1]
    on_second, on_first, turn, energy = fits[reflected]
    if precedence(a) == precedence(b):
        energy = 0.0
    return Alignment(
        _angle(turn, swapped, reflected),
        reflected,
        (a[0], b[0]),
        start=on_first if swapped else on_second,
        error=_distance(energy, a[0], b[0], settings),
    )


def match_prepared(a: Prepared, b: Prepared, settings: Comparison) -> Match:
    swapped = precedence(b) < precedence(a)
    first, second = (b, a) if swapped else (a, b)
    if precedence(a) == precedence(b):
        settings = Comparison(rotation=settings.rotation, size_weight=settings.size_weight)
    warps = [find_warp(first[0], form, settings) for form in second]
    reflected = warps[-1].energy < warps[0].energy
    warp = warps[reflected]
    one, other = first[0].placed(), second[reflected].placed()
    laps = len(one), len(other)
    matching = _corners(warp, laps)
    if swapped and reflected:  # a's mirror image fitted b, so a fits b's
        one, other, matching = _flipped(one), _flipped(other), -matching[::-1]
        matching = matching - np.floor(matching[0] / laps) * laps
    if swapped:
        one, other, matching = other, one, matching[:, ::-1].copy()
    return Match(
        _angle(warp.turn, swapped, reflected),
        reflected,
        (a[0], b[0]),
        distance=_distance(warp.energy, a[0], b[0], settings),
        a=one,
        b=other,
        matching=matching,
    )


def _prepare_pair(a: ArrayLike, b: ArrayLike, settings: Comparison) -> tuple[Prepared, Prepared]:
    return prepare(a, settings, "Outline a"), prepare(b, settings, "Outline b")


@takes_comparison
def align(a: ArrayLike, b: ArrayLike, **keywords: Any) -> Alignment:
    """Find the start and rotation that fit outline b onto outline a, in O(N log N).

    Outlines are (n, 2) rows and columns, in either direction, closed or not.

    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> align(square, 3 * square + 7).error < 1e-6
    True
    """
    settings = Comparison(**keywords)
    return align_prepared(*_prepare_pair(a, b, settings), settings)


@takes_comparison
def match(a: ArrayLike, b: ArrayLike, **keywords: Any) -> Match:
    """Find the start, rotation and warp that match outline b to outline a elastically.

    Outlines are (n, 2) rows and columns, in either direction, closed or not.
    """
    settings = Comparison(**keywords)
    return match_prepared(*_prepare_pair(a, b, settings), settings)


@takes_comparison
def distance(a: ArrayLike, b: ArrayLike, *, metric: str = "elastic", **keywords: Any) -> float:
    """The shape distance between two (n, 2) outlines: 0 for the same shape.

    The elastic distance is the L2 distance between the unit-norm square-root velocities,
    minimised over start, rotation and warp.

    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> round(distance(square, square * [1, 3], smoothing=0, n_points=None), 2)
    0.26
    """
    settings = Comparison(metric=metric, **keywords)
    curves = CurveSet(_prepare_pair(a, b, settings), settings)
    return float(curves.distances(np.array([0]), np.array([1]))[0])
