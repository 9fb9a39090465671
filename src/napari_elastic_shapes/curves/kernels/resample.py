"""Resampling of closed polygons by arc length, after a low-pass.

Polygons are complex vertices. `arc` holds the share of the perimeter before each vertex,
and ends with 1.
"""

import math

import numpy as np

from .grid import modulus
from .jit import kernel
from .memory import Pointer, address, complexes, doubles, pointer
from .start import natural_start, sample

FINE_SAMPLES = 1024  # on which to smooth, within 2 to 8 for each node


@kernel
def _arc_lengths(points: Pointer, count: int, arc: Pointer) -> float:
    """Fill `arc`, and return the perimeter."""
    perimeter = arc[0] = 0.0
    for k in range(count):
        perimeter += modulus(points[k + 1 if k + 1 < count else 0] - points[k])
        arc[k + 1] = perimeter
    for k in range(count + 1):
        arc[k] /= perimeter
    return perimeter


@kernel
def _low_pass(points: Pointer, count: int, sigma: float, free: int) -> None:
    """Convolve a closed sequence in place with a Gaussian of `sigma` samples."""
    radius = int(4 * sigma) + 1
    padded, free = doubles(free, 2 * (count + 2 * radius))
    sums, free = doubles(free, 2 * count)
    source = -radius % count
    for k in range(count + 2 * radius):
        padded[2 * k], padded[2 * k + 1] = points[source].real, points[source].imag
        source = source + 1 if source + 1 < count else 0
    for k in range(2 * count):
        sums[k] = padded[2 * radius + k]
    total = 1.0
    for shift in range(1, radius + 1):
        weight = math.exp(-0.5 * (shift / sigma) * (shift / sigma))
        total += 2 * weight
        behind, ahead = 2 * (radius - shift), 2 * (radius + shift)
        for k in range(2 * count):
            sums[k] += weight * (padded[behind + k] + padded[ahead + k])
    for k in range(count):
        points[k] = complex(sums[2 * k] / total, sums[2 * k + 1] / total)


@kernel
def resample(
    polygon: np.ndarray,
    as_given: bool,
    smoothing: float,
    upright: bool,
    nodes: np.ndarray,
    sources: np.ndarray,
    block: np.ndarray,
) -> tuple[complex, float, float, float]:
    """Fill the `nodes` and `sources` of a `Curve`, which `as_given` are the polygon's own.

    Returns its centre, its perimeter, its signed area at unit perimeter, and its start.
    """
    given, count, size, free = pointer(polygon), len(polygon), len(nodes), address(block)
    points, free = complexes(free, count)
    arc, free = doubles(free, count + 1)
    centre, extent, area = 0j, 0.0, 0.0
    for k in range(count):
        centre += given[k]
    centre = complex(centre.real / count, centre.imag / count)
    for k in range(count):
        spoke = given[k] - centre
        extent = max(extent, max(abs(spoke.real), abs(spoke.imag)))
    before = (given[count - 1] - centre) * (1 / extent)
    for k in range(count):
        here = (given[k] - centre) * (1 / extent)
        area, before = area + (before.conjugate() * here).imag / 2, here
    for k in range(count):
        points[k] = (given[count - k if area < 0 and k else k] - centre) * (1 / extent)
    length = _arc_lengths(points, count, arc)
    for k in range(count):
        points[k] = complex(points[k].real / length, points[k].imag / length)
    start = natural_start(points, count, arc, upright, free)

    source, start_node = pointer(sources), 0.0
    if as_given:
        for k in range(count):
            pointer(nodes)[k], source[k] = points[k], arc[k]
            if arc[k] <= start < arc[k + 1]:
                start_node = k + (start - arc[k]) / (arc[k + 1] - arc[k])
    elif smoothing == 0:
        sample(points, count, arc, start, size, pointer(nodes))
        for k in range(size):
            source[k] = start + k / size
    else:
        factor = min(max(FINE_SAMPLES // size, 2), 8)
        fine, free = complexes(free, factor * size)
        fine_arc, free = doubles(free, factor * size + 1)
        sample(points, count, arc, start, factor * size, fine)
        _low_pass(fine, factor * size, factor * smoothing, free)
        _arc_lengths(fine, factor * size, fine_arc)
        sample(fine, factor * size, fine_arc, 0.0, size, pointer(nodes))
        edge = 0
        for k in range(size):
            while fine_arc[edge + 1] <= k / size:
                edge += 1
            along = (k / size - fine_arc[edge]) / (fine_arc[edge + 1] - fine_arc[edge])
            source[k] = start + (edge + along) / (factor * size)
    return centre, extent * length, area / (length * length), start_node
