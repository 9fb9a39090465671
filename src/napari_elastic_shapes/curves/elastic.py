"""The elastic metric: the start, rotation and warp that best match two square-root velocities."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..public import public
from ..settings import Comparison
from .fit import Fit, angle_of, checked_points, distance_from, precedence
from .kernels.warps import Warp, edge_srv, global_energies, global_warp
from .packed import PackedCurves
from .polygon import along, nearest_positions, restarted, to_complex, to_points
from .prepare import Curve, Prepared
from .slow_searches import exhaustive_warp, local_warp, pulled_back

SEARCHES = {"global": global_warp, "local": local_warp, "exhaustive": exhaustive_warp}


@dataclass(frozen=True, eq=False)
class Match(Fit):
    """The best elastic matching of outline b to outline a.

    Attributes
    ----------
    distance : float
        The exact energy of `matching`, as a distance, with any size term.
    rotation : float
        Radians that turn `.b` onto `.a`, counter-clockwise on screen.
    reflected : bool
        Whether `.b` is the left-right mirror image of the outline given.
    a : (n, 2) ndarray
        The first polygon as compared: counter-clockwise, in its outline's frame.
    b : (m, 2) ndarray
        The second polygon as compared.
    matching : (k, 2) ndarray
        Positions along `.a` and `.b` in vertex units (2.5 is the middle of edge 2), joined by
        straight lines. Both columns never decrease and cover one lap.
    """

    distance: float
    a: np.ndarray = field(repr=False)
    b: np.ndarray = field(repr=False)
    matching: np.ndarray = field(repr=False)

    @public
    def follow(self, points: ArrayLike) -> np.ndarray:
        """Find where points of outline a lie on outline b.

        Parameters
        ----------
        points : (..., 2) array_like
            Rows and columns in a's frame. Each stands for the nearest point of a's outline.

        Returns
        -------
        followed : (..., 2) ndarray
            The points of b's outline that they match, in b's frame.

        Examples
        --------
        >>> import napari_elastic_shapes as es
        >>> triangle = np.array([[1, 1], [5, 1], [1, 4]])
        >>> es.match(triangle, 2 * triangle + 10, n_points=None).follow([5, 1]).round().tolist()
        [20.0, 12.0]
        """
        given = checked_points(points)
        on_a = nearest_positions(to_complex(self.a), to_complex(given).ravel())
        return self._in_place(on_a).reshape(given.shape)

    def _on_b(self, on_a: np.ndarray) -> np.ndarray:
        """Positions along b, in vertex units, from those along a."""
        first = self.matching[0, 0]
        return np.interp((on_a - first) % len(self.a) + first, *self.matching.T)

    def _in_place(self, on_a: np.ndarray) -> np.ndarray:
        """The points that positions along a match, where outline b itself lies."""
        points = to_points(along(to_complex(self.b), self._on_b(on_a)))
        return points * [1, -1] if self.reflected else points


def find_warp(a: Curve, b: Curve, settings: Comparison) -> Warp:
    return SEARCHES[settings.search](a.nodes, a.start, b.nodes, b.start, settings.rotation)


def _corners(warp: Warp, laps: tuple[int, int]) -> np.ndarray:
    """The warp as a path of positions along both polygons, without repeated points."""
    start = np.array([warp.start_a, warp.start_b])
    corners = np.minimum(start + np.cumsum(warp.shares, axis=0), warp.edges + 1)
    corners = np.clip(np.maximum(corners, warp.edges), start, start + laps)
    corners = np.vstack([start, corners[:-1], start + laps])
    return corners[np.append(True, np.diff(corners, axis=0).any(axis=1))]


def _flipped(points: np.ndarray) -> np.ndarray:
    """The mirror image, still counter-clockwise: position u along it was -u before."""
    return np.roll(points[::-1], 1, axis=0) * [1, -1]


def match_prepared(a: Prepared, b: Prepared, settings: Comparison) -> Match:
    swapped = precedence(b) < precedence(a)
    first, second = (b, a) if swapped else (a, b)
    if precedence(a) == precedence(b):
        settings = Comparison(rotation=settings.rotation, size_weight=settings.size_weight)
    warps = [find_warp(first[0], form, settings) for form in second]
    reflected = warps[-1].energy < warps[0].energy
    form = 1 if reflected else 0
    warp = warps[form]
    first_points = first[0].placed()
    second_points = second[form].placed()
    laps = len(first_points), len(second_points)
    matching = _corners(warp, laps)
    if swapped and reflected:  # a's mirror image fitted b, so a fits b's
        first_points = _flipped(first_points)
        second_points = _flipped(second_points)
        matching = -matching[::-1]
        matching = matching - np.floor(matching[0] / laps) * laps
    if swapped:
        matching = matching[:, ::-1].copy()
    return Match(
        rotation=angle_of(warp.turn, swapped, reflected),
        reflected=reflected,
        _curves=(a[0], b[0]),
        distance=distance_from(warp.energy, a[0], b[0], settings),
        a=second_points if swapped else first_points,
        b=first_points if swapped else second_points,
        matching=matching,
    )


def b_on_a(found: Match) -> np.ndarray:
    """`found.b`, turned, scaled and moved onto `found.a`."""
    return found.apply(found.b * [1, -1] if found.reflected else found.b)


def energies(curves: PackedCurves, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    settings = curves.settings
    if settings.search == "global":
        return global_energies(
            curves.nodes,
            curves.bounds,
            curves.starts,
            first,
            second,
            settings.rotation,
            curves.most_nodes,
        )
    return np.array([find_warp(a, b, settings).energy for a, b in curves.pairs(first, second)])


def warped_onto(
    target: Curve, others: Sequence[Curve], settings: Comparison
) -> tuple[np.ndarray, np.ndarray]:
    """Each one's SRV, turned and warped onto the target's edges; and each one's energy."""
    pulled = np.zeros((len(others), len(target.nodes)), complex)
    if settings.search == "global":
        curves = PackedCurves([(each,) for each in (target, *others)], settings)
        pairs = np.zeros(len(others), np.int64), np.arange(1, len(others) + 1, dtype=np.int64)
        packed = curves.nodes, curves.bounds, curves.starts
        return pulled, global_energies(
            *packed, *pairs, settings.rotation, curves.most_nodes, pulled
        )
    warps = [find_warp(target, other, settings) for other in others]
    for row, (warp, other) in enumerate(zip(warps, others, strict=True)):
        pulled[row] = warp.turn * pulled_back(edge_srv(other.nodes), warp, len(target.nodes))
    return pulled, np.array([warp.energy for warp in warps])


def aligned(reference: Prepared, other: Prepared, settings: Comparison) -> tuple[np.ndarray, float]:
    found = match_prepared(reference, other, settings)
    on_a, on_b = found.matching.T
    # A matching that starts after the first node comes to it a lap later.
    first_node = len(found.a) if on_a[0] else 0
    return restarted(b_on_a(found), np.interp(first_node, on_a, on_b)), found.distance


def seconds_a_pair(nodes: float, settings: Comparison) -> float:
    if settings.search == "exhaustive":
        return 6e-8 * nodes**3
    return (1.3e-6 if settings.search == "global" else 1e-5) * nodes
