"""Whether a polygon meets itself."""

import numpy as np

from .jit import inline, kernel


@inline
def _side(start: complex, end: complex, point: complex) -> float:
    return ((end - start).conjugate() * (point - start)).imag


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
