"""What several measures of shape share, worked out once for many outlines."""

import cmath
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from ..curves.polygon import edges, to_complex, to_points
from ..outlines.outline import Outline
from ..outlines.traces import corners_of
from .profile import Smoothed, at_equal_steps

FINE, MEDIUM, COARSE = 1 / 128, 1 / 48, 1 / 20  # smoothing, as a share of the perimeter
FINEST_SMOOTHING = 1.5  # pixels; below that, the profile would measure their staircase


def _moments(polygon: np.ndarray) -> tuple[complex, float, complex]:
    """Of the points z in a complex polygon: their mean and, about it, those of |z|² and z²."""
    here = polygon - polygon.mean()
    following = np.roll(here, -1)
    weights = (here.conj() * following).imag
    if abs(weights.sum()) > 1e-6 * np.abs(weights).sum():
        weights = weights / weights.sum()
    else:  # its loops cancel
        weights = np.abs(weights) / np.abs(weights).sum()
    corners = np.array([here, following, here + following])
    centre = weights @ corners[2] / 3
    spread = (np.abs(corners) ** 2).sum(axis=0) @ weights / 12 - abs(centre) ** 2
    squares = (corners**2).sum(axis=0) @ weights / 12 - centre**2
    return centre + polygon.mean(), spread, squares


def axes_of(polygon: np.ndarray) -> tuple[float, float]:
    """The standard deviations of a complex polygon's area along its long and short axes."""
    _, spread, squares = _moments(polygon)
    bias = abs(squares)
    long = max(spread + bias, bias) / 2
    return np.sqrt(long), np.sqrt(max((spread - bias) / 2, 1e-12 * long))


def _pose(outline: Outline) -> tuple[complex, float]:
    """Those of its pixels, if it has any, and not of their smoothed outline."""
    if outline._derived.pose is None:
        boundary = outline.pixels if outline.trace is None else corners_of(outline.trace)
        centre, _, squares = _moments(to_complex(boundary @ outline.linear.T))
        outline._derived.pose = centre, cmath.phase(squares) / 2
    return outline._derived.pose


def _length_and_width(polygon: shapely.Polygon) -> tuple[float, float]:
    """Of a convex polygon, from the vertex that lies opposite each edge."""
    corners = to_complex(shapely.get_coordinates(polygon))[:-1]
    hull = corners if shapely.is_ccw(polygon.exterior) else corners[::-1]
    sides = edges(hull)
    angles = np.unwrap(np.angle(sides))
    turned = np.append(angles, angles + 2 * np.pi)
    opposite = hull[np.searchsorted(turned, angles + np.pi) % len(hull)]
    width = ((opposite - hull) * sides.conj() / np.abs(sides)).imag.min()
    length = np.abs([opposite - hull, opposite - hull - sides]).max()
    return length, width


def finest_share(outline: Outline) -> float:
    """The least smoothing, as a share of the perimeter, at which the outline shows shape.

    A polygon that was not traced from pixels resolves about as much as the gaps between its
    vertices. One of few vertices is taken as it is drawn, down to the medium scale.
    """
    perimeter = outline.sizes["perimeter"]
    if outline.trace is not None:
        return FINEST_SMOOTHING * np.linalg.norm(outline.linear, 2) / perimeter
    gap = np.median(np.abs(edges(to_complex(outline.points))))
    return min(FINEST_SMOOTHING * gap / perimeter, MEDIUM)


class Geometry:
    """Some outlines, in physical units. Each array has a row for each of them."""

    def __init__(self, outlines: Sequence[Outline]) -> None:
        self.outlines = outlines
        self.areas = np.array([outline.sizes["area"] for outline in outlines])
        self.perimeters = np.array([outline.sizes["perimeter"] for outline in outlines])
        self._smoothed: dict[float, Smoothed] = {}

    @cached_property
    def points(self) -> list[np.ndarray]:
        return [outline.points - outline.points[0] for outline in self.outlines]

    @cached_property
    def centroids(self) -> np.ndarray:
        """As row + 1j * column."""
        return np.array([_pose(outline)[0] for outline in self.outlines], complex)

    @cached_property
    def centroids_in_pixels(self) -> np.ndarray:
        linears = np.reshape([outline.linear for outline in self.outlines], (-1, 2, 2))
        return np.linalg.solve(linears, to_points(self.centroids)[..., None])[..., 0]

    @cached_property
    def orientations(self) -> np.ndarray:
        """The angle from the rows' axis to the long axis, as scikit-image has it."""
        return np.array([_pose(outline)[1] for outline in self.outlines])

    @cached_property
    def hulls(self) -> np.ndarray:
        """The convex hulls, as shapely's polygons."""
        return shapely.convex_hull([shapely.linestrings(points) for points in self.points])

    @cached_property
    def feret_diameters(self) -> np.ndarray:
        """The largest and the smallest."""
        return np.array([_length_and_width(hull) for hull in self.hulls])

    @cached_property
    def axes(self) -> np.ndarray:
        """The long and the short one."""
        return np.array([axes_of(to_complex(points)) for points in self.points])

    @cached_property
    def finest_shares(self) -> np.ndarray:
        return np.array([finest_share(outline) for outline in self.outlines])

    @cached_property
    def _spectra(self) -> np.ndarray:
        # Smoothing by pixels would take more from a small cell's bumps than from a large one's.
        boundaries = [outline.unsmoothed @ outline.linear.T for outline in self.outlines]
        return np.fft.fft(at_equal_steps(boundaries))

    def smoothed(self, share: float) -> Smoothed:
        if share not in self._smoothed:
            self._smoothed[share] = Smoothed(self._spectra, share)
        return self._smoothed[share]
