"""Did the treatment change the shapes? `compare_groups`, with its tables and notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..notes import Note, Notes, warn_of
from ..pairwise.matrix_neighbors import checked_matrix
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Grouping
from .design import Design, design_of
from .permanova import PermutationTests, permutation_tests

LEVEL = 0.05
TOO_FEW = "too_few_to_test"  # the code of a note
TESTING = "Comparing groups"


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """Whether groups differ in mean shape (PERMANOVA) and in spread (PERMDISP).

    Attributes
    ----------
    p_value : float
        The p-value of a difference in mean shape.
    statistic : float
        Its pseudo-F.
    effect_size : float
        R², the share of the variation in shape that lies between the groups.
    spread_p_value : float
        The p-value of a difference in how far cells lie from their group's centre.
    spread_statistic : float
        Its F.
    groups : pandas.DataFrame
        A row for each group: its cells, replicates and spread.
    pairwise : pandas.DataFrame
        A row for each two groups, with Holm's correction in the `_adjusted` columns.
    notes : list of str
        What limits the result, such as too few replicates, in sentences.
    """

    p_value: float
    statistic: float
    effect_size: float
    spread_p_value: float
    spread_statistic: float
    groups: pd.DataFrame
    pairwise: pd.DataFrame
    notes: list[Note]


def _holm(p_values: Sequence[float]) -> np.ndarray:
    order = np.argsort(p_values)
    adjusted = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)[np.argsort(order)]


def _tests_among(
    matrix: np.ndarray,
    design: Design,
    selections: Sequence[Sequence[int]],
    settings: Grouping,
    progress: Progress,
) -> list[PermutationTests]:
    """The tests for each selection of groups, on the cells of those groups alone."""
    total = len(selections) * settings.n_permutations

    def advance(finished_tests: int, share: float) -> None:
        progress(TESTING, round((finished_tests + share) * settings.n_permutations), total)

    progress(TESTING, 0, total)
    tests = []
    for number, selection in enumerate(selections):
        chosen = np.isin(design.groups, selection)
        rows = design.rows[chosen]
        squares = matrix[np.ix_(rows, rows)] ** 2
        groups = design.groups[chosen]
        units, blocks = design.units[chosen], design.blocks[chosen]
        report = partial(advance, number)
        tests.append(permutation_tests(squares, groups, units, blocks, settings, report))
    return tests


def _group_table(design: Design, spreads: np.ndarray) -> pd.DataFrame:
    rows = []
    for group, name in enumerate(design.names):
        members = design.groups == group
        replicates = len(set(design.units[members])) if design.replicated else np.nan
        rows.append(
            {
                "group": name,
                "cells": members.sum(),
                "replicates": replicates,
                "spread": spreads[members].mean(),
            }
        )
    return pd.DataFrame(rows)


def _pair_table(
    design: Design, pairs: Sequence[tuple[int, int]], tests: Sequence[PermutationTests]
) -> pd.DataFrame:
    p_values = [test.mean.p_value for test in tests]
    spread_p_values = [test.spread.p_value for test in tests]
    return pd.DataFrame(
        {
            "group_a": [design.names[a] for a, _ in pairs],
            "group_b": [design.names[b] for _, b in pairs],
            "statistic": [test.mean.statistic for test in tests],
            "effect_size": [test.mean.effect_size for test in tests],
            "p_value": p_values,
            "p_adjusted": _holm(p_values),
            "spread_statistic": [test.spread.statistic for test in tests],
            "spread_p_value": spread_p_values,
            "spread_p_adjusted": _holm(spread_p_values),
        }
    )


def _caveats(
    design: Design, overall: PermutationTests, by_pair: Sequence[PermutationTests]
) -> list[Note]:
    units = "replicates" if design.replicated else "cells"
    least_adjusted_p = min(test.least_p for test in by_pair) * len(by_pair)
    notes = Notes()
    if overall.least_p > LEVEL:
        need = "six blocks (such as days)" if design.blocks.any() else f"four {units} each"
        notes.warn(
            TOO_FEW,
            f"There are too few {units} for the test of whole outlines to be significant: p "
            f"cannot fall below {overall.least_p:.2g}. Two groups need {need}. This does not "
            "affect the tests of single measures.",
        )
    elif least_adjusted_p > LEVEL:
        notes.warn(
            "too_few_for_pairs",
            f"There are too few {units} or permutations for any pair to be significant in the test "
            "of whole outlines.",
        )
    both_significant = max(overall.mean.p_value, overall.spread.p_value) <= LEVEL
    unequal_sizes = np.ptp(np.bincount(design.groups)) > 0
    if both_significant and unequal_sizes:
        notes.warn(
            "unequal_spread",
            "The groups differ in spread and in number of cells, which can lower the p-value for "
            "mean shape. Look at the effect size and the mean shapes too.",
        )
    return notes


def comparison_of(
    matrix: np.ndarray,
    groups: Any,
    replicates: Any,
    settings: Grouping,
    progress: Progress = silent,
    blocks: Any = None,
) -> GroupComparison:
    design = design_of(groups, replicates, len(matrix), blocks)
    all_groups = range(len(design.names))
    pairs = list(combinations(all_groups, 2))
    if len(pairs) == 1:
        by_pair = _tests_among(matrix, design, pairs, settings, progress)
        overall = by_pair[0]
    else:
        overall, *by_pair = _tests_among(matrix, design, [all_groups, *pairs], settings, progress)
    return GroupComparison(
        p_value=overall.mean.p_value,
        statistic=overall.mean.statistic,
        effect_size=overall.mean.effect_size,
        spread_p_value=overall.spread.p_value,
        spread_statistic=overall.spread.statistic,
        groups=_group_table(design, overall.spreads),
        pairwise=_pair_table(design, pairs, by_pair),
        notes=design.notes + _caveats(design, overall, by_pair),
    )


@public
def compare_groups(
    matrix: ArrayLike,
    groups: Any,
    replicates: Any = None,
    seed: int = Grouping.seed,
    *,
    blocks: Any = None,
    n_permutations: int = Grouping.n_permutations,
    progress: ProgressOption = None,
) -> GroupComparison:
    """Test whether groups of outlines differ in mean shape, and in spread.

    Parameters
    ----------
    matrix : (n, n) array_like
        Distances between outlines, as from `distance_matrix`.
    groups : (n,) array_like
        Each outline's group. Outlines with a missing value are left out.
    replicates : (n,) array_like, optional
        Each outline's dish or image. Cells of one are not independent, so these are permuted
        whole. Without them, the p-value holds for independent cells only.
    {seed}
    blocks : (n,) array_like, optional
        Each outline's day, donor or plate, which holds several groups. Replicates are permuted
        within it, so that its own effect does not hide that of the groups.
    {Grouping}
    {progress}

    Returns
    -------
    comparison : GroupComparison
        The `.p_value` and `.effect_size` for mean shape, the `.spread_p_value`, and tables of
        the `.groups` and of `.pairwise` tests.

    Warns
    -----
    UserWarning
        For anything that limits the result, such as too few replicates. It is in `.notes` too.

    Examples
    --------
    Of the 70 ways to divide eight cells into two fours, only 2 separate them this well.

    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> lengths = [1.0, 1.1, 1.2, 1.3, 4.0, 4.4, 4.8, 5.2]
    >>> matrix = es.distance_matrix([square * [1, length] for length in lengths])
    >>> groups = ["control"] * 4 + ["treated"] * 4
    >>> round(es.compare_groups(matrix, groups).p_value, 3)
    0.029
    """
    settings = Grouping(seed=seed, n_permutations=n_permutations)
    with reporting(progress) as report:
        result = comparison_of(checked_matrix(matrix), groups, replicates, settings, report, blocks)
    warn_of(result.notes, stacklevel=3)
    return result
