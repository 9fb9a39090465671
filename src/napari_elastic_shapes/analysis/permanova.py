"""Permutation tests on distances: of mean shape (PERMANOVA) and of spread (PERMDISP)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..settings import Grouping
from .permutations import assignments_of

ROUNDING = 1e-9  # as a share of the variation
NO_VARIATION = 1e-14  # as a squared distance
ASSIGNMENTS_AT_ONCE = 500


@dataclass(frozen=True)
class FTest:
    statistic: float
    effect_size: float  # R²
    p_value: float


@dataclass(frozen=True, eq=False)
class PermutationTests:
    mean: FTest
    spread: FTest
    least_p: float  # that so few units or permutations can give
    spreads: np.ndarray  # each cell's distance from the centre of its group


def _within_groups(
    to_units: np.ndarray, units: np.ndarray, assignments: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Under each assignment: the sum of squares within groups, and each cell's spread.

    `to_units` is each cell's summed squared distance to the cells of each unit.
    """
    within = np.zeros(len(assignments))
    spreads = np.zeros((len(assignments), len(units)))
    for group in range(assignments.max() + 1):
        unit_is_member = assignments == group
        is_member = unit_is_member[:, units]
        cells = is_member.sum(axis=1, keepdims=True)
        to_members = unit_is_member.astype(float) @ to_units.T / cells
        variance = np.where(is_member, to_members, 0).sum(axis=1, keepdims=True) / (2 * cells)
        within += (variance * cells)[:, 0]
        to_centre = np.maximum(to_members - variance, 0)
        # A group's own cells pull its centre towards them, which this undoes.
        unbiased = to_centre * cells / np.maximum(cells - 1, 1)
        spreads += np.where(is_member, np.sqrt(unbiased), 0)
    return within, spreads


def _share_between(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """In each row, the share of the variance of `values` that lies between `groups`."""
    centred = values - values.mean(axis=1, keepdims=True)
    between = np.zeros(len(values))
    for group in range(groups.max() + 1):
        is_member = groups == group
        between += np.where(is_member, centred, 0).sum(axis=1) ** 2 / is_member.sum(axis=1)
    total = (centred**2).sum(axis=1)
    return between / np.where(total > NO_VARIATION * values.shape[1], total, np.inf)


def _f_test(shares: np.ndarray, groups: np.ndarray) -> FTest:
    """From the share explained under each assignment, the observed one first."""
    n_cells = len(groups)
    n_groups = groups.max() + 1
    share = float(np.clip(shares[0], 0, 1))
    statistic = share / (1 - share) * (n_cells - n_groups) / (n_groups - 1) if share < 1 else np.inf
    p_value = float(np.mean(shares >= shares[0] - ROUNDING))
    return FTest(statistic=statistic, effect_size=share, p_value=p_value)


def permutation_tests(
    squares: np.ndarray,
    groups: np.ndarray,
    units: np.ndarray,
    blocks: np.ndarray,
    settings: Grouping,
    advance: Callable[[float], None],
) -> PermutationTests:
    """Both tests, from squared distances. A cell or replicate moves as one unit, in its block.

    Centres are found anew for each assignment. Shuffling the spreads alone, as is usual,
    rejects far too often on elastic distances. `advance` is told the share that is done.
    """
    groups = np.unique(groups, return_inverse=True)[1]
    units = np.unique(units, return_inverse=True)[1]
    by_unit = np.argsort(units, kind="stable")
    sizes = np.bincount(units)
    starts = np.cumsum(sizes) - sizes
    to_units = np.add.reduceat(squares[:, by_unit], starts, axis=1)
    observed = groups[by_unit][starts]
    assignments, least_p = assignments_of(
        observed, blocks[by_unit][starts], settings.n_permutations, settings.seed
    )

    total = squares.sum() / (2 * len(groups))
    varied = total > NO_VARIATION * len(groups)
    mean_shares = []
    spread_shares = []
    batches = np.array_split(assignments, math.ceil(len(assignments) / ASSIGNMENTS_AT_ONCE))
    for done, batch in enumerate(batches, start=1):
        within, spreads = _within_groups(to_units, units, batch)
        mean_shares.append(1 - within / total if varied else np.zeros(len(batch)))
        spread_shares.append(_share_between(spreads, batch[:, units]))
        advance(done / len(batches))

    _, observed_spreads = _within_groups(to_units, units, assignments[:1])
    return PermutationTests(
        mean=_f_test(np.concatenate(mean_shares), groups),
        spread=_f_test(np.concatenate(spread_shares), groups),
        least_p=least_p,
        spreads=observed_spreads[0],
    )
