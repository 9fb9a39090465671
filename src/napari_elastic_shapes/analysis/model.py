"""What one experiment taught, in a form that can be applied to another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared
from ..pairwise.in_memory import cross_matrix, prepare_all
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison
from .modes import Modes, project


@dataclass(frozen=True, eq=False)
class ShapeModel:
    """A mean shape, its modes, an outline for each cluster, and the settings of comparison.

    Attributes
    ----------
    modes : Modes
        The mean and the modes of variation.
    representatives : list of (n, 2) ndarray
        The medoid of cluster 1, 2, ..., each as it was given.
    """

    modes: Modes
    representatives: list[np.ndarray] = field(repr=False)
    _settings: Comparison

    @public
    def apply(
        self,
        outlines: Iterable[ArrayLike],
        *,
        workers: int | None = None,
        progress: ProgressOption = None,
    ) -> pd.DataFrame:
        """Describe other outlines by this model's clusters and modes.

        They are compared with the settings that the model was fitted with.

        Parameters
        ----------
        outlines : Outlines or list of (n, 2) array_like
            The outlines to describe.
        {workers}
        {progress}

        Returns
        -------
        table : pandas.DataFrame
            A row for each outline: the `cluster` of the nearest representative,
            `distance_to_cluster`, `distance_to_mean`, and its scores `mode_1`, `mode_2`, ...

        Examples
        --------
        >>> import napari_elastic_shapes as es
        >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
        >>> rectangles = [square * [1, length] for length in (1, 1.1, 1.2, 5, 6)]
        >>> model = es.fit_model(rectangles, n_clusters=2)
        >>> model.apply([square * [7, 1], 3 * square])["cluster"].tolist()
        [2, 1]
        """
        with reporting(progress) as report:
            return applied(self, prepare_all(outlines, self._settings, report), workers, report)


def mode_columns(scores: np.ndarray) -> dict[str, np.ndarray]:
    return {f"mode_{number}": column for number, column in enumerate(scores.T, start=1)}


def applied(
    model: ShapeModel,
    prepared: Sequence[Prepared],
    workers: int | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    settings = model._settings
    curves = CurveSet([*prepared, *prepare_all(model.representatives, settings)], settings)
    cells, representatives = np.split(np.arange(len(curves)), [len(prepared)])
    distances = cross_matrix(curves, cells, representatives, workers, progress)
    scores, to_mean = project(model.modes, prepared, settings, workers, progress)
    return pd.DataFrame(
        {
            "cluster": distances.argmin(axis=1) + 1,
            "distance_to_cluster": distances.min(axis=1),
            "distance_to_mean": to_mean,
            **mode_columns(scores),
        }
    )
