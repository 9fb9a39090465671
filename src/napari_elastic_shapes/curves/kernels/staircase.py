"""Smoothing of the pixel staircase along a traced outline."""

import numpy as np

from .grid import modulus
from .jit import kernel


@kernel
def _area(points: np.ndarray) -> float:
    total = 0.0
    for k in range(len(points)):
        total += ((points[k - 1] - points[0]).conjugate() * (points[k] - points[0])).imag
    return total / 2


@kernel
def smooth_trace(points: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth the midpoints of a region's pixel edges with a Gaussian along their arc length.

    Smoothing alone shrinks, so the result is then pushed out to the area of the pixels.
    """
    count = len(points)
    lengths = np.empty(count)  # of the edge into each point
    perimeter = 0.0
    for k in range(count):
        lengths[k] = modulus(points[k] - points[k - 1])
        perimeter += lengths[k]
    sigma = min(sigma, perimeter / 30)  # or every speck would become a perfect ellipse
    smooth = np.empty(count, np.complex128)
    for k in range(count):
        total = lengths[k] + lengths[(k + 1) % count]
        offset = 0j
        for sense in (1, -1):
            here, gone = k, 0.0
            while True:
                there = (here + sense) % count
                gone += lengths[there if sense > 0 else here]
                if gone > 3.5 * sigma:
                    break
                weight = lengths[there] + lengths[(there + 1) % count]
                weight *= np.exp(-0.5 * (gone / sigma) ** 2)
                total, offset = total + weight, offset + weight * (points[there] - points[k])
                here = there
        smooth[k] = points[k] + offset / total

    traced = _area(points)
    wanted = traced + np.sign(traced) / 2  # midpoints cut half a pixel off the corners in all
    for _ in range(2):
        normals = np.empty(count, np.complex128)
        length = 0.0
        for k in range(count):
            chord = smooth[(k + 1) % count] - smooth[k - 1]
            normals[k] = chord * (-1j / (modulus(chord) + 1e-9))
            length += modulus(chord) / 2
        push = (wanted - _area(smooth)) / length
        for k in range(count):
            smooth[k] += push * normals[k]
    return smooth
