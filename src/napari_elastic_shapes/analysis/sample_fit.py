"""The clusters, mean and modes of a sample of cells."""

from dataclasses import dataclass

import numpy as np

from ..curves.curve_set import CurveSet
from ..curves.prepare import Prepared
from ..outlines.lazy_curves import LazyCurves
from ..pairwise.in_memory import PREPARING, cross_matrix, square_matrix
from ..progress import Progress
from ..settings import Grouping
from .clusters import Clusters, clusters_of
from .estimates import LANDMARKS, estimated_matrix
from .mean import MeanShape, mean_of
from .model import ShapeModel
from .modes import modes_of


@dataclass(frozen=True, eq=False)
class SampleFit:
    sample: np.ndarray  # rows among all the cells; the next three count within it
    matrix: np.ndarray
    landmarks: np.ndarray
    clusters: Clusters
    mean: MeanShape
    model: ShapeModel
    is_estimated: bool  # whether the matrix is, bar the landmarks' rows


def fit_sample(
    curves: LazyCurves,
    sample: np.ndarray,
    matrix: np.ndarray | None,
    grouping: Grouping,
    workers: int | None,
    progress: Progress,
) -> SampleFit:
    """Fit to the rows `sample` of the curves. A `matrix` of all of them spares computing one."""
    settings = curves.settings
    prepared: list[Prepared] = []
    for row in sample:
        progress(PREPARING, len(prepared), len(sample))
        prepared.append(curves[row])
    progress(PREPARING, len(sample), len(sample))
    landmarks = np.random.default_rng(grouping.seed).permutation(len(sample))[:LANDMARKS]
    is_estimated = len(sample) < len(curves) and not grouping.full_matrix
    if is_estimated:
        packed, rows = CurveSet(prepared, settings), np.arange(len(sample))
        matrix = estimated_matrix(
            cross_matrix(packed, rows, landmarks, workers, progress), landmarks
        )
    elif matrix is None:
        matrix = square_matrix(CurveSet(prepared, settings), workers, progress)
    elif len(matrix) > len(sample):
        matrix = matrix[np.ix_(sample, sample)]
    progress("Clustering", 0, 0)
    clusters = clusters_of(matrix, grouping)
    mean = mean_of(prepared, settings, workers, progress)
    modes = modes_of(mean.outline, prepared, settings, grouping.n_modes, workers, progress)
    representatives = [np.array(curves.outlines[row].points) for row in sample[clusters.medoids]]
    model = ShapeModel(modes, representatives, settings)
    return SampleFit(sample, matrix, landmarks, clusters, mean, model, is_estimated)
