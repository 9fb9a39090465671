"""The clusters, mean and modes of a sample of cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..curves.curve_set import CurveSet
from ..pairwise.in_memory import square_matrix
from ..progress import Progress
from ..settings import Grouping
from .clusters import Clusters, clusters_of
from .mean import MeanShape, mean_of
from .model import ShapeModel
from .modes import modes_of


@dataclass(frozen=True, eq=False)
class SampleFit:
    sample: np.ndarray  # rows among all the cells; `matrix` and `clusters` count within it
    matrix: np.ndarray
    clusters: Clusters
    mean: MeanShape
    model: ShapeModel


def fit_sample(
    outlines: Sequence[np.ndarray],
    curves: CurveSet,
    sample: np.ndarray,
    matrix: np.ndarray | None,
    grouping: Grouping,
    workers: int | None,
    progress: Progress,
) -> SampleFit:
    """Fit to the rows `sample` of the outlines. A `matrix` of all of them spares computing one."""
    settings = curves.settings
    prepared = [curves.prepared[row] for row in sample]
    if matrix is None:
        matrix = square_matrix(CurveSet(prepared, settings), workers, progress)
    elif len(matrix) > len(sample):
        matrix = matrix[np.ix_(sample, sample)]
    progress("Clustering", 0, 0)
    clusters = clusters_of(matrix, grouping)
    mean = mean_of(prepared, settings, workers, progress)
    modes = modes_of(mean.outline, prepared, settings, grouping.n_modes, workers, progress)
    representatives = [np.array(outlines[row]) for row in sample[clusters.medoids]]
    model = ShapeModel(modes, representatives, settings)
    return SampleFit(sample=sample, matrix=matrix, clusters=clusters, mean=mean, model=model)
