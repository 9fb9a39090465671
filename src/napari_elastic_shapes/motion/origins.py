"""One step of a moving edge: where each of its points came from, and what area it swept.

A place on an outline is a share of its perimeter, which counts on past 1 in the next lap.
"""

import numpy as np
from scipy import ndimage

from ..curves.elastic import match_prepared
from ..curves.kernels.in_order import nearest_in_order
from ..curves.polygon import signed_area, to_complex, to_points
from ..curves.prepare import prepare
from ..settings import Comparison

NODES = 100  # on which two outlines are matched, however many are reported
FINER = 4  # places on the earlier outline, for each node
EVENING = 2.0  # nodes over which the stretching of the edge is evened out
FAR = 0.15  # of a cell's half width. An edge that moves further is matched elastically
UNTURNED = Comparison(n_points=None, rotation=False)
ANCHORS = 5  # every so many nodes is tried as the start of the lap
LAP = np.arange(NODES + 1) / NODES
SHARES = LAP[:-1]
# Multiplying by this is a Gaussian filter round the edge, without the cost of setting one up.
_EVEN_OUT = ndimage.gaussian_filter1d(np.eye(NODES), EVENING, mode="wrap")


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first.conjugate() * second).imag


class Edge:
    """An outline that runs counter-clockwise from its top."""

    def __init__(self, points: np.ndarray) -> None:
        polygon = to_complex(points)
        area = signed_area(polygon)
        polygon = polygon if area > 0 else polygon[::-1]
        top = polygon.argmin()  # by row, and then by column
        self._closed = np.concatenate([polygon[top:], polygon[: top + 1]])
        arc = np.zeros(len(self._closed))
        np.abs(self._closed[1:] - self._closed[:-1]).cumsum(out=arc[1:])
        self.area, self.perimeter, self._shares = abs(area), float(arc[-1]), arc / arc[-1]
        ring = self.at(np.arange(-1, NODES + 1) / NODES)
        self.nodes, self.tangents = ring[1:-1], ring[2:] - ring[:-2]

    def at(self, shares: np.ndarray) -> np.ndarray:
        return np.interp(shares % 1, self._shares, self._closed)

    def area_up_to(self, shares: np.ndarray, origin: complex) -> np.ndarray:
        """What a ray from `origin` sweeps as it follows the outline from its top."""
        spokes = self._closed - origin
        areas = np.zeros(len(spokes))
        (_cross(spokes[:-1], spokes[1:]) / 2).cumsum(out=areas[1:])
        return np.interp(shares % 1, self._shares, areas) + (shares // 1) * areas[-1]


def _nearest(earlier: Edge, later: Edge) -> np.ndarray:
    """For each node of the later outline, what must be added to its place to give its origin."""
    # The lap begins where the two edges are closest and face the same way.
    facing = (later.tangents[::ANCHORS, None] * earlier.tangents.conjugate()).real
    gaps = np.abs(later.nodes[::ANCHORS, None] - earlier.nodes) + later.perimeter * (facing <= 0)
    anchor, near = divmod(int(gaps.argmin()), NODES)
    first, places = ANCHORS * anchor, FINER * NODES
    shares = (FINER * near + np.arange(-FINER, places + FINER + 1)) / places
    curve = earlier.at(shares)
    start = int(np.abs(curve[: 2 * FINER + 1] - later.nodes[first]).argmin())
    order, totals = (np.arange(NODES) + first) % NODES, np.empty((NODES, places + 1))
    nearest_in_order(later.nodes[order], curve[start : start + places + 1], totals)
    slips = np.empty(NODES)
    slips[order] = shares[start] + totals[:, 0] / places - SHARES - SHARES[first]
    return slips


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
            moved = np.linalg.norm(later.nodes - earlier.at(SHARES + slips)) / NODES**0.5
            self.is_elastic = matching == "auto" and moved > FAR * 2 * later.area / later.perimeter
        if self.is_elastic:
            slips = _elastic(earlier, later)
        # Averaging keeps the order, and leaves no two points with one origin.
        slips = _EVEN_OUT @ slips
        self._slips = np.concatenate([slips, slips[:1]])

    @property
    def slip(self) -> float:
        """What must be added to a place on the later outline, on average, to give its origin."""
        return float(self._slips[:-1].sum()) / NODES

    def origins(self, shares: np.ndarray) -> np.ndarray:
        """The places on the earlier outline that these of the later one came from."""
        return shares + np.interp(shares % 1, LAP, self._slips)

    def sweep(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the even stretches of one lap, the area that each gained, and how far it moved out.

        The areas add up to the cell's change in area. So do the distances, times an equal share
        of the mean perimeter.
        """
        earlier, later, origins = self._earlier, self._later, self.origins(bounds)
        origin = complex(later.nodes[0])
        sides = _cross(later.at(bounds) - origin, earlier.at(origins) - origin) / 2
        swept = later.area_up_to(bounds, origin) - earlier.area_up_to(origins, origin) + sides
        lengths = np.diff(bounds) * later.perimeter + np.diff(origins) * earlier.perimeter
        swept = np.diff(swept)
        distances = 2 * swept / lengths
        # The stretches were not even on the earlier outline. What the sum lacks for that reason,
        # about 1% of all the motion, goes to the parts that moved.
        sizes, lacking = np.abs(distances), 2 * swept.sum() / lengths.mean() - distances.sum()
        return swept, distances + lacking * sizes / (sizes.sum() or 1)
