"""From polygons to the square grids on which warps are searched.

A polygon is its vertices as complex numbers. Its knots give each vertex of three laps a
parameter, 0 at the search's start and 1 a lap later, and a grid of `size` nodes samples that
parameter evenly.
"""

import numpy as np

from .jit import inline, kernel

FEWEST_NODES = 64
UNEVEN = 2.0  # a polygon with an edge this many times its mean is sampled by arc length


@inline
def modulus(z: complex) -> float:
    """abs(z) without the slow guard against overflow, which unit perimeters rule out."""
    return np.sqrt(z.real * z.real + z.imag * z.imag)


@kernel
def edge_srv(points: np.ndarray) -> np.ndarray:
    """Two laps of each edge over the root of its length, scaled to unit norm a lap."""
    count = len(points)
    q = np.empty(2 * count, np.complex128)
    lengths = np.empty(count)
    perimeter = 0.0
    for k in range(count):
        q[k] = points[k + 1 if k + 1 < count else 0] - points[k]
        lengths[k] = modulus(q[k])
        perimeter += lengths[k]
    for k in range(count):
        scale = 1 / np.sqrt(max(lengths[k] * perimeter, 1e-300))
        q[k] = q[k + count] = complex(q[k].real * scale, q[k].imag * scale)
    return q


@kernel
def is_even(q: np.ndarray) -> bool:
    """Whether the vertices are spread evenly enough to serve as a grid."""
    longest = 0.0
    for k in range(len(q) // 2):
        longest = max(longest, q[k].real ** 2 + q[k].imag ** 2)
    return longest * (len(q) // 2) < UNEVEN


@inline
def _nearest(start: float, count: int) -> int:
    return int(start + 0.49) % count  # off the half: a symmetric shape may start mid-edge


@kernel
def knots_of(q: np.ndarray, start: float, by_vertex: bool) -> np.ndarray:
    """Parameters of three laps of vertices; `start` is in vertex units."""
    count = len(q) // 2
    knots = np.empty(3 * count + 1)
    if by_vertex:
        first = _nearest(start, count)
        for k in range(len(knots)):
            knots[k] = (k - first) / count
        return knots
    knots[0] = 0.0
    for k in range(3 * count):
        knots[k + 1] = knots[k] + modulus(q[k % count]) ** 2
    edge = int(start)
    origin = knots[edge] + (start - edge) * (knots[edge + 1] - knots[edge])
    for k in range(len(knots)):
        knots[k] -= origin
    return knots


@kernel
def grid_srv(points: np.ndarray, knots: np.ndarray, size: int) -> np.ndarray:
    """`edge_srv` of the polygon through `size` evenly spaced parameters."""
    count = len(points)
    nodes = np.empty(size, np.complex128)
    edge = 0
    for k in range(size):
        while knots[edge + 1] <= k / size:
            edge += 1
        along = (k / size - knots[edge]) / (knots[edge + 1] - knots[edge])
        here = edge if edge < count else edge % count
        after = here + 1 if here + 1 < count else 0
        nodes[k] = points[here] + along * (points[after] - points[here])
    return edge_srv(nodes)


@kernel
def facing(points: np.ndarray, start: float, rotation: bool) -> np.ndarray:
    """The polygon turned so that its start lies on the real axis, if it may turn.

    Turned copies then round alike to float32, and the search takes the same choices.
    """
    centre = 0j
    for point in points:
        centre += point
    spoke = points[_nearest(start, len(points))] - centre / len(points)
    turned = points.copy()
    if rotation and modulus(spoke) > 0:
        for k in range(len(points)):
            turned[k] *= spoke.conjugate() * (1 / modulus(spoke))
    return turned


@kernel
def lay_grid(
    qa: np.ndarray, start_a: float, qb: np.ndarray, start_b: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """Knots for both polygons and the finest grid: their own vertices where these will do."""
    count = max(len(qa), len(qb)) // 2
    by_vertex = len(qa) == len(qb) and is_even(qa) and is_even(qb)
    size = count * ((FEWEST_NODES + count - 1) // count)
    return knots_of(qa, start_a, by_vertex), knots_of(qb, start_b, by_vertex), size
