"""From polygons to the square grids on which warps are searched.

A polygon is its vertices as complex numbers. Its knots give each vertex of three laps a
parameter, 0 at the search's start and 1 a lap later, and a grid of `size` nodes samples that
parameter evenly.
"""

import math

from .jit import kernel
from .memory import Pointer, complexes, doubles

FEWEST_NODES = 64
UNEVEN = 2.0  # a polygon with an edge this many times its mean is sampled by arc length


@kernel
def modulus(z: complex) -> float:
    """abs(z) without the slow guard against overflow, which unit perimeters rule out."""
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@kernel
def best_turn(overlap: complex, rotation: bool) -> complex:
    """The unit number that turns b onto a."""
    size = modulus(overlap)
    if not rotation or size == 0:
        return 1 + 0j
    return complex(overlap.real / size, -overlap.imag / size)


@kernel
def edge_srv(points: Pointer, count: int, q: Pointer, free: int) -> bool:
    """Fill q with two laps of each edge over the root of its length, at unit norm a lap.

    Returns whether the vertices are spread evenly enough to serve as a grid.
    """
    lengths, free = doubles(free, count)
    perimeter = longest = 0.0
    for k in range(count):
        edge = q[k] = points[k + 1 if k + 1 < count else 0] - points[k]
        length = lengths[k] = modulus(edge)
        perimeter += length
        longest = length if length > longest else longest
    for k in range(count):
        lengths[k] = 1 / math.sqrt(lengths[k] * perimeter + 1e-300)
    for k in range(count):
        q[k] = q[k + count] = complex(q[k].real * lengths[k], q[k].imag * lengths[k])
    return longest * count < UNEVEN * perimeter


@kernel
def _nearest(start: float, count: int) -> int:
    return int(start + 0.49) % count  # off the half: a symmetric shape may start mid-edge


@kernel
def fill_knots(q: Pointer, count: int, start: float, by_vertex: bool, knots: Pointer) -> None:
    """The parameters of 3 * count + 1 vertices; `start` is in vertex units."""
    if by_vertex:
        first = _nearest(start, count)
        for k in range(3 * count + 1):
            knots[k] = (k - first) / count
        return
    knots[0] = 0.0
    for k in range(3 * count):
        knots[k + 1] = knots[k] + modulus(q[k % count]) ** 2
    edge = int(start)
    origin = knots[edge] + (start - edge) * (knots[edge + 1] - knots[edge])
    for k in range(3 * count + 1):
        knots[k] -= origin


@kernel
def finest_grid(count: int) -> int:
    """For polygons of up to so many vertices."""
    return count * ((FEWEST_NODES + count - 1) // count)


@kernel
def facing(points: Pointer, count: int, start: float, rotation: bool) -> complex:
    """The turn that lays the polygon's start on the real axis, if it may turn.

    Turned copies then round alike to float32, and the search takes the same choices.
    """
    centre = 0j
    for k in range(count):
        centre += points[k]
    return best_turn(points[_nearest(start, count)] - centre * (1 / count), rotation)


@kernel
def grid_srv(
    points: Pointer, count: int, turn: complex, knots: Pointer, size: int, q: Pointer, free: int
) -> None:
    """`edge_srv` of the turned polygon through `size` evenly spaced parameters."""
    nodes, free = complexes(free, size)
    edge = 0
    for k in range(size):
        parameter = k / size
        while knots[edge + 1] <= parameter:
            edge += 1
        along = (parameter - knots[edge]) / (knots[edge + 1] - knots[edge])
        here = edge
        while here >= count:
            here -= count
        step = points[here + 1 if here + 1 < count else 0] - points[here]
        nodes[k] = turn * (points[here] + complex(along * step.real, along * step.imag))
    edge_srv(nodes, size, q, free)
