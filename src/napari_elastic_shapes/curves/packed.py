"""Prepared outlines in a few long arrays, which is how the metrics take them."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..settings import Comparison
from .prepare import Curve, Prepared


def spectra_of(polygons: np.ndarray) -> np.ndarray:
    """Fourier coefficients of each row, centred and at unit perimeter."""
    edges = np.concatenate([polygons[:, 1:], polygons[:, :1]], axis=1) - polygons
    scales = 1 / (polygons.shape[1] * np.abs(edges).sum(axis=1, keepdims=True))
    coefficients = np.fft.fft(polygons)
    coefficients *= scales
    coefficients[:, 0] = 0
    return coefficients


class PackedCurves:
    """Prepared outlines, packed for the kernels.

    `curves` holds each outline's `forms` in turn: itself and, if allowed, its mirror image.
    The nodes of curve k are `nodes[bounds[k]:bounds[k + 1]]`.
    """

    def __init__(self, prepared: Sequence[Prepared], settings: Comparison) -> None:
        self.prepared = prepared
        self.settings = settings
        self.forms = 2 if settings.reflection else 1
        self.curves = [curve for forms in prepared for curve in forms]
        self.nodes = np.concatenate([curve.nodes for curve in self.curves] or [np.empty(0)])
        self.bounds = np.cumsum([0] + [len(curve.nodes) for curve in self.curves])
        self.most_nodes = max((len(curve.nodes) for curve in self.curves), default=0)
        self.starts = np.array([curve.start for curve in self.curves], float)

    def __len__(self) -> int:
        return len(self.prepared)

    @cached_property
    def spectra(self) -> np.ndarray | None:
        """Each curve's Fourier coefficients, or None if their numbers of nodes differ."""
        if len(set(np.diff(self.bounds))) > 1:
            return None
        return spectra_of(self.nodes.reshape(len(self.curves), self.most_nodes))

    def pairs(self, first: np.ndarray, second: np.ndarray) -> Iterator[tuple[Curve, Curve]]:
        """The curves at positions `first[k]` and `second[k]`, for a metric without a kernel."""
        return ((self.curves[i], self.curves[j]) for i, j in zip(first, second, strict=True))
