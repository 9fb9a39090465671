"""The difference between replicates' means, in all measures at once.

A mean of few cells is less sure than one of many, so each replicate is weighted as a study is in
a random-effects meta-analysis (DerSimonian and Laird 1986), and the error is that of Knapp and
Hartung (2003). With equal weights, that is exactly a t-test of the means.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

FEWEST_FOR_OWN_VARIANCE = 3  # replicates in each group
ROUNDING = 1e-9  # as a share of a measure's size


class Means(NamedTuple):
    """(replicates, measures) each."""

    values: np.ndarray  # NaN where a replicate lacks the measure
    variances: np.ndarray  # that each has from the sampling of its cells alone; 0 if not known

    def at(self, rows: np.ndarray) -> "Means":
        return Means(self.values[rows], self.variances[rows])

    def evened(self) -> "Means":
        """So that all replicates with at least a third of the cells of the largest count the same.

        An ordinary experiment then gets the t-test that any other program would give.
        """
        least = np.where(np.isnan(self.values), np.inf, self.variances).min(axis=0)
        least = np.where(np.isfinite(least), least, 0)
        return Means(self.values, np.maximum(self.variances, 3 * least))


class Contrast(NamedTuple):
    """A value for each measure."""

    baseline: np.ndarray  # the reference's mean
    difference: np.ndarray
    error: np.ndarray  # its standard error
    degrees_of_freedom: np.ndarray
    least_error: np.ndarray  # if the replicates differed only by the sampling of their cells


class _Fit:
    """Weighted least squares of values on x, with a level for each block."""

    def __init__(
        self, values: np.ndarray, x: np.ndarray, blocks: np.ndarray, weights: np.ndarray
    ) -> None:
        self._in_blocks = sparse.csr_array((np.ones(len(x)), (blocks, np.arange(len(x)))))
        totals = self._in_blocks @ weights
        self.weights, self._of_block = weights, weights / np.where(totals > 0, totals, 1)[blocks]
        x, y = (
            each - (self._in_blocks @ (self._of_block * each))[blocks]
            for each in (x[:, None], values)
        )
        self.x = np.where(np.abs(x) > 1e-13, x, 0)
        self._spread = (weights * self.x**2).sum(axis=0)
        self.shares = np.nan_to_num(weights * self.x / self._spread)  # of each value in the slope
        self.slope = (self.shares * y).sum(axis=0)
        self._squares = weights * (y - self.slope * self.x) ** 2
        self._leverages = self._of_block + self.shares * self.x
        spare = (weights > 0).sum(axis=0) - (totals > 0).sum(axis=0) - (self._spread > 0)
        self.spare = np.where(spare > 0, spare, np.nan)  # replicates, beyond what is fitted

    def variance_between(self) -> np.ndarray:
        """What the replicates vary by, beyond the inverses of their weights."""
        excess = self._squares.sum(axis=0) - self.spare
        return np.fmax(excess / (self.weights * (1 - self._leverages)).sum(axis=0), 0)

    def scale(self) -> tuple[np.ndarray, np.ndarray]:
        """The factor that all variances are off by, and its degrees of freedom (Satterthwaite's).

        Each residual counts by its weight again. So a dish of three cells, which says little of
        how dishes differ, adds little to either. With W for the weights and M for the residuals'
        projection, the degrees of freedom are tr(WM)² / tr(WMWM).
        """
        weights, leverages = self.weights / self.weights.max(axis=0), self._leverages
        trace = (weights * (1 - leverages)).sum(axis=0)
        levels = self._in_blocks @ (weights * self._of_block)
        mixed = self._in_blocks @ (weights * self._of_block * self.x)
        mixed = np.nan_to_num(mixed**2 * (self._in_blocks @ self.weights) / self._spread)
        squared = (weights**2 * (1 - 2 * leverages)).sum(axis=0) + (levels**2 + 2 * mixed).sum(0)
        squared += (weights * self.shares * self.x).sum(axis=0) ** 2
        trace = np.where(np.isnan(self.spare), np.nan, trace)
        degrees = np.clip(trace**2 / squared, 1, self.spare)
        return (weights * self._squares).sum(axis=0) / trace, degrees


def _welch(values: np.ndarray, is_own: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The difference's variance and degrees of freedom; NaN if a group has too few replicates."""
    parts, degrees = [], []
    for side in is_own, ~is_own:
        none = np.zeros(side.sum(), int)
        fit = _Fit(values[side], none, none, weights[side])
        scale, own_degrees = fit.scale()
        is_enough = fit.spare >= FEWEST_FOR_OWN_VARIANCE - 1
        parts.append(np.where(is_enough, scale / weights[side].sum(axis=0), np.nan))
        degrees.append(own_degrees)
    total, shares = np.sum(parts, axis=0), np.square(parts) / degrees
    return [total, np.where(total > 0, total**2 / shares.sum(axis=0), np.sum(degrees, axis=0))]


def contrast(means: Means, x: np.ndarray, blocks: np.ndarray | None) -> Contrast:
    """The change for each unit of x. If that is boolean, it is of one group against another."""
    is_known = np.isfinite(means.values)
    values = np.where(is_known, means.values, 0)
    has_sampling = ((means.variances > 0) | ~is_known).all(axis=0)
    variances = np.where(is_known & has_sampling, means.variances, 1)
    codes = np.zeros(len(x), int) if blocks is None else np.unique(blocks, return_inverse=True)[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        between = _Fit(values, 1.0 * x, codes, is_known / variances).variance_between()
        fit = _Fit(values, 1.0 * x, codes, is_known / (variances + between))
        scale, degrees = fit.scale()
        variance = scale * (fit.shares**2 * (variances + between)).sum(axis=0)
        if blocks is None and x.dtype == bool:
            own_variance, own_degrees = _welch(values, x, fit.weights)
            variance = np.where(np.isnan(own_variance), variance, own_variance)
            degrees = np.where(np.isnan(own_variance), degrees, own_degrees)
        of_reference = fit.weights * (fit.x != 0) * (x == x.min())[:, None]
        baseline = (of_reference * values).sum(axis=0) / of_reference.sum(axis=0)
    is_rounding = np.abs(fit.slope) <= ROUNDING * np.abs(values).max(axis=0, initial=1e-300)
    least = np.where(has_sampling, (fit.shares**2 * variances).sum(axis=0), np.nan)
    difference = np.where(is_rounding, 0, fit.slope)
    found = baseline, difference, np.sqrt(variance), degrees, np.sqrt(least)
    return Contrast(*np.where(fit.shares.any(axis=0), found, np.nan))
