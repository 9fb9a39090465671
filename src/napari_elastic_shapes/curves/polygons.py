"""Many polygons in one array, so that a step costs one call and not one for each.

Every result for a polygon is the same to the last bit, whichever others are packed with it.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .kernels import flat


class Hulls(NamedTuple):
    """Of the convex hull of each polygon."""

    areas: np.ndarray
    perimeters: np.ndarray
    lengths: np.ndarray  # the longest distance across it
    widths: np.ndarray  # the narrowest gap that it could pass through
    depths: np.ndarray  # how far inside it any vertex lies, if that was asked for


def modulus(values: np.ndarray) -> np.ndarray:
    """Several times faster than `abs`, which guards against an overflow that cannot occur here."""
    return np.sqrt(values.real**2 + values.imag**2)


def cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one.real * other.imag - one.imag * other.real


class Polygons:
    """Polygon k is `nodes[bounds[k]:bounds[k + 1]]`, as row + 1j * column. None is empty."""

    def __init__(self, nodes: np.ndarray, bounds: np.ndarray) -> None:
        self.nodes, self.bounds = nodes, bounds
        self.starts, self.counts = bounds[:-1], np.diff(bounds)

    @classmethod
    def of(cls, points: Sequence[np.ndarray]) -> "Polygons":
        """From (n, 2) arrays."""
        joined = np.concatenate([np.empty((0, 2)), *points], dtype=float)
        bounds = np.cumsum([0, *map(len, points)], dtype=np.int64)
        return cls(np.ascontiguousarray(joined).view(complex)[:, 0], bounds)

    @classmethod
    def of_rows(cls, nodes: np.ndarray) -> "Polygons":
        return cls(nodes.ravel(), np.arange(len(nodes) + 1, dtype=np.int64) * nodes.shape[1])

    def __len__(self) -> int:
        return len(self.starts)

    def split(self, values: np.ndarray | None = None) -> list[np.ndarray]:
        """A view of each one's part of `values`, or of its (n, 2) points."""
        values = self.nodes[:, None].view(float) if values is None else values
        return [values[start:stop] for start, stop in pairwise(self.bounds.tolist())]

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)

    def for_nodes(self, of_polygons: np.ndarray) -> np.ndarray:
        return np.repeat(of_polygons, self.counts, axis=0)

    def following(self, values: np.ndarray) -> np.ndarray:
        """For each node, the value at the next one round its polygon."""
        moved = np.empty_like(values)
        moved[:-1] = values[1:]
        moved[self.bounds[1:] - 1] = values[self.starts]
        return moved

    def mapped(self, linears: np.ndarray) -> "Polygons":
        """Under a (2, 2) map for each."""
        if (linears == np.eye(2)).all():
            return self
        down, right = self.for_nodes(linears[:, 0] + 1j * linears[:, 1]).T
        return Polygons(down * self.nodes.real + right * self.nodes.imag, self.bounds)

    def from_first(self) -> "Polygons":
        """Each moved so that it begins at the origin, where rounding matters least."""
        return Polygons(self.nodes - self.for_nodes(self.nodes[self.starts]), self.bounds)

    @cached_property
    def edges(self) -> np.ndarray:
        return self.following(self.nodes) - self.nodes

    @cached_property
    def perimeters(self) -> np.ndarray:
        return self.sums(np.abs(self.edges))

    @cached_property
    def signed_areas(self) -> np.ndarray:
        return self.sums(cross(self.from_first().nodes, self.edges)) / 2

    def boxes(self) -> np.ndarray:
        """(polygons, 2, 2): the lowest and the highest row and column."""
        points = self.nodes[:, None].view(float)
        return np.stack([end.reduceat(points, self.starts) for end in (np.minimum, np.maximum)], 1)

    def moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the points z within each: their mean and, about it, those of |z|² and z²."""
        middles = self.sums(self.nodes) / self.counts
        here = self.nodes - self.for_nodes(middles)
        following = self.following(here)
        weights = cross(here, following)
        loops_cancel = np.abs(self.sums(weights)) <= 1e-6 * self.sums(np.abs(weights))
        weights = np.where(self.for_nodes(loops_cancel), np.abs(weights), weights)
        both = here + following
        rows, columns, mixed = (
            self.sums(
                weights
                * (
                    one(here) * other(here)
                    + one(following) * other(following)
                    + one(both) * other(both)
                )
            )
            for one, other in [(np.real, np.real), (np.imag, np.imag), (np.real, np.imag)]
        )
        totals = self.sums(weights)
        centres = self.sums(weights * both) / (3 * totals)
        rows = rows / (12 * totals) - centres.real**2
        columns = columns / (12 * totals) - centres.imag**2
        mixed = mixed / (12 * totals) - centres.real * centres.imag
        return centres + middles, rows + columns, rows - columns + 2j * mixed

    def axes(self) -> np.ndarray:
        """(polygons, 2) standard deviations of their areas, along the long and the short axis."""
        _, spread, squares = self.moments()
        bias = np.abs(squares)
        long = np.maximum(spread + bias, bias) / 2
        return np.sqrt(np.column_stack([long, np.maximum((spread - bias) / 2, 1e-12 * long)]))

    def hulls(self, with_depths: bool = False) -> Hulls:
        ordered = self.from_first().nodes
        for own in self.split(ordered):
            own.sort()
        found = np.zeros((len(self), len(Hulls._fields)))
        corners = np.empty(2 * self.counts.max(initial=0), complex)
        flat.measure_hulls(ordered, self.bounds, with_depths, corners, found)
        return Hulls(*found.T)

    def at_equal_steps(self, count: int, firsts: np.ndarray) -> np.ndarray:
        """(polygons, count) nodes that run counter-clockwise from the vertices `firsts`."""
        rows = np.empty((len(self), count), complex)
        senses = np.where(self.signed_areas < 0, -1, 1)
        flat.sample_evenly(self.nodes, self.bounds, firsts, senses, self.perimeters, rows)
        return rows

    def evenly_spaced(self, count: int) -> np.ndarray:
        """As `polygon.evenly_spaced`, a row each."""
        return self.at_equal_steps(count, np.where(self.signed_areas < 0, self.counts - 1, 0))

    def furthest_out(self) -> np.ndarray:
        """In each, the number of the first vertex that lies furthest from the mean of all."""
        spokes = self.nodes - self.for_nodes(self.sums(self.nodes) / self.counts)
        squares = spokes.real**2 + spokes.imag**2
        # Rounding must not choose among the corners of a symmetric shape.
        longest = self.for_nodes(np.maximum.reduceat(squares, self.starts)) * (1 - 1e-12)
        candidates = np.flatnonzero(~(squares < longest))
        return candidates[np.searchsorted(candidates, self.starts)] - self.starts

    def contain(self, chosen: np.ndarray, points: np.ndarray) -> np.ndarray:
        """For each row of complex points, which of them lie in the polygon `chosen` for it."""
        inside = np.zeros(points.shape, bool)
        flat.mark_inside(self.nodes, self.bounds, self.boxes(), chosen, points, inside)
        return inside
