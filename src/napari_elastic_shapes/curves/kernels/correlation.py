"""Refine the peak of a circular cross-correlation between nodes.

With Fourier coefficients A and B, the overlap of a(t) and b(t + s) is
c(s) = sum of conj(A[k]) * B[k] * exp(2 pi i k s), at any real s. The mismatch energy is
|a|**2 + |b|**2 - 2 |c(s)|, and the best rotation is -arg c(s).
"""

import numpy as np

from .grid import best_turn, modulus
from .jit import kernel


@kernel
def _overlap(terms: np.ndarray, angle: float) -> tuple[complex, complex, complex]:
    """c and its first two derivatives by angle = 2 pi s."""
    count = len(terms)
    step, phase = complex(np.cos(angle), np.sin(angle)), 1 + 0j
    value, slope, bend = terms[0], 0j, 0j
    for k in range(1, count // 2 + 1):
        phase *= step
        up = terms[k] * phase if 2 * k < count else 0j
        down = terms[count - k] * phase.conjugate()
        both, net = up + down, up - down
        value += both
        slope += complex(-k * net.imag, k * net.real)
        bend -= complex(k * k * both.real, k * k * both.imag)
    return value, slope, bend


@kernel
def _climb(terms: np.ndarray, node: int, rotation: bool) -> tuple[float, complex]:
    """Newton's method from a node to the peak next to it: (angle, overlap)."""
    spacing = 2 * np.pi / len(terms)
    angle = node * spacing
    best_angle, best_value, best = angle, 0j, -np.inf
    for _ in range(8):
        value, slope, bend = _overlap(terms, angle)
        turn = best_turn(value, rotation)
        score, slope = (value * turn).real, slope * turn
        if score <= best:
            break
        best_angle, best_value, best = angle, value, score
        curvature = (bend * turn).real + (slope.imag**2 / score if rotation else 0.0)
        if not curvature < -1e-12 * abs(score) or abs(slope.real / curvature) < 1e-9:
            break
        angle += min(max(-slope.real / curvature, -spacing / 2), spacing / 2)
    return best_angle, best_value


@kernel
def best_alignments(
    spectra: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    correlations: np.ndarray,
    rotation: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shift (share of a lap), turn and energy of each pair, given c at the nodes."""
    pairs, count = correlations.shape
    shifts, energies = np.empty(pairs), np.empty(pairs)
    turns = np.empty(pairs, np.complex128)
    terms, scores = np.empty(count, np.complex128), np.empty(count)
    for pair in range(pairs):
        a, b = spectra[first[pair]], spectra[second[pair]]
        top, norms = -np.inf, 0.0
        for k in range(count):
            terms[k] = a[k].conjugate() * b[k]
            norms += a[k].real ** 2 + a[k].imag ** 2 + b[k].real ** 2 + b[k].imag ** 2
            scores[k] = modulus(correlations[pair, k]) if rotation else correlations[pair, k].real
            top = max(top, scores[k])
        best = -np.inf
        for k in range(count):
            higher = max(scores[k - 1], scores[k + 1 - count])
            drop = scores[k] - min(scores[k - 1], scores[k + 1 - count])
            # Between nodes a peak rises by less than it drops to its lower neighbour.
            if scores[k] < higher or scores[k] + drop < top:
                continue
            angle, overlap = _climb(terms, k, rotation)
            turn = best_turn(overlap, rotation)
            if (overlap * turn).real > best:
                best, shifts[pair], turns[pair] = (overlap * turn).real, angle / (2 * np.pi), turn
            if drop < 1e-14 * abs(top):  # a circle: every start is as good
                break
        energies[pair] = max(norms - 2 * best, 0.0)
    return shifts, turns, energies
