"""Checking, cleaning and measuring one polygon.

Inside the package a polygon is often a complex array, row + 1j * column.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import OutlineError

SAME_POINT = 1e-9  # as a share of the polygon's extent
FLAT = 1e-7


def to_complex(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def to_points(polygon: np.ndarray) -> np.ndarray:
    return np.array(polygon, complex, order="C")[..., None].view(float)


def mirrored(polygon: np.ndarray) -> np.ndarray:
    """The left-right mirror image about column 0."""
    return polygon.conjugate()


def edges(polygon: np.ndarray) -> np.ndarray:
    return np.concatenate([polygon[1:], polygon[:1]]) - polygon


def perimeter(polygon: np.ndarray) -> float:
    return float(np.abs(edges(polygon)).sum())


def signed_area(polygon: np.ndarray) -> float:
    """Positive for a polygon that runs counter-clockwise on screen."""
    return float(((polygon - polygon[0]).conjugate() * edges(polygon)).imag.sum() / 2)


def along(polygon: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Points of a closed complex polygon at positions in vertex units."""
    return np.interp(positions, np.arange(len(polygon)), polygon, period=len(polygon))


def nearest_positions(polygon: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each complex point, the position in vertex units at which the polygon is nearest."""
    sides, offsets = edges(polygon), points[:, None] - polygon
    shares = np.clip((offsets / sides).real, 0, 1)
    nearest = np.abs(offsets - shares * sides).argmin(axis=1)
    return nearest + shares[np.arange(len(points)), nearest]


def arc_shares(polygon: np.ndarray) -> np.ndarray:
    """The share of the perimeter before each vertex, and then 1."""
    arc = np.append(0, np.cumsum(np.abs(edges(polygon))))
    return arc / arc[-1]


def sample(polygon: np.ndarray, start: float, count: int) -> np.ndarray:
    """`count` points at equal steps along a complex polygon, from a share of its perimeter."""
    shares = (start + np.arange(count) / count) % 1
    return np.interp(shares, arc_shares(polygon), np.append(polygon, polygon[0]))


def evenly_spaced(points: np.ndarray, count: int) -> np.ndarray:
    """A complex counter-clockwise polygon with `count` nodes at equal steps along `points`."""
    polygon = to_complex(points)
    if signed_area(polygon) < 0:
        polygon = polygon[::-1]
    return sample(polygon, 0, count)


def restarted(points: np.ndarray, start: float) -> np.ndarray:
    """The same (n, 2) polygon from position `start`, which adds a vertex if it is on an edge."""
    later_vertices = len(points) - 1 if start % 1 == 0 else len(points)
    positions = np.append(start, np.floor(start) + 1 + np.arange(later_vertices))
    return to_points(along(to_complex(points), positions))


def ellipse(centre: np.ndarray, one_axis: np.ndarray, other_axis: np.ndarray) -> np.ndarray:
    """(256, 2) points of the ellipse with these conjugate half-axes."""
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)[:, None]
    return centre + np.cos(angles) * one_axis + np.sin(angles) * other_axis


def from_shape(shape_type: str, vertices: np.ndarray, name: str) -> np.ndarray:
    """The outline of a shape as napari stores it: an ellipse is the corners of its box."""
    if shape_type == "ellipse" and len(vertices) == 4:
        sides = np.diff(vertices[:3], axis=0) / 2
        return ellipse(vertices.mean(axis=0), sides[0], sides[1])
    if shape_type == "line" or (shape_type == "path" and (vertices[0] != vertices[-1]).any()):
        raise OutlineError(name, "is an open line", "Draw it as a polygon.")
    return vertices


def _numbers(outline: ArrayLike, name: str) -> np.ndarray:
    try:
        given = np.asarray(outline)
        if given.dtype.kind not in "iufO":
            raise TypeError
        points = given.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise OutlineError(
            name, "is not an array of real numbers", "Give (n, 2) rows and columns."
        ) from None
    if points.ndim == 3 and points.shape[1:] == (1, 2):  # as OpenCV gives it
        points = points[:, 0]
    if points.size == 0:
        return points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        sideways = points.ndim == 2 and points.shape[0] == 2
        remedy = "Transpose it to (n, 2)." if sideways else "Give (n, 2) rows and columns."
        raise OutlineError(name, f"has shape {points.shape}", remedy)
    return points


def clean(outline: ArrayLike, name: str = "The outline") -> np.ndarray:
    """A new complex polygon without repeated consecutive vertices, in the order given."""
    points = _numbers(outline, name)
    # On so few values, `count_nonzero` takes a third of the time of `all` or `max`.
    if np.count_nonzero(np.isfinite(points)) < points.size:
        raise OutlineError(name, "has NaN or infinite coordinates", "Remove those points.")
    polygon = np.array(points, order="C").view(complex)[:, 0] + 0j  # which leaves no -0.0
    if len(polygon) >= 3:
        spokes = polygon - polygon[0]
        longest = spokes[np.abs(spokes).argmax()]
        distinct = np.abs(edges(polygon)) > SAME_POINT * abs(longest)
        if np.count_nonzero(distinct) < len(polygon):
            # Keep the first of each run, so that the polygon still starts where it did.
            keep = np.concatenate([[True], distinct[:-1]])
            if not distinct[-1] and distinct.any():
                keep[np.flatnonzero(keep)[-1]] = False
            polygon = polygon[keep]
    if len(polygon) < 3:
        raise OutlineError(name, "has fewer than 3 distinct points", "Add points or remove it.")
    if not np.count_nonzero(np.abs((spokes / longest).imag) >= FLAT):
        cause = "all its points on a line"
        if len(np.unique(polygon)) < 3:
            cause = "fewer than 3 distinct points"
        raise OutlineError(name, f"has {cause}", "Draw it with some width or remove it.")
    return polygon
