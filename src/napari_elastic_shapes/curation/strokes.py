"""What a stroke or a join makes of outlines. All points are (n, 2) rows and columns."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.ops import substring

from ..errors import InputError
from ..outlines.geometry import boundary_of, filled, pieces_of

OVERSHOOT = 0.35  # the share of a stroke that may run on beyond the outline, at either end


def checked_stroke(stroke: ArrayLike) -> shapely.LineString:
    try:
        points = np.asarray(stroke, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("The stroke is not a list of points. Give (n, 2) rows and columns.")
    if len(np.unique(points, axis=0)) < 2:
        raise InputError("The stroke is only a dot. Drag it along where the outline should go.")
    return shapely.remove_repeated_points(shapely.LineString(points))


def _lengthened(stroke: shapely.LineString, by: float) -> shapely.LineString:
    """A hand seldom stops exactly on the outline."""
    points = np.array(stroke.coords)
    near_ends = shapely.line_interpolate_point(stroke, [0.15, 0.85], normalized=True)
    headings = points[[0, -1]] - shapely.get_coordinates(near_ends)
    beyond = points[[0, -1]] + by * headings / (np.hypot(*headings.T)[:, None] + 1e-12)
    return shapely.LineString([beyond[0], *points, beyond[1]])


def cut_apart(
    points: np.ndarray, stroke: shapely.LineString, slack: float, least_area: float
) -> list[np.ndarray]:
    """The parts into which a stroke divides an outline. Crumbs stay with a part."""
    area = filled(points)
    lines = shapely.union_all([area.boundary, _lengthened(stroke, slack)])
    faces = pieces_of(shapely.polygonize(shapely.get_parts(lines)))
    faces = [face for face in faces if area.contains(face.representative_point())]
    parts = [face for face in faces if face.area >= least_area]
    return with_crumbs(parts, faces[len(parts) :])


def with_crumbs(parts: list[shapely.Polygon], crumbs: list[shapely.Polygon]) -> list[np.ndarray]:
    """The parts' boundaries, after each crumb has joined the part that it lies along most."""
    for crumb in crumbs if parts else ():
        seams = [crumb.boundary.intersection(part.boundary).length for part in parts]
        host = int(np.argmax(seams))
        parts[host] = pieces_of(parts[host].union(crumb))[0]
    return [boundary_of(part) for part in parts]


def _trimmed(stroke: shapely.LineString, ring: shapely.LineString) -> shapely.LineString:
    crossings = shapely.points(shapely.get_coordinates(stroke.intersection(ring)))
    shares = shapely.line_locate_point(stroke, crossings, normalized=True)
    start = min(shares[shares < OVERSHOOT], default=0.0)
    end = max(shares[shares > 1 - OVERSHOOT], default=1.0)
    return substring(stroke, start, end, normalized=True)


def with_stretch_replaced(
    points: np.ndarray, stroke: shapely.LineString, slack: float
) -> np.ndarray | None:
    """The outline with the stroke in place of the stretch between the stroke's ends.

    Of the two such stretches, the one goes whose loss changes the cell less. None if the stroke
    does not begin and end within `slack` of the outline.
    """
    ring = shapely.LineString([*points, points[0]])
    line = np.array(_trimmed(stroke, ring).coords)
    ends = shapely.points(line[[0, -1]])
    if shapely.distance(ends, ring).max() > slack:
        return None
    start, end = shapely.line_locate_point(ring, ends)
    if start > end:
        line, start, end = line[::-1], end, start
    between = np.array(substring(ring, start, end).coords)
    around = [*substring(ring, end, ring.length).coords, *substring(ring, 0, start).coords]
    before = filled(points)
    options = [
        piece
        for vertices in (np.vstack([line, between[::-1]]), np.vstack([line, around]))
        for piece in pieces_of(filled(vertices))[:1]
    ]
    best = max(options, key=lambda option: before.intersection(option).area, default=None)
    return None if best is None else boundary_of(best)


def joined(outlines: Sequence[np.ndarray], seam: float, widest_gap: float) -> np.ndarray | None:
    """One outline round several, with slits of about `seam` closed. None if they lie too far."""
    areas = [pieces_of(filled(points))[0] for points in outlines]
    union = shapely.union_all(areas)
    if len(pieces_of(union.buffer(widest_gap / 2))) > 1:
        return None
    for radius in seam * 2.0 ** np.arange(10):
        closed = pieces_of(
            union.buffer(radius, quad_segs=4).buffer(-radius, quad_segs=4).union(union)
        )
        if all(closed[0].contains(area.representative_point()) for area in areas):
            return boundary_of(closed[0])
    return None
