"""What one experiment taught, in a form that can be applied to another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared
from ..pairwise.in_memory import cross_matrix, prepare_all
from ..progress import Progress, silent
from ..settings import Comparison
from .modes import Modes, project


@dataclass(frozen=True, eq=False)
class ShapeModel:
    """A mean shape, its modes, an outline for each cluster, and the settings of comparison.

    Attributes:
        modes: The mean and the modes of variation.
        representatives: The medoid of cluster 1, 2, ..., each as it was given.
    """

    modes: Modes
    representatives: list[np.ndarray] = field(repr=False)
    _settings: Comparison

    def apply(self, outlines: Iterable[ArrayLike], *, workers: int | None = None) -> pd.DataFrame:
        """A row an outline: the `cluster` of the nearest representative, `distance_to_cluster`,
        `distance_to_mean`, and its scores `mode_1`, `mode_2`, ..."""
        return applied(self, prepare_all(outlines, self._settings), workers)


def mode_columns(scores: np.ndarray) -> dict[str, np.ndarray]:
    return {f"mode_{number}": column for number, column in enumerate(scores.T, start=1)}


def applied(
    model: ShapeModel,
    prepared: Sequence[Prepared],
    workers: int | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    settings, count = model._settings, len(prepared)
    curves = CurveSet([*prepared, *prepare_all(model.representatives, settings)], settings)
    distances = cross_matrix(
        curves, np.arange(count), np.arange(count, len(curves)), workers, progress
    )
    scores, to_mean = project(model.modes, prepared, settings, workers, progress)
    nearest = {
        "cluster": distances.argmin(axis=1) + 1,
        "distance_to_cluster": distances.min(axis=1),
    }
    return pd.DataFrame(nearest | {"distance_to_mean": to_mean} | mode_columns(scores))
