"""Straight and bowed cuts across one outline, and what speaks for each."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from ..curves.polygon import evenly_spaced, perimeter, to_complex, to_points
from ..outlines.geometry import directions, filled, outward, turning
from ..workers.threads import in_chunks
from .normal import NormalCells

Brightness = Callable[[np.ndarray], np.ndarray]  # at complex points, in physical units

TERMS = (
    "being a cut",
    "the deeper notch at its ends",
    "the shallower notch",
    "its length",
    "unequal parts",
    "looking like the edge",
    "a step in brightness across it",
    "changes in brightness along it",
)
SHALLOWER_NOTCH = TERMS.index("the shallower notch")
NODES_A_WIDTH = 10
FEWEST_NODES, MOST_NODES = 96, 640
EVEN_ENDS, NOTCH_ENDS = 48, 16
NOTCH_REACH = 0.5  # in cell widths
ALONG_CUT = np.linspace(0.15, 0.85, 7)
DRAWN_CUT = np.linspace(0, 1, 13)[1:-1]


class Cuts(NamedTuple):
    """Parabolas from node to node. A cut's first part is the nodes from `start` on to `end`."""

    start: np.ndarray
    end: np.ndarray
    bow: np.ndarray  # how far its middle lies within the second part, as a share of its span

    def at(self, chosen: np.ndarray | slice) -> "Cuts":
        return Cuts(self.start[chosen], self.end[chosen], self.bow[chosen])

    def bowed(self, bows: np.ndarray) -> "Cuts":
        """Each of these cuts with each of these bows."""
        start, end = np.repeat([self.start, self.end], len(bows), axis=1)
        return Cuts(start, end, np.tile(bows, len(self.start)))


class Ring:
    """An outline as evenly spaced nodes."""

    def __init__(
        self, points: np.ndarray, normal: NormalCells, brightness: Brightness | None
    ) -> None:
        length = perimeter(to_complex(points))
        count = int(np.clip(NODES_A_WIDTH * length / normal.width, FEWEST_NODES, MOST_NODES))
        self.nodes = evenly_spaced(points, count)
        self._step = length / count
        self._width, self._brightness = normal.width, brightness
        self._reach = int(np.clip(NOTCH_REACH * normal.width / self._step, 2, count // 10))
        self._notch = -turning(self.nodes, self._reach)
        self._inward = -outward(self.nodes, self._reach)
        self._centred = self.nodes - self.nodes.mean()
        triangles = (self._centred.conj() * np.roll(self._centred, -1)).imag / 2
        self._swept = np.append(0, np.cumsum(triangles))
        self.area = float(self._swept[-1])

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def deepest_notch(self) -> float:
        """In radians."""
        return float(self._notch.max())

    def straight_cuts(self) -> Cuts:
        """The cuts among the notches and some evenly spread nodes."""
        notch = self._notch
        is_peak = (notch > 0) & (notch >= np.roll(notch, 1)) & (notch > np.roll(notch, -1))
        peaks = np.flatnonzero(is_peak)
        deepest = peaks[np.argsort(-notch[peaks])[:NOTCH_ENDS]]
        ends = np.union1d(deepest, np.arange(EVEN_ENDS) * len(self) // EVEN_ENDS)
        first, second = np.triu_indices(len(ends), 2)
        # A long, thin outline needs finer aim at the side that lies opposite a notch.
        fine = np.arange(0, len(self), 3)
        start = np.append(ends[first], np.repeat(deepest[:6], len(fine)))
        end = np.append(ends[second], np.tile(fine, len(deepest[:6])))
        start, end = np.minimum(start, end), np.maximum(start, end)
        has_two_parts = np.minimum(end - start, len(self) - end + start) > 3
        return Cuts(start, end, np.zeros(len(start))).at(has_two_parts)

    def _spans(self, cuts: Cuts) -> np.ndarray:
        return self.nodes[cuts.end] - self.nodes[cuts.start]

    def _along(self, cuts: Cuts, shares: np.ndarray) -> np.ndarray:
        """(cuts, shares) complex points."""
        offsets = shares + 4j * np.outer(cuts.bow, shares * (1 - shares))
        return self.nodes[cuts.start, None] + self._spans(cuts)[:, None] * offsets

    def part_sizes(self, cuts: Cuts) -> tuple[np.ndarray, np.ndarray]:
        """(cuts, 2) areas and perimeters of both parts."""
        start, end, bow = cuts
        span = np.abs(self._spans(cuts))
        closing = (self._centred[end].conj() * self._centred[start]).imag / 2
        area = self._swept[end] - self._swept[start] + closing + 2 / 3 * bow * span**2
        arcs = self._step * np.column_stack([end - start, len(self) - end + start])
        length = span * (1 + 8 / 3 * bow**2)
        return np.column_stack([area, self.area - area]), arcs + length[:, None]

    def parts(self, cuts: Cuts, chosen: int) -> tuple[np.ndarray, np.ndarray]:
        """(n, 2) vertices of both parts of one cut."""
        start, end = cuts.start[chosen], cuts.end[chosen]
        line = self._along(cuts.at(np.array([chosen])), DRAWN_CUT)[0]
        first = np.concatenate([self.nodes[start : end + 1], line[::-1]])
        second = np.concatenate([self.nodes[end:], self.nodes[: start + 1], line])
        return to_points(first), to_points(second)

    @cached_property
    def _polygon(self) -> shapely.Geometry:
        area = filled(to_points(self.nodes))
        shapely.prepare(area)
        return area

    def first_inside(self, cuts: Cuts, enough: int) -> Cuts:
        """Of those that stay within the outline, at least the first so many."""
        inside = np.zeros(len(cuts.start), bool)
        for some in in_chunks(len(inside), max(enough, 25)):
            lines = self._along(cuts.at(some), np.linspace(0.01, 0.99, 5))
            inside[some] = shapely.covers(self._polygon, shapely.linestrings(to_points(lines)))
            if inside.sum() >= enough:
                break
        return cuts.at(inside)

    def terms(self, cuts: Cuts) -> np.ndarray:
        """(cuts, TERMS) evidence for and against each cut."""
        notches = np.clip([self._notch[cuts.start], self._notch[cuts.end]], -0.5, 1.5)
        shares = np.clip(self.part_sizes(cuts)[0] / self.area, 0.01, 0.99)
        return np.column_stack(
            [
                np.ones(len(cuts.start)),
                notches.max(axis=0),
                notches.min(axis=0),
                np.log1p(np.abs(self._spans(cuts)) / self._width),
                -np.log(4 * shares.prod(axis=1)),
                *self._image_terms(cuts),
            ]
        )

    def _image_terms(self, cuts: Cuts) -> np.ndarray:
        """The object's own edge is the yardstick, so these suit nuclei and membranes alike."""
        if self._brightness is None:
            return np.zeros((3, len(cuts.start)))
        line = self._along(cuts, ALONG_CUT)
        aside = 0.4j * self._width * directions(self._spans(cuts))[:, None]
        on, left, right = (self._brightness(line + side * aside) for side in (0, 1, -1))
        edge = self._brightness(self.nodes)
        inside = self._brightness(self.nodes + 0.5 * self._width * self._inward)
        contrast = edge.mean() - inside.mean()
        scale = np.hypot(contrast, inside.std()) + 1e-12
        ridge = (on - (left + right) / 2).mean(axis=1) * contrast / scale**2
        step = np.abs(left - right).mean(axis=1) / scale
        # Centred on a usual value, so that having an image does not itself count against a cut.
        changes = 4 * np.abs(np.diff(on)).mean(axis=1) / scale - 1
        return np.clip([ridge, step, changes], -1, 1.5)
