"""Kernels for `Polygons`. Polygon k is `nodes[bounds[k]:bounds[k + 1]]`, of complex numbers.

They allocate nothing and call little, so that each compiles in well under a second.
"""

import math

import numpy as np

from .jit import kernel


@kernel
def sample_evenly(
    nodes: np.ndarray,
    bounds: np.ndarray,
    firsts: np.ndarray,
    senses: np.ndarray,
    perimeters: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Fill each row with points at equal steps, from its vertex `firsts` in its sense, 1 or -1."""
    for k in range(rows.shape[0]):
        start, count, vertex = bounds[k], bounds[k + 1] - bounds[k], firsts[k]
        here, edge, length, before, passed = nodes[start], 0j, 0.0, 0.0, 0
        for node in range(rows.shape[1]):
            wanted = perimeters[k] * node / rows.shape[1]
            while before + length <= wanted and passed < count:
                here, vertex = nodes[start + vertex], (vertex + senses[k] + count) % count
                edge, before, passed = nodes[start + vertex] - here, before + length, passed + 1
                length = math.sqrt(edge.real * edge.real + edge.imag * edge.imag)
            share = (wanted - before) / (length + 1e-300)
            rows[k, node] = complex(here.real + share * edge.real, here.imag + share * edge.imag)


@kernel
def _cross(one: complex, other: complex) -> float:
    return one.real * other.imag - one.imag * other.real


@kernel
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@kernel
def measure_hulls(
    ordered: np.ndarray, bounds: np.ndarray, with_depths: bool, hull: np.ndarray, found: np.ndarray
) -> None:
    """Fill a row of `Hulls` for each polygon, whose vertices are sorted by row and then column.

    The hull is Andrew's monotone chain. Its width and length come from the corner that lies
    opposite each of its sides.
    """
    for k in range(found.shape[0]):
        start, count, size, least = bounds[k], bounds[k + 1] - bounds[k], 0, 2
        for step in range(2 * count - 1):
            point = ordered[start + (step if step < count else 2 * count - 2 - step)]
            if step == count:
                least = size + 1
            while (
                size >= least
                and _cross(hull[size - 1] - hull[size - 2], point - hull[size - 2]) <= 0
            ):
                size -= 1
            hull[size] = point
            size += 1
        size -= 1  # the last corner is the first again

        longest, width, far = 0.0, math.inf, 0
        for corner in range(size):
            here, side = hull[corner], hull[corner + 1] - hull[corner]
            length = math.sqrt(_squared(side))
            found[k, 0] += _cross(here, side) / 2
            found[k, 1] += length
            if far <= corner:
                far = corner + 1
            while (
                far < corner + size - 1
                and _cross(side, hull[(far + 1) % size] - hull[far % size]) >= 0
            ):
                far += 1
            if _cross(side, hull[far % size] - here) / length < width:
                width = _cross(side, hull[far % size] - here) / length
            for other in range(far - 1, far + 2):  # a parallel side has two such corners
                for end in range(corner, corner + 2):
                    if _squared(hull[other % size] - hull[end]) > longest:
                        longest = _squared(hull[other % size] - hull[end])
        found[k, 2], found[k, 3] = math.sqrt(longest), width

        for vertex in range(count if with_depths else 0):
            nearest = math.inf
            for corner in range(size):
                side = hull[corner + 1] - hull[corner]
                height = _cross(side, ordered[start + vertex] - hull[corner])
                if height * height < nearest * _squared(side):
                    nearest = height * height / _squared(side)
            if math.sqrt(nearest) > found[k, 4]:
                found[k, 4] = math.sqrt(nearest)


@kernel
def mark_inside(
    nodes: np.ndarray,
    bounds: np.ndarray,
    boxes: np.ndarray,
    chosen: np.ndarray,
    points: np.ndarray,
    inside: np.ndarray,
) -> None:
    """A point is inside if a ray from it crosses the boundary an odd number of times."""
    for row in range(points.shape[0]):
        k = chosen[row]
        for at in range(points.shape[1]):
            y, x = points[row, at].real, points[row, at].imag
            if y < boxes[k, 0, 0] or y > boxes[k, 1, 0] or x < boxes[k, 0, 1] or x > boxes[k, 1, 1]:
                continue
            before, is_odd = nodes[bounds[k + 1] - 1], False
            for vertex in range(bounds[k], bounds[k + 1]):
                here = nodes[vertex]
                if (here.real > y) != (before.real > y):
                    slope = (before.imag - here.imag) / (before.real - here.real)
                    is_odd ^= x < here.imag + slope * (y - here.real)
                before = here
            inside[row, at] = is_odd
