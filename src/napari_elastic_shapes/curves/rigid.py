"""The rigid metric: the start and rotation of best fit, from one FFT cross-correlation."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..settings import Comparison
from .fit import Fit, angle_of, distance_from, precedence
from .kernels.correlation import best_alignments
from .polygon import along, arc_shares, perimeter, restarted, sample, to_complex
from .prepare import Curve, Prepared
from .slow_searches import correlate_by_fft

if TYPE_CHECKING:
    from .curve_set import CurveSet


@dataclass(frozen=True, eq=False)
class Alignment(Fit):
    """The best rigid fit of outline b onto outline a.

    Attributes
    ----------
    rotation : float
        Radians that turn b onto a, from the row axis towards the column axis, which is
        counter-clockwise on screen.
    reflected : bool
        Whether b is mirrored left to right before it is turned.
    start : float
        The point of b that meets a's first vertex, as a share of b's perimeter from its own
        first vertex, in the order given.
    error : float
        Root mean square gap between the aligned outlines at unit perimeter. It is the distance
        under ``metric="rigid"``.
    """

    start: float
    error: float


class _CurveFit(NamedTuple):
    start_on_b: float  # where b meets a's first vertex, as a share of b as it was given
    start_on_a: float
    turn: complex  # of b
    energy: float


def spectrum(nodes: np.ndarray) -> np.ndarray:
    """Fourier coefficients of the polygon, centred and at unit perimeter."""
    coefficients = np.fft.fft(nodes, norm="forward") / perimeter(nodes)
    coefficients[0] = 0
    return coefficients


def _fit_spectra(
    spectra: np.ndarray, first: np.ndarray, second: np.ndarray, rotation: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shift, turn and energy for pairs of rows of `spectra`: a(t) = turn * b(t + shift)."""
    products = spectra[first].conjugate()
    products *= spectra[second]
    correlations = np.fft.ifft(products, norm="forward", out=products)
    return best_alignments(spectra, first, second, correlations, rotation)


def _evenly(curve: Curve, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` evenly spaced nodes, and their `Curve.source`."""
    arc = arc_shares(curve.nodes)
    start = float(np.interp(curve.start, np.arange(len(arc)), arc))
    return sample(curve.nodes, start, count), start + np.arange(count) / count


def _fit_curves(a: Curve, b: Curve, rotation: bool) -> _CurveFit:
    """Align two curves. Polygons with unequal numbers of nodes are first resampled to agree."""
    sides = [(curve.nodes, curve.source) for curve in (a, b)]
    count = max(len(a.nodes), len(b.nodes))
    if len(a.nodes) != len(b.nodes):
        sides = [_evenly(curve, count) for curve in (a, b)]
    spectra = np.array([spectrum(nodes) for nodes, _ in sides])
    shifts, turns, energies = _fit_spectra(spectra, np.array([0]), np.array([1]), rotation)
    laps = np.arange(count + 1) / count
    source_a, source_b = (np.append(source, source[0] + 1) for _, source in sides)

    def meeting(own: np.ndarray, shift: float, other: np.ndarray, backwards: bool) -> float:
        first_vertex = np.interp(np.ceil(own[0]), own, laps)
        share = float(np.interp((first_vertex + shift) % 1, laps, other))
        return round(-share if backwards else share, 12) % 1

    return _CurveFit(
        start_on_b=meeting(source_a, shifts[0], source_b, b.backwards),
        start_on_a=meeting(source_b, -shifts[0], source_a, a.backwards),
        turn=complex(turns[0]),
        energy=float(energies[0]),
    )


def align_prepared(a: Prepared, b: Prepared, settings: Comparison) -> Alignment:
    swapped = precedence(b) < precedence(a)
    first, second = (b, a) if swapped else (a, b)
    fits = [_fit_curves(first[0], form, settings.rotation) for form in second]
    reflected = fits[-1].energy < fits[0].energy
    best = fits[1] if reflected else fits[0]
    energy = 0.0 if precedence(a) == precedence(b) else best.energy
    return Alignment(
        rotation=angle_of(best.turn, swapped, reflected),
        reflected=reflected,
        _curves=(a[0], b[0]),
        start=best.start_on_a if swapped else best.start_on_b,
        error=distance_from(energy, a[0], b[0], settings),
    )


def energies(curves: "CurveSet", first: np.ndarray, second: np.ndarray) -> np.ndarray:
    rotation = curves.settings.rotation
    if curves.spectra is not None:
        return _fit_spectra(curves.spectra, first, second, rotation)[-1]
    return np.array([_fit_curves(a, b, rotation).energy for a, b in curves.pairs(first, second)])


def _best_shift(a: np.ndarray, b: np.ndarray) -> float:
    """The node of b that meets a's first, where b already lies on a."""
    a = along(a, np.arange(len(b)) * len(a) / len(b))
    return float(correlate_by_fft(a - a.mean(), b - b.mean()).real.argmax())


def aligned(reference: Prepared, other: Prepared, settings: Comparison) -> tuple[np.ndarray, float]:
    alignment = align_prepared(reference, other, settings)
    points = alignment.apply(other[0].placed())
    if alignment.reflected:
        points = points[::-1]  # counter-clockwise again
    start = _best_shift(to_complex(reference[0].placed()), to_complex(points))
    return restarted(points, start), alignment.error


def seconds_a_pair(nodes: float, settings: Comparison) -> float:
    return 1e-7 * nodes
