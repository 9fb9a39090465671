"""Did the treatment change the shapes? Permutation tests on distances."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..pairwise.matrix_neighbors import checked_matrix
from ..progress import Progress, silent
from ..settings import Grouping

LEVEL = 0.05
ROUNDING, NOTHING = 1e-9, 1e-14  # as a share of the variation, and as a squared distance
MOST_GROUPS = 50


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """Whether groups differ in mean shape (PERMANOVA) and in spread (PERMDISP).

    Attributes:
        p_value: Of a difference in mean shape.
        statistic: Its pseudo-F.
        effect_size: R², the share of the variation in shape that lies between the groups.
        spread_p_value: Of a difference in how far cells lie from their group's centre.
        spread_statistic: Its F.
        groups: A row a group: its cells, replicates and spread.
        pairwise: A row for each two groups, with Holm's correction in the `_adjusted` columns.
        notes: What limits the result, such as too few replicates, in sentences.
    """

    p_value: float
    statistic: float
    effect_size: float
    spread_p_value: float
    spread_statistic: float
    groups: pd.DataFrame
    pairwise: pd.DataFrame
    notes: list[str]


def _all_assignments(sizes: Sequence[int]) -> Iterator[np.ndarray]:
    if len(sizes) == 1:
        yield np.zeros(sizes[0], int)
        return
    for chosen in combinations(range(sum(sizes)), sizes[-1]):
        others = np.setdiff1d(np.arange(sum(sizes)), chosen)
        for rest in _all_assignments(sizes[:-1]):
            assignment = np.full(sum(sizes), len(sizes) - 1)
            assignment[others] = rest
            yield assignment


def _assignments(own: np.ndarray, count: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """The units' own groups, then the others to compare with; and the least p that can occur."""
    sizes = np.bincount(own).tolist()
    ways = math.factorial(len(own)) // math.prod(map(math.factorial, sizes))
    relabellings = math.prod(map(math.factorial, Counter(sizes).values()))
    if ways <= count + 1:
        others = [each for each in _all_assignments(sizes) if (each != own).any()]
    else:
        others = [rng.permutation(own) for _ in range(count)]
    return np.array([own, *others]), max(relabellings / ways, 1 / (count + 1))


