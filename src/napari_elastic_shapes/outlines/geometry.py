"""Normals, turns and areas. A complex polygon is row + 1j * column, along the last axis."""

from collections.abc import Sequence

import numpy as np
import shapely

from .outline import Outline, linears_of, sizes_of


def directions(vectors: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(vectors))


def outward(nodes: np.ndarray, reach: int = 1) -> np.ndarray:
    """Unit normals of a counter-clockwise polygon, from the nodes `reach` before and after."""
    return -1j * directions(np.roll(nodes, -reach, -1) - np.roll(nodes, reach, -1))


def turning(nodes: np.ndarray, reach: int = 1) -> np.ndarray:
    """The angle by which such a polygon turns at each node. It is negative in a notch."""
    return np.angle(
        (np.roll(nodes, -reach, -1) - nodes) * np.conj(nodes - np.roll(nodes, reach, -1))
    )


def radius_in_pixels(outline: Outline) -> float:
    """Twice the area over the perimeter: a disc's radius, and about a rod's width."""
    return float(radii_in_pixels([outline])[0])


def radii_in_pixels(outlines: Sequence[Outline]) -> np.ndarray:
    areas, perimeters = sizes_of(outlines).T
    return 2 * areas / perimeters / np.abs(np.linalg.det(linears_of(outlines))) ** 0.5


def pieces_of(geometry: shapely.Geometry) -> list[shapely.Polygon]:
    """The polygons in any geometry, largest first."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]
    return sorted(polygons, key=lambda part: -part.area)


def filled(points: np.ndarray) -> shapely.Geometry:
    """The area within an outline, even if that touches or crosses itself."""
    polygon = shapely.Polygon(points)
    if polygon.is_valid:
        return polygon
    return shapely.MultiPolygon(pieces_of(shapely.make_valid(polygon)))


def boundary_of(polygon: shapely.Polygon) -> np.ndarray:
    """(n, 2) vertices of the outer boundary."""
    return np.array(polygon.exterior.coords)[:-1]
