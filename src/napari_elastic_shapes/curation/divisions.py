"""Ways to divide an outline into cells, and the cost by which they compete.

A division's cost is the sum of its parts' misfits to the normal cells and of its cuts' costs.
Leaving the outline whole is one division among the others, and so a join is a split undone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from ..curves.polygon import to_points
from ..outlines.outline import Outline, sizes_of
from .cuts import TERMS, Brightness, Cuts, Ring
from .normal import NormalCells

# From a conditional logistic regression on the tuning half of the data of benchmarks/curation.py.
SIZE_WEIGHTS = np.array([1.6, 0.9, 0.4])  # area, width, compactness
SHAPE_WEIGHT = 1.1
CUT_WEIGHTS = np.array([-0.5, -1.3, -1.6, 1.8, 1.6, -1.7, -2.3, 1.5])  # as in TERMS

SMALLEST_PART = 0.08  # of the outline, or of a normal cell if that is smaller
TRIED_INSIDE = 400
BOWS = np.array([0, -0.1, 0.1, -0.2, 0.2])
BOWED = 150
SLIGHT_SHIFT = 0.04  # of the perimeter, both ends together
CUTS_IN_TWO = 10
FIRST_PEELS = 2
CLUMP = 1.9  # in normal cells' areas
MOST_PARTS = 16
# Misfits rise ever more slowly, so a large clump would cost less than the cells in it.
LARGEST_CELL = 3.0  # in normal cells' areas
EXCESS_WEIGHT = 3.0  # for each such area beyond that


@dataclass(frozen=True)
class Division:
    parts: tuple[Outline, ...]  # in physical units
    cuts: np.ndarray = field(default_factory=lambda: np.zeros((0, len(TERMS))))  # a row a cut


def _distinct(ring: Ring, cuts: Cuts, count: int) -> list[int]:
    """The first `count` cuts that are not slight shifts of an earlier one."""
    start, end, _ = cuts
    chosen: list[int] = []
    left = np.ones(len(start), bool)

    def apart(nodes: np.ndarray, node: int) -> np.ndarray:
        steps = np.abs(nodes - node)
        return np.minimum(steps, len(ring) - steps)

    while left.any() and len(chosen) < count:
        best = int(left.argmax())
        chosen.append(best)
        straight = apart(start, start[best]) + apart(end, end[best])
        swapped = apart(start, end[best]) + apart(end, start[best])
        left &= np.minimum(straight, swapped) > SLIGHT_SHIFT * len(ring)
    return chosen


def _best_cuts(
    ring: Ring, normal: NormalCells, count: int, one_is_a_clump: bool = False
) -> list[Division]:
    """The best cuts by the costs that need no elastic distance. The smaller part comes first."""

    def ranked(cuts: Cuts, enough: int) -> Cuts:
        areas, perimeters = ring.part_sizes(cuts)
        costs = normal.size_costs(areas, perimeters) @ SIZE_WEIGHTS
        if one_is_a_clump:
            costs[np.arange(len(costs)), areas.argmax(axis=1)] = 0
        order = np.argsort(costs.sum(axis=1) + ring.terms(cuts) @ CUT_WEIGHTS, kind="stable")
        large_enough = areas.min(axis=1) > SMALLEST_PART * min(ring.area, normal.area)
        return ring.first_inside(cuts.at(order[large_enough[order]][:TRIED_INSIDE]), enough)

    enough = 1 if count == 1 else TRIED_INSIDE  # most are slight shifts of a better one
    cuts = ranked(ring.straight_cuts(), enough if one_is_a_clump else BOWED)
    if not one_is_a_clump:  # or one cell would be rounded off at the cost of the next
        cuts = ranked(cuts.at(slice(BOWED)).bowed(BOWS), enough)
    cuts = cuts.at(np.array(_distinct(ring, cuts, count), int))
    divisions = []
    for chosen, terms in enumerate(ring.terms(cuts)):
        parts = tuple(map(Outline, ring.parts(cuts, chosen)))
        first, second = sizes_of(parts)[:, 0]
        divisions.append(Division(parts if first <= second else parts[::-1], terms[None]))
    return divisions


def _with_last_divided(division: Division, last: Division) -> Division:
    return Division(division.parts[:-1] + last.parts, np.vstack([division.cuts, last.cuts]))


def _peeled_further(
    division: Division, normal: NormalCells, brightness: Brightness | None
) -> Iterator[Division]:
    """Take one cell after another off a clump, and cut what is left in two once it is small."""
    while len(division.parts) < MOST_PARTS:
        rest = division.parts[-1]
        ring = Ring(rest.points, normal, brightness)
        peels = _best_cuts(ring, normal, 1, True) if ring.area > CLUMP * normal.area else []
        is_last = not peels or len(division.parts) == MOST_PARTS - 1
        if is_last or ring.area < 2 * LARGEST_CELL * normal.area:
            for halves in _best_cuts(ring, normal, 1):
                yield _with_last_divided(division, halves)
        if not peels:
            return
        division = _with_last_divided(division, peels[0])


def splits_of(
    points: np.ndarray, normal: NormalCells, brightness: Brightness | None
) -> list[Division]:
    """Promising ways to cut an outline into two or more."""
    ring = Ring(points, normal, brightness)
    divisions = _best_cuts(ring, normal, CUTS_IN_TWO)
    if ring.area > CLUMP * normal.area:
        for peel in _best_cuts(ring, normal, FIRST_PEELS, one_is_a_clump=True):
            divisions += _peeled_further(peel, normal, brightness)
    return divisions


def peels_of(
    points: np.ndarray, normal: NormalCells, brightness: Brightness | None
) -> list[Division]:
    """Ways to take one cell off an outline, whatever that leaves."""
    return _best_cuts(Ring(points, normal, brightness), normal, CUTS_IN_TWO, one_is_a_clump=True)


def as_division(
    whole: Outline, parts: Sequence[Outline], normal: NormalCells, brightness: Brightness | None
) -> Division:
    """Existing cells, as the division of their union along the seams between them."""
    ring = Ring(whole.points, normal, brightness)
    nodes = to_points(ring.nodes)
    owners = np.argmin([KDTree(part.points).query(nodes)[0] for part in parts], axis=0)
    cuts = []
    for part in np.argsort([part.sizes["area"] for part in parts])[:-1]:
        start, end = _longest_run(owners == part)
        cuts.append(ring.terms(Cuts(np.array([start]), np.array([end]), np.zeros(1)))[0])
    return Division(tuple(parts), np.array(cuts))


def _longest_run(owned: np.ndarray) -> tuple[int, int]:
    """Where the longest stretch of true values round a ring begins and ends."""
    starts = np.flatnonzero(owned & ~np.roll(owned, 1))
    ends = np.flatnonzero(~owned & np.roll(owned, 1))
    if not len(starts):
        return 0, len(owned) // 2
    lengths = ((ends - starts[:, None]) % len(owned)).min(axis=1)
    start = int(starts[lengths.argmax()])
    return start, (start + int(lengths.max())) % len(owned)


def part_terms(parts: Sequence[Outline], normal: NormalCells) -> np.ndarray:
    """(parts, 4) costs of area, width, compactness and elastic shape."""
    return np.column_stack([normal.size_costs(*sizes_of(parts).T), normal.shape_costs(parts)])


def misfits(divisions: Sequence[Division], normal: NormalCells) -> list[np.ndarray]:
    """For each division, how badly each part fits in with the normal cells."""
    parts = list(dict.fromkeys(part for division in divisions for part in division.parts))
    costs = part_terms(parts, normal) @ np.append(SIZE_WEIGHTS, SHAPE_WEIGHT)
    areas = np.array([part.sizes["area"] for part in parts]) / normal.area
    costs += EXCESS_WEIGHT * np.maximum(areas - LARGEST_CELL, 0)
    cost_of = dict(zip(parts, costs, strict=True))
    return [np.array([cost_of[part] for part in division.parts]) for division in divisions]
