"""Distances between prepared outlines. Every distance in the package is computed here."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..settings import Comparison
from . import rigid
from .kernels.batch import global_energies
from .kernels.offgrid import Warp
from .kernels.search import global_warp
from .prepare import Curve, Prepared
from .slow_searches import exhaustive_warp, local_warp


def find_warp(a: Curve, b: Curve, settings: Comparison) -> Warp:
    searches = {"global": global_warp, "local": local_warp, "exhaustive": exhaustive_warp}
    return searches[settings.search](a.nodes, a.start, b.nodes, b.start, settings.rotation)


def precedence(prepared: Prepared) -> tuple[float, float, bytes]:
    """The lesser of a pair is searched as `a`, which makes d(a, b) and d(b, a) the same sum."""
    return prepared[0].roundness, prepared[0].start, prepared[0].nodes.tobytes()


def with_size(energy: np.ndarray, log_ratio: np.ndarray, settings: Comparison) -> np.ndarray:
    """The distance, from the shapes' energy and the log of their perimeter ratio."""
    return np.sqrt(energy + np.square(settings.size_weight * log_ratio))


class CurveSet:
    """Prepared outlines, packed for the kernels."""

    def __init__(self, prepared: Sequence[Prepared], settings: Comparison) -> None:
        self.prepared = prepared
        self.settings = settings
        self.forms = 1 + settings.reflection
        self.curves = [curve for forms in prepared for curve in forms]
        self.nodes = np.concatenate([curve.nodes for curve in self.curves] or [np.empty(0)])
        self.bounds = np.cumsum([0] + [len(curve.nodes) for curve in self.curves])
        self.starts = np.array([curve.start for curve in self.curves], float)
        self.log_perimeters = np.array([math.log(forms[0].perimeter) for forms in prepared])
        keys = [precedence(forms) for forms in prepared]
        ranks = {key: rank for rank, key in enumerate(sorted(set(keys)))}
        self._ranks = np.array([ranks[key] for key in keys], np.int64)

    def __len__(self) -> int:
        return len(self.prepared)

    @cached_property
    def _spectra(self) -> np.ndarray | None:
        if len(set(np.diff(self.bounds))) > 1:
            return None
        return np.array([rigid.spectrum(curve.nodes) for curve in self.curves])

    def _energies(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        settings, rotation = self.settings, self.settings.rotation
        pairs = ((self.curves[i], self.curves[j]) for i, j in zip(first, second, strict=True))
        if settings.metric == "rigid":
            if self._spectra is None:
                return np.array([rigid.fit(a, b, rotation)[-1] for a, b in pairs])
            return rigid.fit_spectra(self._spectra, first, second, rotation)[-1]
        if settings.search == "global":
            return global_energies(self.nodes, self.bounds, self.starts, first, second, rotation)
        return np.array([find_warp(a, b, settings).energy for a, b in pairs])

    def distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The distance between outlines `rows[k]` and `columns[k]`, on the calling thread."""
        rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        order = self._ranks[columns] - self._ranks[rows]
        differ = order != 0
        first = np.where(order > 0, rows, columns)[differ] * self.forms
        second = np.where(order > 0, columns, rows)[differ] * self.forms
        energies = np.zeros(len(rows))
        if len(first):
            forms = [self._energies(first, second + form) for form in range(self.forms)]
            energies[differ] = np.min(forms, axis=0)
        log_ratios = self.log_perimeters[rows] - self.log_perimeters[columns]
        return with_size(energies, log_ratios, self.settings)
