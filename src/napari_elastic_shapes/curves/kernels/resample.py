"""Resampling of closed polygons by arc length, from a start that the shape determines.

Polygons are complex vertices. `arc` holds the share of the perimeter before each vertex,
and ends with 1.
"""

import numpy as np

from .grid import modulus
from .jit import inline, kernel

HARMONICS = 24
PROBES = 8 * HARMONICS
SKEW = 0.7  # radians; any angle that is no simple fraction of a turn would do
HANDED = 1e-3  # the first sense wins unless the shape is clearly not its own mirror image
TIE = 1e-6  # above rounding error, below any real asymmetry


@kernel
def arc_lengths(points: np.ndarray) -> tuple[np.ndarray, float]:
    """`arc`, and the perimeter."""
    count = len(points)
    arc = np.zeros(count + 1)
    for k in range(count):
        arc[k + 1] = arc[k] + modulus(points[k + 1 if k + 1 < count else 0] - points[k])
    perimeter = arc[count]
    for k in range(count + 1):
        arc[k] /= perimeter
    return arc, perimeter


@kernel
def _harmonics(points: np.ndarray, arc: np.ndarray) -> np.ndarray:
    """Exact Fourier coefficients by arc length, -HARMONICS to HARMONICS, bar the centre."""
    count = len(points)
    coefficients = np.zeros(2 * HARMONICS + 1, np.complex128)
    before = (points[0] - points[count - 1]) * (1 / (arc[count] - arc[count - 1]))
    for k in range(count):
        edge = points[k + 1 if k + 1 < count else 0] - points[k]
        after = edge * (1 / (arc[k + 1] - arc[k]))
        step = complex(np.cos(2 * np.pi * arc[k]), np.sin(2 * np.pi * arc[k]))
        forward = backward = before - after
        for order in range(1, HARMONICS + 1):
            forward *= step.conjugate()
            backward *= step
            coefficients[HARMONICS + order] += forward
            coefficients[HARMONICS - order] += backward
        before = after
    for k in range(len(coefficients)):
        coefficients[k] *= 1 / (2 * np.pi * max(abs(k - HARMONICS), 1)) ** 2
    return coefficients


@inline
def _series(terms: np.ndarray, angle: float) -> tuple[float, float, float]:
    """Re(sum of terms[m] * exp(i m angle)), and its first two derivatives."""
    step, phase = complex(np.cos(angle), np.sin(angle)), 1 + 0j
    value = slope = bend = 0.0
    for order in range(len(terms)):
        term = terms[order] * phase
        value, slope = value + term.real, slope - order * term.imag
        bend -= order * order * term.real
        phase *= step
    return value, slope, bend


@inline
def _lean(direction: complex) -> float:
    """A preference among directions, to choose between starts that a symmetry makes equal."""
    return (direction * complex(np.cos(SKEW), np.sin(SKEW))).real / (modulus(direction) + 1e-300)


@kernel
def natural_start(points: np.ndarray, arc: np.ndarray, upright: bool) -> float:
    """Where to start, as a share of the perimeter, whatever the pose and first vertex.

    It is the peak of the smoothed squared distance from the centre. The smoothing is
    lopsided, so that a mirror symmetry leaves no tie, and is tried both ways, so that a
    mirror image starts at the mirrored point. Where orientation matters (`upright`), it
    also decides among the peaks of a shape with rotational symmetry.
    """
    centre = 0j
    for k in range(len(points)):
        centre += (points[k] + points[k + 1 - len(points)]) * (arc[k + 1] - arc[k]) * 0.5
    coefficients = _harmonics(points, arc)
    radial = np.zeros(HARMONICS + 1, np.complex128)
    signal = 0.0
    for order in range(HARMONICS + 1):
        for k in range(len(coefficients) - order):
            radial[order] += coefficients[k + order] * coefficients[k].conjugate()
        if order > 0:
            signal += modulus(radial[order]) / order
    start, best = 0.0, -np.inf
    if signal < TIE * radial[0].real:
        # Round at every scale that we looked at: a regular polygon or a cog.
        for k in range(len(points)):
            value = modulus(points[k] - centre) * (1 + TIE * upright * _lean(points[k] - centre))
            if value > best:
                start, best = arc[k], value
        return start

    terms = np.zeros(HARMONICS + 1, np.complex128)
    spacing = 2 * np.pi / PROBES
    for sense in (1, -1):
        for order in range(1, HARMONICS + 1):
            terms[order] = radial[order] * complex(np.cos(SKEW), sense * np.sin(SKEW))
            terms[order] *= 1 / (order * signal)
        first_slope = slope = _series(terms, 0.0)[1]
        for probe in range(1, PROBES + 1):
            rising = slope > 0
            slope = _series(terms, probe * spacing)[1] if probe < PROBES else first_slope
            if not rising or slope > 0:
                continue
            low, high = (probe - 1) * spacing, probe * spacing
            angle, value = (low + high) / 2, 0.0
            for _ in range(8):  # Newton's method, kept inside the bracket
                value, gradient, bend = _series(terms, angle)
                low, high = (angle, high) if gradient > 0 else (low, angle)
                angle -= gradient / bend
                if not low - 1e-12 <= angle <= high + 1e-12:
                    angle = (low + high) / 2
            share = angle / (2 * np.pi) % 1.0
            spoke = sample(points, arc, share, 1)[0] - centre
            # The spoke's length tells apart peaks that differ only beyond HARMONICS.
            value += 1e-3 * modulus(spoke) + TIE * upright * _lean(spoke) + HANDED * sense
            if value > best:
                start, best = share, value
    return start


@kernel
def sample(points: np.ndarray, arc: np.ndarray, start: float, count: int) -> np.ndarray:
    """`count` points evenly spaced along the polygon from `start`."""
    nodes = np.empty(count, np.complex128)
    edge, lap = 0, 0
    for k in range(count):
        while arc[edge + 1] + lap <= start + k / count:
            edge, lap = (edge + 1, lap) if edge + 1 < len(points) else (0, lap + 1)
        along = (start + k / count - lap - arc[edge]) / (arc[edge + 1] - arc[edge])
        after = points[edge + 1 if edge + 1 < len(points) else 0]
        nodes[k] = points[edge] + along * (after - points[edge])
    return nodes


@kernel
def low_pass(points: np.ndarray, sigma: float) -> np.ndarray:
    """A closed sequence convolved with a Gaussian of `sigma` samples."""
    count, radius = len(points), int(4 * sigma) + 1
    padded = np.empty(2 * (count + 2 * radius))
    for k in range(count + 2 * radius):
        point = points[k - radius] if radius <= k < count + radius else points[(k - radius) % count]
        padded[2 * k], padded[2 * k + 1] = point.real, point.imag
    total = 0.0
    sums = np.zeros(2 * count)
    for shift in range(2 * radius + 1):
        weight = np.exp(-0.5 * ((shift - radius) / sigma) ** 2)
        total += weight
        shifted = padded[2 * shift :]
        for k in range(2 * count):
            sums[k] += weight * shifted[k]
    smooth = np.empty(count, np.complex128)
    for k in range(count):
        smooth[k] = complex(sums[2 * k] / total, sums[2 * k + 1] / total)
    return smooth
