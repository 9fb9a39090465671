"""What a polygon needs before it is drawn."""

import numpy as np

from .grid import modulus
from .jit import kernel


@kernel
def _side(start: complex, end: complex, point: complex) -> float:
    return ((end - start).conjugate() * (point - start)).imag


@kernel
def _along(start: complex, end: complex, point: complex) -> float:
    """How far along a segment the place nearest to `point` lies, from 0 to 1."""
    share = ((end - start).conjugate() * (point - start)).real / (
        modulus(end - start) ** 2 + 1e-300
    )
    return min(max(share, 0.0), 1.0)


@kernel
def meets_itself(points: np.ndarray) -> bool:
    """Whether two edges that are not neighbours cross or touch."""
    count = len(points)
    for i in range(count):
        a, b = points[i - 1], points[i]
        low, high = min(a.real, b.real), max(a.real, b.real)
        for j in range(i + 2, count - (i == 0)):
            c, d = points[j - 1], points[j]
            if max(c.real, d.real) < low or min(c.real, d.real) > high:
                continue
            if max(c.imag, d.imag) < min(a.imag, b.imag):
                continue
            if min(c.imag, d.imag) > max(a.imag, b.imag):
                continue
            if _side(a, b, c) * _side(a, b, d) <= 0 and _side(c, d, a) * _side(c, d, b) <= 0:
                return True
    return False


@kernel
def needed_vertices(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Which vertices to keep so that none lies further than `tolerance` from the rest's edges.

    scikit-image's `approximate_polygon` takes longer than the drawing that it would save.
    """
    count = len(points)
    keep = np.zeros(count, np.bool_)
    keep[0], start = True, 0
    for end in range(2, count + 1):
        a, b = points[start], points[end % count]
        for k in range(start + 1, end):
            if modulus(points[k] - a - (b - a) * _along(a, b, points[k])) > tolerance:
                keep[end - 1], start = True, end - 1
                break
    return keep


def load_kernels() -> None:
    ring = np.exp(1j * np.arange(4.0))
    meets_itself(ring[needed_vertices(ring, 0.1)])
