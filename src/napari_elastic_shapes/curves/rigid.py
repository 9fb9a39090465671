"""Start and rotation of best rigid fit, from one FFT cross-correlation."""

import numpy as np
from scipy import fft

from .kernels.correlation import best_alignments
from .kernels.resample import arc_lengths, sample
from .prepare import Curve


def spectrum(nodes: np.ndarray) -> np.ndarray:
    """Fourier coefficients of the polygon, centred and at unit perimeter."""
    coefficients = fft.fft(nodes, norm="forward") / arc_lengths(nodes)[1]
    coefficients[0] = 0
    return coefficients


def fit_spectra(
    spectra: np.ndarray, first: np.ndarray, second: np.ndarray, rotation: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shift, turn and energy for pairs of rows of `spectra`: a(t) = turn * b(t + shift)."""
    products = spectra[first].conjugate()
    products *= spectra[second]
    correlations = fft.ifft(products, norm="forward", overwrite_x=True)
    return best_alignments(spectra, first, second, correlations, rotation)


def _evenly(curve: Curve, count: int) -> tuple[np.ndarray, np.ndarray]:
    arc = arc_lengths(curve.nodes)[0]
    start = float(np.interp(curve.start, np.arange(len(arc)), arc))
    return sample(curve.nodes, arc, start, count), start + np.arange(count) / count


def fit(a: Curve, b: Curve, rotation: bool) -> tuple[float, float, complex, float]:
    """Align two curves. Polygons with unequal numbers of nodes are first resampled to agree.

    Returns where b meets a's first vertex and where a meets b's, each as a share of the
    outline as given, then the turn of b and the energy.
    """
    sides = [(curve.nodes, curve.source) for curve in (a, b)]
    count = max(len(a.nodes), len(b.nodes))
    if len(a.nodes) != len(b.nodes):
        sides = [_evenly(curve, count) for curve in (a, b)]
    spectra = np.array([spectrum(nodes) for nodes, _ in sides])
    shifts, turns, energies = fit_spectra(spectra, np.array([0]), np.array([1]), rotation)
    laps = np.arange(count + 1) / count
    source_a, source_b = (np.append(source, source[0] + 1) for _, source in sides)

    def meeting(own: np.ndarray, shift: float, other: np.ndarray, backwards: bool) -> float:
        first_vertex = np.interp(np.ceil(own[0]), own, laps)
        share = float(np.interp((first_vertex + shift) % 1, laps, other))
        return round(-share if backwards else share, 12) % 1

    on_b = meeting(source_a, shifts[0], source_b, b.backwards)
    on_a = meeting(source_b, -shifts[0], source_a, a.backwards)
    return on_b, on_a, complex(turns[0]), float(energies[0])
