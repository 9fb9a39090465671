"""The geometry of polygons as files have them: pieces, tangles and chains of pixels."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from skimage.draw import line
from skimage.measure import find_contours, points_in_poly

from ...curves.polygon import clean, signed_area, to_points
from ...errors import OutlineError
from ...outlines import traces
from ...outlines.geometry import filled
from ...outlines.label_image import EIGHT_WAYS
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from .. import limits

SHARP_TURN = 1.7  # radians. A staircase turns less than this on average, and a tangle more.
PROBED_EDGES = 32
PIXELS_A_VERTEX = 1024  # the most that is worth drawing, so that time follows a file's size

Piece = list[np.ndarray]  # an outer ring, then its holes


def area_of(ring: np.ndarray) -> float:
    return abs(signed_area(ring[:, 1] + 1j * ring[:, 0]))


def pieces_of(rings: Sequence[np.ndarray]) -> list[Piece]:
    """The usable rings, by piece, from the largest down."""
    usable, errors = [], [OutlineError("It", "has no points", "")]
    for ring in rings:
        limits.check(len(ring), limits.VERTICES, "vertices in one outline", "Simplify it.")
        try:
            usable.append(to_points(clean(ring)).copy())  # a view would keep two arrays
        except OutlineError as error:
            errors.append(error)
    if not usable:
        raise errors[-1]
    if len(usable) == 1:
        return [usable]
    pieces: list[Piece] = []
    boxes = np.empty((len(usable), 2, 2))
    for ring in sorted(usable, key=area_of, reverse=True):
        low, high = ring.min(axis=0), ring.max(axis=0)
        known = boxes[: len(pieces)]
        for at in np.flatnonzero(((known[:, 0] <= high) & (known[:, 1] >= low)).all(axis=1)):
            if points_in_poly(ring[:50], pieces[at][0]).mean() > 0.5:
                pieces[at].append(ring)
                break
        else:
            boxes[len(pieces)] = low, high
            pieces.append([ring])
    return pieces


def is_tangled(points: np.ndarray) -> bool:
    """Whether a polygon crosses itself throughout, as when its vertices are out of order."""
    corners = points[:, 1] + 1j * points[:, 0]
    edges = np.diff(corners, append=corners[0])
    turns = np.abs(np.angle(edges[1:] / edges[:-1]))
    if len(points) < 6 or (turns.mean() < SHARP_TURN and (turns > 2.5).mean() < 0.2):
        return False

    def side(start: np.ndarray, edge: np.ndarray, point: np.ndarray) -> np.ndarray:
        return np.sign((np.conj(edge) * (point - start)).imag)

    ends = np.roll(corners, -1)
    crossed = np.zeros(len(edges), bool)
    for at in np.argsort(np.abs(edges))[-PROBED_EDGES:]:
        start, edge, end = corners[at], edges[at], ends[at]
        straddles = side(start, edge, corners) * side(start, edge, ends) < 0
        straddles[[at - 1, at, (at + 1) % len(edges)]] = False
        crossed |= straddles & (side(corners, edges, start) * side(corners, edges, end) < 0)
    return bool(crossed.sum() >= max(4, len(edges) / 5))


def _blank(centres: np.ndarray) -> np.ndarray | None:
    """An empty mask of these pixels' box; None if that is far larger than they account for."""
    height, width = (int(size) + 1 for size in np.ptp(centres, axis=0))
    if height * width > min(max(2**15, PIXELS_A_VERTEX * len(centres)), 2**24):
        return None
    return np.zeros((height, width), bool)


def _round(mask: np.ndarray, corner: np.ndarray) -> np.ndarray:
    region = Region.traced(Pixels.of(0, 0, mask), mask.shape)
    if region.enclosed_area < 3:
        raise OutlineError("It", "covers fewer than 3 pixels", "")
    return traces.corners_of(region.trace) + corner


def round_mask(mask: np.ndarray, top: int, left: int) -> list[np.ndarray]:
    """A polygon along the pixels' edges for each piece and each hole of a mask."""
    contours = find_contours(np.pad(mask, 1), 0.5, fully_connected="high")
    corner = np.array([top - 1, left - 1])
    return [traces.corners_of(contour[:-1]) + corner for contour in contours]


def united(polygons: list[np.ndarray]) -> list[np.ndarray]:
    """The rings of the area that any of the polygons covers."""
    usable = [each for each in polygons if len(each) >= 3 and np.isfinite(each).all()]
    if len(usable) < 2 or any(len(each) > limits.VERTICES for each in usable):
        return polygons
    areas = [filled(each) for each in usable]
    # The order of the vertices is kept where there is nothing to unite.
    meeting = shapely.STRtree(areas).query(areas, "intersects")
    if meeting.shape[1] <= len(areas):
        return polygons
    parts = shapely.get_parts(shapely.union_all(areas))
    return list(map(shapely.get_coordinates, shapely.get_rings(parts)))


def round_chain(centres: np.ndarray) -> np.ndarray | None:
    """The polygon round the pixels that a chain of pixel centres encloses and passes through.

    None if it is so large that the chain itself is as good.
    """
    mask = _blank(centres)
    if mask is None or traces.step_count(centres) > 4 * mask.size:
        return None
    local = (centres - centres.min(axis=0)).astype(int)
    for start, end in zip(local.tolist(), np.roll(local, -1, axis=0).tolist(), strict=True):
        mask[line(*start, *end)] = True
    return _round(ndimage.binary_fill_holes(mask), centres.min(axis=0))


def is_chain(points: np.ndarray) -> bool:
    """Whether each vertex is a pixel that touches the one before."""
    steps = np.abs(np.diff(points, axis=0, append=points[:1]))
    is_whole = len(points) >= 8 and (points % 1 == 0).all()
    return bool(is_whole and steps.max() == 1 and (steps.min(axis=1) == 1).any())


def round_scanned_pixels(points: np.ndarray) -> np.ndarray | None:
    """The polygon round one object's pixels, if `points` lists them row by row; else None."""
    if len(points) < 8 or points[0, 0] % 1 or not np.isfinite(points).all() or (points % 1).any():
        return None
    if not (np.diff(points, axis=0) >= 0).all(axis=0).any() or (mask := _blank(points)) is None:
        return None
    mask[tuple((points - points.min(axis=0)).astype(int).T)] = True
    if min(mask.shape) < 3 or ndimage.label(mask, EIGHT_WAYS)[1] > 1:
        return None
    return _round(ndimage.binary_fill_holes(mask), points.min(axis=0))
