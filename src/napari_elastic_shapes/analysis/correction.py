"""Which effects stand, once the number of tests is allowed for.

Three replicates give so rough a variance that a corrected t-test misses most real effects. So an
effect must pass two tests: the plain one as it is, and after correction one with a moderated
variance (Smyth 2004). The plain test keeps the second honest where one measure varies between
dishes far more than the others.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..measures.registry import Records
from .contrasts import Contrast

PRIOR_DEGREES_OF_FREEDOM = 2  # with 3, benchmarks/findings.py comes too near 7% of false findings
FEWEST_FAMILIES = 4  # of one kind, from which a usual variance is estimated


def p_values(difference: np.ndarray, error: np.ndarray, degrees: ArrayLike) -> np.ndarray:
    from scipy import special

    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.where((difference == 0) & ~np.isnan(error), 0, np.abs(difference) / error)
    return 2 * special.stdtr(degrees, -statistic)


def normal_scores(cells: pd.DataFrame, blocks: pd.Series) -> pd.DataFrame:
    """Each cell's rank as a normal deviate (van der Waerden), without the level of its block.

    The mean of a few skewed values is far from normal, and a correction lives in the tails.
    """
    from scipy import special

    ranks = (cells - cells.groupby(blocks).transform("median")).rank()
    return special.ndtri(ranks / (ranks.count() + 1))


def within_sampling(plain: Contrast) -> np.ndarray:
    """The plain p-values, but never less than the sampling of cells alone would give."""
    p_value = p_values(plain.difference, plain.error, plain.degrees_of_freedom)
    return np.maximum(p_value, np.nan_to_num(p_values(plain.difference, plain.least_error, np.inf)))


class Moderation:
    """The measures of one kind, such as shape, say how far dishes usually vary beyond chance."""

    def __init__(self, records: Records) -> None:
        self._kinds = np.array([kind_of(name, records) for name in records])
        self._families = pd.factorize(pd.Series([each.family for each in records.values()]))[0]

    def p_values(self, plain: Contrast, scores: Contrast) -> np.ndarray:
        """`scores` is the same contrast of the normal scores."""
        from scipy import special

        found, degrees = within_sampling(plain), scores.degrees_of_freedom
        ratios = (scores.error / scores.least_error) ** 2
        # A ratio of few degrees of freedom has a logarithm that is too low, by a known amount.
        logs = np.log(np.maximum(ratios, 1e-3)) - special.digamma(degrees / 2) + np.log(degrees / 2)
        for kind in np.unique(self._kinds):
            own = (self._kinds == kind) & np.isfinite(logs) & np.isfinite(found)
            sizes = np.bincount(self._families[own])
            if np.count_nonzero(sizes) >= FEWEST_FAMILIES:
                usual = max(
                    np.exp(np.average(logs[own], weights=1 / sizes[self._families[own]])), 1
                )
                total = degrees + PRIOR_DEGREES_OF_FREEDOM
                ratio = (degrees * ratios + PRIOR_DEGREES_OF_FREEDOM * usual) / total
                moderated = p_values(scores.difference, scores.least_error * ratio**0.5, total)
                agree = plain.difference * scores.difference > 0
                found[own] = np.where(agree, moderated, 1)[own]
        return found


def kind_of(name: str, records: Records) -> str:
    return records[name].needs[0]


def adjusted(p_value: pd.Series, kinds: pd.Series | None = None) -> pd.Series:
    """By Benjamini and Hochberg's method. Each kind gets an equal share of the error rate.

    So a hundred measures of intensity cost a measure of shape no more than one would.
    """
    from scipy import stats

    tested = p_value.dropna()
    if kinds is not None and len(tested):
        sizes = tested.groupby(kinds).transform("size")
        tested = (tested * sizes * kinds[tested.index].nunique() / len(tested)).clip(upper=1)
    values = stats.false_discovery_control(tested) if len(tested) else []
    return pd.Series(values, tested.index, float).reindex(p_value.index)
