"""One step of a moving edge: where each of its points came from, and what area it swept.

A place on an outline is a share of its perimeter, which counts on past 1 in the next lap.
"""

from functools import cached_property

import numpy as np
from scipy import ndimage

from ..curves.elastic import match_prepared
from ..curves.kernels.in_order import nearest_in_order
from ..curves.polygon import arc_shares, perimeter, signed_area, to_complex, to_points
from ..curves.prepare import prepare
from ..outlines.geometry import outward
from ..settings import Comparison

NODES = 100  # on which two outlines are matched, however many are reported
FINER = 4  # places on the earlier outline, for each node
EVENING = 2.0  # nodes over which the stretching of the edge is evened out
FAR = 0.15  # of a cell's half width. An edge that moves further is matched elastically
UNTURNED = Comparison(n_points=None, rotation=False)
SHARES = np.arange(NODES) / NODES


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first.conjugate() * second).imag


class Edge:
    """An outline that runs counter-clockwise from its top."""

    def __init__(self, points: np.ndarray) -> None:
        polygon = to_complex(points)
        area = signed_area(polygon)
        polygon = polygon if area > 0 else polygon[::-1]
        polygon = np.roll(polygon, -np.lexsort((polygon.imag, polygon.real))[0])
        self.area, self.perimeter = abs(area), perimeter(polygon)
        self._shares, self._closed = arc_shares(polygon), np.append(polygon, polygon[0])

    def at(self, shares: np.ndarray) -> np.ndarray:
        return np.interp(shares % 1, self._shares, self._closed)

    @cached_property
    def nodes(self) -> np.ndarray:
        return self.at(SHARES)

    def area_up_to(self, shares: np.ndarray, origin: complex) -> np.ndarray:
        """What a ray from `origin` sweeps as it follows the outline from its top."""
        spokes = self._closed - origin
        areas = np.append(0, np.cumsum(_cross(spokes[:-1], spokes[1:]))) / 2
        return np.interp(shares % 1, self._shares, areas) + (shares // 1) * areas[-1]


def _nearest(earlier: Edge, later: Edge) -> np.ndarray:
    places = FINER * NODES
    curve = earlier.at(np.arange(places) / places)
    # The lap begins where the two edges are closest and face the same way.
    facing = (outward(later.nodes)[:, None] * outward(earlier.nodes).conjugate()).real
    gaps = np.abs(later.nodes[:, None] - earlier.nodes) + later.perimeter * (facing < 0.5)
    first, near = divmod(int(gaps.argmin()), NODES)
    around = FINER * near + np.arange(-FINER, FINER + 1)
    start = int(around[np.abs(curve[around % places] - later.nodes[first]).argmin()])
    totals = np.empty((NODES, places + 1))
    lap = curve[(start + np.arange(places + 1)) % places]
    nearest_in_order(np.roll(later.nodes, -first), lap, totals)
    return np.roll((start + totals[:, 0]) / places - SHARES - SHARES[first], first)


def _elastic(earlier: Edge, later: Edge) -> np.ndarray:
    new, old = (prepare(to_points(edge.nodes), UNTURNED) for edge in (later, earlier))
    on_new, on_old = match_prepared(new, old, UNTURNED).matching.T / NODES
    laps = np.floor(SHARES - on_new[0])
    return np.interp(SHARES - laps, on_new, on_old) + laps - SHARES


class Step:
    """From one outline of a cell to its next."""

    def __init__(self, earlier: Edge, later: Edge, matching: str) -> None:
        """`matching` is "nearest", "elastic" or "auto"."""
        self._earlier, self._later = earlier, later
        self.is_elastic = matching == "elastic"
        if not self.is_elastic:
            slips = _nearest(earlier, later)
            moved = np.sqrt(np.mean(np.abs(later.nodes - earlier.at(SHARES + slips)) ** 2))
            self.is_elastic = matching == "auto" and moved > FAR * 2 * later.area / later.perimeter
        if self.is_elastic:
            slips = _elastic(earlier, later)
        # Averaging keeps the order, and leaves no two points with one origin.
        self._slips = ndimage.gaussian_filter1d(slips, EVENING, mode="wrap")

    @property
    def slip(self) -> float:
        """What must be added to a place on the later outline, on average, to give its origin."""
        return float(self._slips.mean())

    def origins(self, shares: np.ndarray) -> np.ndarray:
        """The places on the earlier outline that these of the later one came from."""
        return shares + np.interp(shares, SHARES, self._slips, period=1)

    def sweep(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each stretch between two bounds, the area that it gained, and its mean length.

        Over a whole lap, the areas add up to the cell's change in area exactly.
        """
        earlier, later, origins = self._earlier, self._later, self.origins(bounds)
        origin = complex(later.nodes[0])
        sides = _cross(later.at(bounds) - origin, earlier.at(origins) - origin) / 2
        swept = later.area_up_to(bounds, origin) - earlier.area_up_to(origins, origin) + sides
        lengths = np.diff(bounds) * later.perimeter + np.diff(origins) * earlier.perimeter
        return np.diff(swept), lengths / 2
