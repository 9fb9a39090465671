"""What became of each cell from one frame to the next: it moved, divided, or merged with another.

Each possible event has a cost, and so has a cell that appears or vanishes. The cheapest set of
events that uses no cell twice is found as an integer program, as by Kausler et al. (2012).
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from .bodies import Bodies

# The costs were chosen on the first half of the HeLa movie of benchmarks/tracking.py.
UNEXPLAINED = 6.0  # for a cell that appears or vanishes
DIVIDING, MERGING, RETURNING = 3.0, 5.0, 1.5
USUAL_GROWTH, GROWTH_IN_DIVISION, UNEVEN_SISTERS = 0.25, 0.35, 0.4  # as logarithms of area ratios
SISTERS_APART = 3.0  # in their mother's radii
LEAST_STEP = 0.15  # radii: cells are taken to move at least this much
CANDIDATES = 5  # for each cell, in the other frame
FEWEST_FOR_DRIFT = 5
UNCHANGED = 1.5  # a cell that moves at a lower cost is plainly the same


class Event(NamedTuple):
    """Positions among the cells of each frame: one and one, one and two, or two and one."""

    before: tuple[int, ...]
    after: tuple[int, ...]


class Outcome(NamedTuple):
    events: list[Event]  # a cell that is in none has appeared or vanished
    drift: np.ndarray  # the shift that all cells share


class _Options(NamedTuple):
    """Possible events of one kind."""

    before: np.ndarray  # (events, 1 or 2)
    after: np.ndarray
    costs: np.ndarray


def _surprise(squared_deviations: np.ndarray) -> np.ndarray:
    """Like half of them, but it rises ever more slowly, as real cells do now and then jump."""
    return 2.5 * np.log1p(squared_deviations / 5)


def _displacement(before: Bodies, after: Bodies, step: float) -> np.ndarray:
    """The cost of the way between their centres. A rod slides more easily than it rolls."""
    spreads = (before.spreads + after.spreads) / 2 + step**2 * np.eye(2)
    ways = after.centres - before.centres
    return _surprise(2 * (ways * np.linalg.solve(spreads, ways[..., None])[..., 0]).sum(axis=1))


def _deformation(before: Bodies, after: Bodies) -> np.ndarray:
    """The cost of a change of elongation or of direction."""

    def stretch(bodies: Bodies) -> np.ndarray:
        (down, both), (_, across) = bodies.spreads.transpose(1, 2, 0)
        return (down - across + 2j * both) / (down + across)

    return _surprise((np.abs(stretch(after) - stretch(before)) / 0.4) ** 2)


def _growth(before: Bodies, after: Bodies, usual: float) -> np.ndarray:
    return _surprise((np.log(after.areas / before.areas) / usual) ** 2)


def _moving_costs(before: Bodies, after: Bodies, step: float) -> np.ndarray:
    """Of each cell becoming its counterpart. `step` is how far cells usually move."""
    costs = _displacement(before, after, step) + _deformation(before, after)
    return costs + _growth(before, after, USUAL_GROWTH)


def _dividing_costs(mother: Bodies, first: Bodies, second: Bodies, step: float) -> np.ndarray:
    """Sisters are alike, lie either side of their mother, and together have about her area."""
    both = first.with_each(second)
    apart = np.linalg.norm(first.centres - second.centres, axis=1)
    return (
        DIVIDING
        + _displacement(mother, both._replace(spreads=mother.spreads), step)
        + _growth(mother, both, GROWTH_IN_DIVISION)
        + _growth(first, second, UNEVEN_SISTERS)
        + _surprise((apart / (SISTERS_APART * mother.radii + step)) ** 4)
    )


def _nearest(cells: Bodies, others: Bodies) -> tuple[np.ndarray, np.ndarray]:
    """(cells, k) distances and positions."""
    ranks = np.arange(min(CANDIDATES, len(others.areas))) + 1
    return KDTree(others.centres).query(cells.centres, ranks)


def _one_and_two(cells: Bodies, others: Bodies) -> tuple[np.ndarray, np.ndarray]:
    """Each cell, once with each pair of the others that are near it."""
    near = _nearest(cells, others)[1]
    ranks = np.array(list(combinations(range(near.shape[1]), 2)), int).reshape(-1, 2)
    return np.repeat(np.arange(len(near)), len(ranks)), near[:, ranks].reshape(-1, 2)


def _moves(before: Bodies, after: Bodies, step: float) -> _Options:
    near = _nearest(before, after)[1]
    old, new = np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()
    return _Options(old[:, None], new[:, None], _moving_costs(before.at(old), after.at(new), step))


def _divisions(before: Bodies, after: Bodies, step: float) -> _Options:
    old, new = _one_and_two(before, after)
    costs = _dividing_costs(before.at(old), after.at(new[:, 0]), after.at(new[:, 1]), step)
    return _Options(old[:, None], new, costs)


def _merges(before: Bodies, after: Bodies, step: float) -> _Options:
    new, old = _one_and_two(after, before)
    both, merged = before.at(old[:, 0]).with_each(before.at(old[:, 1])), after.at(new)
    costs = MERGING + _moving_costs(both, merged, step) + _growth(both, merged, USUAL_GROWTH)
    return _Options(old, new[:, None], costs)


def _usual_motion(before: Bodies, after: Bodies) -> tuple[np.ndarray, float]:
    """The shift that all cells share, as when the stage drifts, and a cell's own usual step."""
    drift = np.zeros(2)
    if min(len(before.areas), len(after.areas)) >= FEWEST_FOR_DRIFT:
        near = _nearest(before, after)[1]
        ways = (after.centres[near] - before.centres[:, None]).reshape(-1, 2)
        ways = ways[:: len(ways) // 2000 + 1]
        # Each cell's way to itself is about the same, and its ways to the others scatter.
        tree, reach = KDTree(ways), float(np.median(before.radii)) / 2
        votes = tree.query_ball_point(ways, reach, return_length=True)
        if votes.max() > 2 * tree.query_ball_point(drift, reach, return_length=True) + 2:
            drift = np.median(ways[tree.query_ball_point(ways[votes.argmax()], reach)], axis=0)
    steps = _nearest(before.shifted(drift), after)[0][:, 0]
    return drift, max(float(np.median(steps)), LEAST_STEP * float(np.median(before.radii)))


def _cheapest(kinds: list[_Options], count_before: int, count_after: int) -> list[Event]:
    events, gains = [], []
    for before, after, costs in kinds:
        gain = UNEXPLAINED * (before.shape[1] + after.shape[1]) - costs
        chosen = gain > 0
        pairs = zip(before[chosen].tolist(), after[chosen].tolist(), strict=True)
        events += [Event(tuple(old), tuple(new)) for old, new in pairs]
        gains += gain[chosen].tolist()
    if not events:
        return []
    cells = [[*each.before, *(count_before + new for new in each.after)] for each in events]
    columns = np.repeat(np.arange(len(events)), list(map(len, cells)))
    uses = sparse.csc_array(
        (np.ones(len(columns)), (np.concatenate(cells).astype("i4"), columns.astype("i4"))),
        shape=(count_before + count_after, len(events)),
    )
    solution = optimize.milp(
        -np.array(gains),
        constraints=optimize.LinearConstraint(uses, ub=1),
        integrality=1,
        bounds=optimize.Bounds(0, 1),
    )
    return [event for event, share in zip(events, solution.x, strict=True) if share > 0.5]


def _within(options: _Options, before: Bodies, after: Bodies, distance: float) -> _Options:
    ways = after.centres[options.after].mean(axis=1) - before.centres[options.before].mean(axis=1)
    return _Options(*(each[np.linalg.norm(ways, axis=1) <= distance] for each in options))


def events_between(before: Bodies, lost: Bodies, after: Bodies, max_distance: float) -> Outcome:
    """The cells that were `lost` in earlier frames may return. They count on from `before`."""
    if not len(after.areas):
        return Outcome([], np.zeros(2))
    drift, step, kinds = np.zeros(2), 0.0, []
    if count := len(before.areas):
        drift, step = _usual_motion(before, after)
        before = before.shifted(drift)
        kinds = [
            _within(kind(before, after, step), before, after, max_distance)
            for kind in (_moves, _divisions, _merges)
        ]
    if len(lost.areas):
        lost = lost.shifted(drift)
        old, new, costs = _within(_moves(lost, after, 2 * step), lost, after, 2 * max_distance)
        kinds.append(_Options(old + count, new, costs + RETURNING))
    return Outcome(_cheapest(kinds, count + len(lost.areas), len(after.areas)), drift)


def look_like_a_movie(frames: Sequence[Bodies]) -> bool:
    """Whether most cells are found again, hardly changed, in the next frame."""
    found_again = []
    pairs = [(a, b) for a, b in pairwise(frames) if len(a.areas) and len(b.areas)]
    for before, after in pairs[:: len(pairs) // 10 + 1]:
        before = before.shifted(_usual_motion(before, after)[0])
        costs = _moves(before, after, 0).costs.reshape(len(before.areas), -1)
        found_again += (costs.min(axis=1) < UNCHANGED).tolist()
    return 2 * sum(found_again) > len(found_again)
