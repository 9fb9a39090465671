"""Where to start a closed polygon: at a point that its shape determines.

Polygons are complex vertices. `arc` holds the share of the perimeter before each vertex,
and ends with 1.
"""

import math

import numpy as np

from .grid import modulus
from .jit import kernel
from .memory import Pointer, complexes, doubles, pointer

HARMONICS = 24
PROBES = 8 * HARMONICS
SPACING = 2 * math.pi / PROBES
COSINES, SINES = np.cos(SPACING * np.arange(PROBES)), np.sin(SPACING * np.arange(PROBES))
SKEW = complex(np.exp(0.7j))  # any angle that is no simple fraction of a turn would do
HANDED = 1e-3  # the first sense wins unless the shape is clearly not its own mirror image
TIE = 1e-6  # above rounding error, below any real asymmetry


@kernel
def _radial_series(points: Pointer, count: int, arc: Pointer, radial: Pointer, free: int) -> None:
    """The Fourier series of the squared distance from the centre, from the polygon's exact one."""
    kinks, free = complexes(free, count)
    steps, free = complexes(free, count)
    phases, free = complexes(free, count)
    coefficients, free = complexes(free, 2 * HARMONICS + 1)
    before = (points[0] - points[count - 1]) * (1 / (arc[count] - arc[count - 1]))
    for k in range(count):
        beyond = (points[k + 1 if k + 1 < count else 0] - points[k]) * (1 / (arc[k + 1] - arc[k]))
        kinks[k], before = before - beyond, beyond
        angle = 2 * math.pi * arc[k]
        steps[k] = phases[k] = complex(math.cos(angle), math.sin(angle))
    coefficients[HARMONICS] = 0j
    for order in range(1, HARMONICS + 1):
        xc = yc = xs = ys = 0.0
        for k in range(count):
            kink, phase = kinks[k], phases[k]
            xc, yc = xc + kink.real * phase.real, yc + kink.imag * phase.real
            xs, ys = xs + kink.real * phase.imag, ys + kink.imag * phase.imag
            phases[k] = phase * steps[k]
        scale = 1 / (4 * math.pi * math.pi * order * order)
        coefficients[HARMONICS + order] = complex((xc + ys) * scale, (yc - xs) * scale)
        coefficients[HARMONICS - order] = complex((xc - ys) * scale, (yc + xs) * scale)
    for order in range(HARMONICS + 1):
        total = 0j
        for k in range(2 * HARMONICS + 1 - order):
            total += coefficients[k + order] * coefficients[k].conjugate()
        radial[order] = total


@kernel
def _at_probes(radial: Pointer, real: Pointer, imag: Pointer) -> None:
    """The sum of radial[m] exp(i m angle) at each probe, by Horner's rule."""
    for probe in range(PROBES):
        real[probe] = imag[probe] = 0.0
    for order in range(HARMONICS, 0, -1):
        term = radial[order]
        for probe in range(PROBES):
            x, y = real[probe] + term.real, imag[probe] + term.imag
            cos, sin = pointer(COSINES)[probe], pointer(SINES)[probe]
            real[probe], imag[probe] = x * cos - y * sin, x * sin + y * cos


@kernel
def _peak_within(radial: Pointer, factor: complex, low: float) -> tuple[float, float]:
    """Newton's method on Re(factor * sum of radial[m] exp(i m angle) / m): (angle, value)."""
    high = low + SPACING
    angle, value = (low + high) / 2, 0.0
    for _ in range(8):
        step, phase = complex(math.cos(angle), math.sin(angle)), factor
        value = slope = bend = 0.0
        for order in range(1, HARMONICS + 1):
            phase *= step
            term = radial[order] * phase
            value, slope, bend = (
                value + term.real / order,
                slope - term.imag,
                bend - order * term.real,
            )
        low, high = (angle, high) if slope > 0 else (low, angle)
        angle -= slope / bend
        if not low - 1e-12 <= angle <= high + 1e-12:
            angle = (low + high) / 2
        elif abs(slope / bend) < 1e-9:
            break
    return angle, value


@kernel
def _lean(direction: complex) -> float:
    """A preference among directions, to choose between starts that a symmetry makes equal."""
    return (direction * SKEW).real / (modulus(direction) + 1e-300)


@kernel
def sample(
    points: Pointer, count: int, arc: Pointer, start: float, size: int, nodes: Pointer
) -> None:
    """`size` nodes evenly spaced along the polygon from `start`."""
    edge, lap = 0, 0
    for k in range(size):
        share = start + k / size
        while arc[edge + 1] + lap <= share:
            edge, lap = (edge + 1, lap) if edge + 1 < count else (0, lap + 1)
        along = (share - lap - arc[edge]) / (arc[edge + 1] - arc[edge])
        step = points[edge + 1 if edge + 1 < count else 0] - points[edge]
        nodes[k] = points[edge] + complex(along * step.real, along * step.imag)


@kernel
def natural_start(points: Pointer, count: int, arc: Pointer, upright: bool, free: int) -> float:
    """Where to start, as a share of the perimeter, whatever the pose and first vertex.

    It is the peak of the smoothed squared distance from the centre. The smoothing is
    lopsided, so that a mirror symmetry leaves no tie, and is tried both ways, so that a
    mirror image starts at the mirrored point. Where orientation matters (`upright`), it
    also decides among the peaks of a shape with rotational symmetry.
    """
    centre = 0j
    for k in range(count):
        centre += (points[k] + points[k + 1 if k + 1 < count else 0]) * ((arc[k + 1] - arc[k]) / 2)
    radial, free = complexes(free, HARMONICS + 1)
    _radial_series(points, count, arc, radial, free)
    signal = 0.0
    for order in range(1, HARMONICS + 1):
        signal += modulus(radial[order]) / order
    start, best = 0.0, -math.inf
    if signal < TIE * radial[0].real:
        # Round at every scale that we looked at: a regular polygon or a cog.
        for k in range(count):
            value = modulus(points[k] - centre) * (1 + TIE * upright * _lean(points[k] - centre))
            if value > best:
                start, best = arc[k], value
        return start

    # The series at each probe gives the slopes of both smoothings.
    real, free = doubles(free, PROBES)
    imag, free = doubles(free, PROBES)
    on_outline, free = complexes(free, 1)
    _at_probes(radial, real, imag)
    for sense in range(1, -2, -2):
        factor = complex(SKEW.real / signal, sense * SKEW.imag / signal)
        rising = real[0] * factor.imag + imag[0] * factor.real < 0
        for probe in range(PROBES):
            beyond, rose = probe + 1 if probe + 1 < PROBES else 0, rising
            rising = real[beyond] * factor.imag + imag[beyond] * factor.real < 0
            if rising or not rose:
                continue
            angle, value = _peak_within(radial, factor, probe * SPACING)
            share = angle / (2 * math.pi)
            share -= math.floor(share)
            sample(points, count, arc, share, 1, on_outline)
            spoke = on_outline[0] - centre
            # The spoke's length tells apart peaks that differ only beyond HARMONICS.
            value += 1e-3 * modulus(spoke) + TIE * upright * _lean(spoke) + HANDED * sense
            if value > best:
                start, best = share, value
    return start
