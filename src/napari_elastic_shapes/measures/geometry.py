"""What several measures of shape share, worked out once for many outlines."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from ..curves.polygon import to_points
from ..curves.polygons import Hulls, Polygons, modulus
from ..outlines.outline import Outline, in_units, linears_of, sizes_of
from .profile import Smoothed, at_equal_steps

FINE, MEDIUM, COARSE = 1 / 128, 1 / 48, 1 / 20  # smoothing, as a share of the perimeter
FINEST_SMOOTHING = 1.5  # pixels; below that, the profile would measure their staircase


class Geometry:
    """Some outlines, in physical units. Each array has a row for each of them."""

    def __init__(self, outlines: Sequence[Outline]) -> None:
        self.outlines = outlines
        self.areas, self.perimeters = sizes_of(outlines).T
        self._smoothed: dict[tuple[float, float], Smoothed] = {}

    @cached_property
    def polygons(self) -> Polygons:
        return in_units(self.outlines).from_first()

    @cached_property
    def _linears(self) -> np.ndarray:
        return linears_of(self.outlines)

    @cached_property
    def _is_traced(self) -> np.ndarray:
        return np.array([outline.trace is not None for outline in self.outlines], bool)

    @cached_property
    def _unsmoothed(self) -> Polygons:
        return Polygons.of([outline.unsmoothed for outline in self.outlines])

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of its pixels, if it has any, and not of their smoothed outline."""
        own = self._unsmoothed
        here, following = own.nodes, own.following(own.nodes)
        # From the midpoint of one pixel edge to that of the next, by way of their corner.
        is_level = following.real % 1 != 0
        corners = np.where(
            is_level, following.real + 1j * here.imag, here.real + 1j * following.imag
        )
        nodes = np.where(own.for_nodes(self._is_traced), corners, here)
        return Polygons(nodes, own.bounds).mapped(self._linears).moments()

    @property
    def centroids(self) -> np.ndarray:
        """As row + 1j * column."""
        return self._moments[0]

    @cached_property
    def centroids_in_pixels(self) -> np.ndarray:
        return np.linalg.solve(self._linears, to_points(self.centroids)[..., None])[..., 0]

    @property
    def orientations(self) -> np.ndarray:
        """The angle from the rows' axis to the long axis, as scikit-image has it."""
        return np.angle(self._moments[2]) / 2

    @cached_property
    def hulls(self) -> Hulls:
        return self.polygons.hulls()

    @cached_property
    def axes(self) -> np.ndarray:
        """The long and the short one."""
        return self.polygons.axes()

    @cached_property
    def finest_shares(self) -> np.ndarray:
        """The least smoothing, as a share of the perimeter, at which an outline shows shape.

        A polygon that was not traced from pixels resolves about as much as the gaps between its
        vertices. One of few vertices is taken as it is drawn, down to the medium scale.
        """
        shares = FINEST_SMOOTHING * np.linalg.norm(self._linears, 2, (1, 2)) / self.perimeters
        if not self._is_traced.all():
            packed, gaps = self.polygons, modulus(self.polygons.edges)
            for own in packed.split(gaps):
                own.sort()
            middles = (gaps[packed.starts + (packed.counts - less) // 2] for less in (0, 1))
            drawn = np.minimum(FINEST_SMOOTHING * sum(middles) / 2 / self.perimeters, MEDIUM)
            shares = np.where(self._is_traced, shares, drawn)
        return shares

    @cached_property
    def spectra(self) -> np.ndarray:
        # Smoothing by pixels would take more from a small cell's bumps than from a large one's.
        return fft.fft(at_equal_steps(self._unsmoothed.mapped(self._linears)))

    def resolves(self, share: float) -> np.ndarray:
        return ~(self.finest_shares > share)

    def smoothed(self, share: float, wider: float = 1) -> Smoothed:
        """Only the outlines that resolve this share, perhaps smoothed so many times `wider`."""
        if (share, wider) not in self._smoothed:
            spectra = self.spectra[self.resolves(share)]
            self._smoothed[share, wider] = Smoothed(spectra, share * wider)
        return self._smoothed[share, wider]
