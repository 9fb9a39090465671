"""The outlines between two outlines of one cell."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import ndimage

from ..curves.elastic import Match, match_prepared
from ..curves.polygon import along, clean, to_complex, to_points
from ..curves.prepare import prepare
from ..errors import InputError
from ..outlines.geometry import boundary_of, filled, pieces_of
from ..public import public
from ..settings import Comparison
from .bodies import Bodies

UNTURNED = Comparison(rotation=False, smoothing=0.5)
POINTS = 200
# The more two outlines differ, the less is known of the details halfway. So those are smoothed,
# over this many of the cell's half widths for each unit of elastic distance.
BLUR = 0.8
CLEARLY_TURNED = 0.4  # the distance after turning, over the distance before


def _match(a: np.ndarray, b: np.ndarray) -> Match:
    return match_prepared(
        prepare(to_points(a), UNTURNED), prepare(to_points(b), UNTURNED), UNTURNED
    )


def _matched(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Points of a and of b that belong together, and the elastic distance.

    A free rotation would often take head for tail. So b is only turned to lie along a, by less
    than a right angle, and only if that makes it fit far better.
    """
    (down, both), (_, across) = Bodies.of([to_points(a), to_points(b)]).spreads.transpose(1, 2, 0)
    axes = down - across + 2j * both
    turn = np.exp(0.5j * np.angle(axes[0] * axes[1].conjugate()))
    found, turned = _match(a, b), _match(a, b * turn)
    if turned.distance < CLEARLY_TURNED * found.distance:
        found = turned
    else:
        turn = 1
    way = found.matching.sum(axis=1)
    steps = np.linspace(way[0], way[-1], POINTS, endpoint=False)
    on_a, on_b = (np.interp(steps, way, positions) for positions in found.matching.T)
    return along(to_complex(found.a), on_a), along(to_complex(found.b), on_b) / turn, found.distance


def _simple(area: shapely.Geometry) -> shapely.Polygon:
    return shapely.Polygon(pieces_of(area)[0].exterior)


def _with_area(polygon: shapely.Polygon, area: float) -> shapely.Polygon:
    """Grown or shrunk alike all round, unless that would break it. Then it is scaled."""
    pieces = pieces_of(polygon.buffer((area - polygon.area) / polygon.length, quad_segs=2))
    if len(pieces) == 1:
        polygon = _simple(pieces[0])
    centre = np.array(polygon.centroid.coords[0])
    return shapely.Polygon((boundary_of(polygon) - centre) * (area / polygon.area) ** 0.5 + centre)


@public
def interpolate_outlines(a: ArrayLike, b: ArrayLike, fractions: ArrayLike) -> list[np.ndarray]:
    """Find the outlines on the way from outline a to outline b, where these lie in the image.

    Points that match elastically move from a to b, while the cell turns and its area changes
    evenly. The two need not overlap.

    Parameters
    ----------
    a, b : (n, 2) array_like
        Outlines as rows and columns, such as those of one cell in two frames or slices.
    fractions : list of float
        How far along the way each outline is to lie, from 0 at a to 1 at b.

    Returns
    -------
    outlines : list of (m, 2) ndarray
        A polygon that does not cross itself, for each fraction.

    See Also
    --------
    geodesic : The shapes on the way, apart from their place and size.

    Examples
    --------
    >>> square = np.array([[0, 0], [0, 10], [10, 10], [10, 0]])
    >>> (middle,) = interpolate_outlines(square, square + [0, 40], [0.5])
    >>> [middle.min(axis=0).round().tolist(), middle.max(axis=0).round().tolist()]
    [[-0.0, 20.0], [10.0, 30.0]]
    """
    ends = clean(a, "Outline a"), clean(b, "Outline b")
    try:
        shares = np.atleast_1d(np.asarray(fractions, float))
    except (TypeError, ValueError):
        shares = np.array([np.nan])
    if shares.ndim > 1 or not ((shares >= 0) & (shares <= 1)).all():
        raise InputError(f"fractions is {fractions!r}. Give a list of numbers from 0 to 1.")
    areas = [filled(to_points(polygon)) for polygon in ends]
    start, end, distance = _matched(*ends)
    half_width = min(2 * area.area / area.length**2 for area in areas) * POINTS  # in points
    centres = start.mean(), end.mean()
    start, end = start - centres[0], end - centres[1]
    angle = np.angle(np.vdot(start, end))
    outlines = []
    for share in shares.tolist():
        if share in (0, 1):
            outlines.append(boundary_of(_simple(areas[int(share)])))
            continue
        points = ((1 - share) * start + share * end / np.exp(1j * angle)) * np.exp(
            1j * share * angle
        )
        points = to_points(points + (1 - share) * centres[0] + share * centres[1])
        blur = 4 * share * (1 - share) * BLUR * distance * half_width
        points = ndimage.gaussian_filter1d(points, blur + 1e-9, axis=0, mode="wrap")
        area = (1 - share) * areas[0].area + share * areas[1].area
        outlines.append(boundary_of(_with_area(_simple(filled(points)), area)))
    return outlines
