"""The replicates' means on the scales on which they are tested."""

import numpy as np
import pandas as pd

from .contrasts import Means, contrast
from .correction import Moderation, normal_scores, within_sampling
from .replicate_means import ReplicateMeans


class TestedMeans:
    """Sizes and intensities are taken by their logarithms."""

    def __init__(self, data: ReplicateMeans) -> None:
        self._data, self._moderation = data, Moderation(data.records)
        # A day that makes all cells larger makes their differences larger, but not their ratios.
        self.as_ratio = np.array(
            [
                data.records[name].as_ratio and not (data.means[name] <= 0).any()
                for name in data.means
            ]
        )
        self._blocks = pd.factorize(data.units["block"])[0] if data.blocked else None
        self._means = self._means_of(data.cells, self.as_ratio)
        logs = data.cells.to_numpy(float, copy=True)
        amounts = logs[:, self.as_ratio]
        logs[:, self.as_ratio] = np.log(np.where(amounts > 0, amounts, np.nan))
        self._logs = pd.DataFrame(logs, data.cells.index)
        self._scores = None
        if data.replicated:
            scores = normal_scores(self._logs, data.unit_of_cell.map(data.units["block"]))
            self._scores = self._means_of(scores, np.zeros_like(self.as_ratio))

    def _means_of(self, cells: pd.DataFrame, as_ratio: np.ndarray) -> Means:
        by_unit = cells.groupby(self._data.unit_of_cell)
        means, counts = by_unit.mean().to_numpy().copy(), by_unit.count().to_numpy()
        squares = by_unit.var(ddof=0).to_numpy() * counts / np.where(as_ratio, means, 1) ** 2
        within = np.nansum(squares, axis=0) / np.maximum(np.maximum(counts - 1, 0).sum(axis=0), 1)
        means[:, as_ratio] = np.log(means[:, as_ratio])
        return Means(means, within / np.maximum(counts, 1))

    def spreads(self) -> np.ndarray:
        """Each measure's standard deviation among the cells of one group and block."""
        data, cells = self._data, self._logs
        kinds = data.unit_of_cell.map(data.units.groupby(["group", "block"], sort=False).ngroup())
        degrees_of_freedom = (cells.groupby(kinds).count() - 1).clip(lower=0).sum()
        squares = ((cells - cells.groupby(kinds).transform("mean")) ** 2).sum()
        return np.sqrt(squares / degrees_of_freedom.where(degrees_of_freedom > 0)).to_numpy()

    def tested(self, rows: np.ndarray, x: np.ndarray, is_patchy: np.ndarray) -> np.ndarray:
        """A row a measure: the first four of `Contrast`, and p without and with moderation."""
        blocks = None if self._blocks is None else self._blocks[rows]
        means = self._means.at(rows)
        means.values[:, is_patchy] = np.nan
        plain = contrast(means.evened(), x, blocks)
        plain = plain._replace(least_error=contrast(means, x, blocks).least_error)
        unmoderated = moderated = within_sampling(plain)
        if self._scores is not None:
            moderated = self._moderation.p_values(plain, contrast(self._scores.at(rows), x, blocks))
        return np.column_stack([*plain[:4], unmoderated, moderated])