def _split(
    to_units: np.ndarray, units: np.ndarray, assignments: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Under each assignment: the sum of squares within groups, and each cell's spread.

    `to_units` is each cell's summed squared distance to the cells of each unit.
    """
    within, spreads = np.zeros(len(assignments)), np.zeros((len(assignments), len(units)))
    for group in range(assignments.max() + 1):
        chosen = (assignments == group).astype(float)
        member = chosen[:, units]
        cells = member.sum(axis=1, keepdims=True)
        to_group = chosen @ to_units.T / cells
        half = (to_group * member).sum(axis=1, keepdims=True) / (2 * cells)
        within += (half * cells)[:, 0]
        # From the centre, which its own cells pull towards them: hence the factor.
        spreads += member * np.sqrt(
            np.maximum(to_group - half, 0) * cells / np.maximum(cells - 1, 1)
        )
    return within, spreads


def _explained(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """In each row, the share of the variance of `values` that lies between `groups`."""
    centred = values - values.mean(axis=1, keepdims=True)
    members = (groups == group for group in range(groups.max() + 1))
    between = sum((centred * member).sum(axis=1) ** 2 / member.sum(axis=1) for member in members)
    total = (centred**2).sum(axis=1)
    return between / np.where(total > NOTHING * values.shape[1], total, np.inf)


def _summary(shares: np.ndarray, cells: int, groups: int) -> tuple[float, float, float]:
    """F, R² and p from the share explained under each assignment, the real one first."""
    share = float(np.clip(shares[0], 0, 1))
    ratio = share / (1 - share) * (cells - groups) / (groups - 1) if share < 1 else np.inf
    return ratio, share, float(np.mean(shares >= shares[0] - ROUNDING))


def _test(
    squares: np.ndarray, groups: np.ndarray, units: np.ndarray, settings: Grouping
) -> tuple[dict[str, float], np.ndarray]:
    """Both tests, and the cells' spreads. A unit, a cell or a replicate, moves as one.

    Centres are found anew for each assignment. Shuffling the spreads alone, as is usual,
    rejects far too often on elastic distances.
    """
    groups, units = (np.unique(codes, return_inverse=True)[1] for codes in (groups, units))
    order, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    starts, rng = np.cumsum(sizes) - sizes, np.random.default_rng(settings.seed)
    to_units = np.add.reduceat(squares[:, order], starts, axis=1)
    assignments, least = _assignments(groups[order][starts], settings.n_permutations, rng)

    total, shares, spread_shares = squares.sum() / (2 * len(groups)), [], []
    for some in np.array_split(assignments, -(-len(assignments) // 500)):
        within, spreads = _split(to_units, units, some)
        shares.append(1 - within / total if total > NOTHING * len(groups) else 0 * within)
        spread_shares.append(_explained(spreads, some[:, units]))
    counts = len(groups), groups.max() + 1
    statistic, effect, p_value = _summary(np.concatenate(shares), *counts)
    spread_statistic, _, spread_p = _summary(np.concatenate(spread_shares), *counts)
    result = {
        "statistic": statistic,
        "effect_size": effect,
        "p_value": p_value,
        "spread_statistic": spread_statistic,
        "spread_p_value": spread_p,
        "least_p": least,
    }
    return result, _split(to_units, units, assignments[:1])[1][0]


def _holm(p_values: np.ndarray) -> np.ndarray:
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def present(values: Any, name: str, count: int) -> pd.Series:
    """One value for each outline, with blanks as missing."""
    if isinstance(values, str) or np.ndim(values) != 1 or len(values) != count:
        raise InputError(f"{name} must have one value for each of the {count} outlines.")
    series = pd.Series(list(values), dtype=object)
    return series.where(series.map(lambda value: str(value).strip() != ""))


def _notes(
    result: dict[str, float], table: pd.DataFrame, pairwise: pd.DataFrame, unit: str
) -> list[str]:
    notes = []
    if result["least_p"] > LEVEL:
        notes.append(
            f"There are too few {unit} for any result to be significant: p cannot fall below "
            f"{result['least_p']:.2g}. Two groups need four {unit} each."
        )
    elif len(pairwise) > 1 and pairwise["least_p"].min() * len(pairwise) > LEVEL:
        notes.append(f"There are too few {unit} or permutations for any pair to be significant.")
    if max(result["p_value"], result["spread_p_value"]) <= LEVEL and np.ptp(table["cells"]):
        notes.append(
            "The groups differ in spread and in number of cells, which can lower the p-value for "
            "mean shape. Look at the effect size and the mean shapes too."
        )
    return notes


def comparison_of(
    matrix: np.ndarray,
    groups: Any,
    replicates: Any,
    settings: Grouping,
    progress: Progress = silent,
) -> GroupComparison:
    named = present(groups, "groups", len(matrix))
    dishes = present(
        range(len(matrix)) if replicates is None else replicates, "replicates", len(matrix)
    )
    used = np.flatnonzero(named.notna() & dishes.notna())
    notes = [f"{len(matrix) - len(used)} cells lack a group or replicate, and were left out."]
    notes *= len(used) < len(matrix)
    codes, names = pd.factorize(named[used])
    if not 2 <= len(names) <= MOST_GROUPS or len(names) == len(used):
        raise InputError(
            f"There are {len(used)} cells in {len(names)} group{'s' * (len(names) != 1)}. A test "
            f"needs 2 to {MOST_GROUPS} groups, and more cells than groups."
        )
    dish_codes = pd.factorize(dishes[used])[0]
    units = np.unique(dish_codes * len(names) + codes, return_inverse=True)[1]
    if units.max() > dish_codes.max():
        notes.append("Some replicates' names occur in several groups; each counts as its own dish.")

    def among(chosen: Sequence[int]) -> tuple[dict[str, float], np.ndarray]:
        at = np.flatnonzero(np.isin(codes, chosen))
        return _test(matrix[np.ix_(used[at], used[at])] ** 2, codes[at], units[at], settings)

    (result, spreads), rows = among(range(len(names))), []
    for code, name in enumerate(names):
        own = codes == code
        count = len(set(units[own])) if replicates is not None else np.nan
        rows.append(
            {"group": name, "cells": own.sum(), "replicates": count, "spread": spreads[own].mean()}
        )
    pairs, tests = list(combinations(range(len(names)), 2)), []
    for done, pair in enumerate(pairs):
        progress("Comparing groups", done, len(pairs))
        found = among(pair)[0] if len(pairs) > 1 else result
        tests.append({"group_a": names[pair[0]], "group_b": names[pair[1]], **found})
    table, pairwise = pd.DataFrame(rows), pd.DataFrame(tests)
    for column in "p_value", "spread_p_value":
        adjusted = _holm(pairwise[column].to_numpy())
        pairwise.insert(
            list(pairwise).index(column) + 1, column.replace("value", "adjusted"), adjusted
        )
    notes += _notes(result, table, pairwise, "cells" if replicates is None else "replicates")
    del result["least_p"]
    return GroupComparison(
        **result, groups=table, pairwise=pairwise.drop(columns="least_p"), notes=notes
    )


def compare_groups(
    matrix: Any,
    groups: Any,
    replicates: Any = None,
    seed: int = Grouping.seed,
    *,
    n_permutations: int = Grouping.n_permutations,
) -> GroupComparison:
    """Test whether groups of outlines differ in mean shape, and in spread.

    Anything that limits the result is in its `.notes`, and is given as a warning.

    Args:
        matrix: From `distance_matrix`.
        groups: Each outline's group. Outlines with a missing value are left out.
        replicates: Each outline's dish or image. Cells of one are not independent, so these are
            permuted whole. Without them, the p-value holds for independent cells only.
        seed: Of the permutations.
        n_permutations: Where fewer exist, all are used and the test is exact.
    """
    settings = Grouping(seed=seed, n_permutations=n_permutations)
    result = comparison_of(checked_matrix(matrix), groups, replicates, settings)
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    return result
