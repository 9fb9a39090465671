"""Distances between prepared outlines. Every distance in the package is computed here."""

import math
from collections.abc import Sequence

import numpy as np

from ..settings import Comparison
from .fit import precedence, with_size
from .metrics import METRICS
from .packed import PackedCurves
from .prepare import Prepared


class CurveSet(PackedCurves):
    """Packed curves with their metric, and with what makes a distance of its energies."""

    def __init__(self, prepared: Sequence[Prepared], settings: Comparison) -> None:
        super().__init__(prepared, settings)
        self.metric = METRICS[settings.metric]
        self.log_perimeters = np.array([math.log(forms[0].perimeter) for forms in prepared])
        keys = [precedence(forms) for forms in prepared]
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        self._ranks = np.array([ranks[key] for key in keys], np.int64)

    def distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The distance between outlines `rows[k]` and `columns[k]`, on the calling thread."""
        rows = np.asarray(rows, np.int64)
        columns = np.asarray(columns, np.int64)
        order = self._ranks[columns] - self._ranks[rows]
        differ = order != 0
        first = np.where(order > 0, rows, columns)[differ] * self.forms
        second = np.where(order > 0, columns, rows)[differ] * self.forms
        energies = np.zeros(len(rows))
        if len(first):
            by_form = [
                self.metric.energies(self, first, second + form) for form in range(self.forms)
            ]
            energies[differ] = np.min(by_form, axis=0)
        log_ratios = self.log_perimeters[rows] - self.log_perimeters[columns]
        return with_size(energies, log_ratios, self.settings)
