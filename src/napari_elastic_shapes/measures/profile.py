"""The boundary profile: how an outline looks when it is smoothed more and more.

Protrusions lie at random places, so no matching lines them up. Their statistics can be compared.
All functions take many outlines at once, as rows of complex nodes at equal steps.
"""

from functools import cached_property

import numpy as np
from scipy import fft

from ..curves.polygons import Polygons, cross, modulus

NODES = 512
LEAST_DENT = 0.15  # radians by which a stretch must turn inwards to part two protrusions
LEAST_CURVATURE = 0.1  # inwards, as a share of a circle's: a straight side is not concave


def at_equal_steps(polygons: Polygons) -> np.ndarray:
    """(outlines, NODES) counter-clockwise nodes, centred, with a perimeter of about 1.

    They begin at the vertex furthest out, so that it does not matter where an outline begins.
    """
    polygons = polygons.from_first()
    rows = polygons.at_equal_steps(NODES, polygons.furthest_out())
    return (rows - rows.mean(axis=1, keepdims=True)) * (1 / polygons.perimeters[:, None])


class Smoothed:
    """Outlines under a Gaussian whose deviation is a `share` of their perimeter.

    Attributes
    ----------
    nodes, steps, turns : (outlines, NODES) ndarray
        The nodes, the lengths of the edges, and the angles between those, negative in a dent.
    """

    def __init__(self, spectra: np.ndarray, share: float) -> None:
        """`spectra` are the Fourier transforms of `at_equal_steps`."""
        cycles = np.fft.fftfreq(NODES, 1 / NODES)
        # Without a floor, the gains of high frequencies would be subnormal numbers, which are slow.
        self.nodes = fft.ifft(spectra * np.exp(-np.minimum(2 * (np.pi * share * cycles) ** 2, 100)))
        self._edges = np.roll(self.nodes, -1, axis=1) - self.nodes
        self.steps = modulus(self._edges)
        self.perimeters = self.steps.sum(axis=1)

    @cached_property
    def turns(self) -> np.ndarray:
        before, edges = np.roll(self._edges, 1, axis=1), self._edges
        return np.arctan2(cross(before, edges), before.real * edges.real + before.imag * edges.imag)

    def curvatures(self) -> np.ndarray:
        """At each node, over that of a circle with the same perimeter."""
        steps = (self.steps + np.roll(self.steps, 1, axis=1)) / 2
        return self.turns / np.maximum(steps, 1e-12) * self.perimeters[:, None] / (2 * np.pi)

    def heights_over(self, smoother: "Smoothed") -> np.ndarray:
        """How far each node lies outside the same outline under a wider smoothing."""
        along = np.roll(smoother.nodes, -1, axis=1) - np.roll(smoother.nodes, 1, axis=1)
        outwards = -1j * along / (np.abs(along) + 1e-12)
        return ((self.nodes - smoother.nodes) * outwards.conj()).real

    def excess_length(self) -> np.ndarray:
        """The perimeter over that of a circle with the same area."""
        areas = np.abs(cross(self.nodes, self._edges).sum(axis=1)) / 2
        return self.perimeters / np.sqrt(4 * np.pi * np.maximum(areas, 1e-12))

    def concave_share(self) -> np.ndarray:
        concave = self.curvatures() < -LEAST_CURVATURE
        return (self.steps * concave).sum(axis=1) / self.perimeters

    def dents(self) -> np.ndarray:
        """How many stretches turn inwards by `LEAST_DENT` or more."""
        first_convex = self.turns.argmax(axis=1)[:, None]
        order = (first_convex + np.arange(NODES)) % NODES  # so that no dent spans the end
        inwards = np.maximum(-np.take_along_axis(self.turns, order, axis=1), 0).ravel()
        starts = np.flatnonzero((inwards > 0) & (np.roll(inwards, 1) == 0))
        deep = starts[np.add.reduceat(inwards, starts) >= LEAST_DENT] if len(starts) else starts
        return np.bincount(deep // NODES, minlength=len(self.turns))
