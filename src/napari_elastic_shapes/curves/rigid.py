"""The rigid metric: the start and rotation of best fit, from one FFT cross-correlation."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..settings import Comparison
from .fit import Fit, angle_of, distance_from, precedence
from .kernels.correlation import best_alignments
from .kernels.warps import ONE_PAIR
from .packed import PackedCurves, spectra_of
from .polygon import along, arc_shares, restarted, sample, to_complex
from .prepare import Curve, Prepared
from .slow_searches import correlate_by_fft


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
    """a(t) = turn * b(t + shift), on nodes with these `Curve.source`."""

    shift: float
    turn: complex
    energy: float
    source_a: np.ndarray
    source_b: np.ndarray


def _fit_spectra(
    spectra: np.ndarray, first: np.ndarray, second: np.ndarray, rotation: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shift, turn and energy for pairs of rows of `spectra`: a(t) = turn * b(t + shift)."""
    products = spectra.take(first, axis=0).conjugate()
    products *= spectra.take(second, axis=0)
    correlations = np.fft.ifft(products, norm="forward", out=products)
    return best_alignments(spectra, first, second, correlations, rotation)


def _evenly(curve: Curve, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`count` evenly spaced nodes, and their `Curve.source`."""
    arc = arc_shares(curve.nodes)
    start = float(np.interp(curve.start, np.arange(len(arc)), arc))
    return sample(curve.nodes, start, count), start + np.arange(count) / count


def _fit_curves(a: Curve, b: Curve, rotation: bool) -> _CurveFit:
    """Align two curves. Polygons with unequal numbers of nodes are first resampled to agree."""
    nodes_a, source_a = a.nodes, a.source
    nodes_b, source_b = b.nodes, b.source
    if len(nodes_a) != len(nodes_b):
        count = max(len(nodes_a), len(nodes_b))
        nodes_a, source_a = _evenly(a, count)
        nodes_b, source_b = _evenly(b, count)
    spectra = spectra_of(np.array([nodes_a, nodes_b]))
    shifts, turns, energies = _fit_spectra(spectra, *ONE_PAIR, rotation)
    return _CurveFit(float(shifts[0]), complex(turns[0]), float(energies[0]), source_a, source_b)


def _meeting(own: np.ndarray, shift: float, other: np.ndarray, backwards: bool) -> float:
    """Where the other outline, as given, meets this one's first vertex. Each is a `source`."""
    count = len(own)
    sources, other_sources = own.tolist(), other.tolist()
    sources.append(sources[0] + 1)
    other_sources.append(other_sources[0] + 1)
    first_vertex = math.ceil(sources[0])
    node = min(bisect_right(sources, first_vertex), count) - 1
    position = node + (first_vertex - sources[node]) / (sources[node + 1] - sources[node])
    whole, part = divmod(position + shift * count, 1)
    node = int(whole) % count
    share = other_sources[node] + part * (other_sources[node + 1] - other_sources[node])
    return round(-share if backwards else share, 12) % 1


def align_prepared(a: Prepared, b: Prepared, settings: Comparison) -> Alignment:
    swapped = precedence(b) < precedence(a)
    first, second = (b, a) if swapped else (a, b)
    fits = [_fit_curves(first[0], form, settings.rotation) for form in second]
    reflected = fits[-1].energy < fits[0].energy
    form = 1 if reflected else 0
    best = fits[form]
    if swapped:
        start = _meeting(best.source_b, -best.shift, best.source_a, first[0].backwards)
    else:
        start = _meeting(best.source_a, best.shift, best.source_b, second[form].backwards)
    energy = 0.0 if precedence(a) == precedence(b) else best.energy
    return Alignment(
        rotation=angle_of(best.turn, swapped, reflected),
        reflected=reflected,
        _curves=(a[0], b[0]),
        start=start,
        error=distance_from(energy, a[0], b[0], settings),
    )


def energies(curves: PackedCurves, first: np.ndarray, second: np.ndarray) -> np.ndarray:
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
