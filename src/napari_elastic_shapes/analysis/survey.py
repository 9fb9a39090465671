"""Run the analyses of one collection, on a sample if it is large: `survey_of` and `fit_model`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.polygon import clean, to_points
from ..errors import InputError
from ..pairwise.cost import forecast
from ..pairwise.in_memory import cross_matrix, prepare_all
from ..pairwise.landmarks import LANDMARKS, landmarks_of
from ..pairwise.neighbor_search import EXACT_UP_TO, QUICK_BUDGET
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison, Grouping
from .design import MOST_GROUPS, per_outline
from .embedding import map_of
from .groups import GroupComparison, comparison_of
from .model import ShapeModel
from .modes import project
from .sample_fit import SampleFit, fit_sample
from .sampling import stratified_sample
from .survey_result import Survey
from .typical import Typical, typical_shapes

__all__ = ["Survey", "Typical", "expected_cost", "fit_model", "survey_of"]

FEWEST_CELLS = 3


def expected_cost(curves: CurveSet, workers: int | None) -> str:
    """`forecast` for a whole report. The means take about 60 matchings a sampled cell."""
    count = len(curves)
    sampled = min(count, EXACT_UP_TO)
    pairs = sampled**2 // 2 + 60 * sampled
    if count > sampled:
        pairs += (QUICK_BUDGET + 5) * count
    memory = 1e8 + 64 * sampled**2 + 2e4 * count
    return forecast(curves, pairs, workers, memory)


def _check_count(count: int) -> None:
    if count < FEWEST_CELLS:
        raise InputError(f"An analysis needs {FEWEST_CELLS} cells, and there are {count}.")


def _labels_of_all(
    curves: CurveSet, fit: SampleFit, workers: int | None, progress: Progress
) -> np.ndarray:
    """Each cell's cluster. Those outside the sample join that of the nearest medoid."""
    medoids = fit.sample[fit.clusters.medoids]
    to_medoids = cross_matrix(curves, np.arange(len(curves)), medoids, workers, progress)
    labels = to_medoids.argmin(axis=1) + 1
    labels[fit.sample] = fit.clusters.labels
    return labels


def _test_groups(
    fit: SampleFit, groups: Any, replicates: Any, grouping: Grouping, progress: Progress
) -> tuple[GroupComparison | None, list[str]]:
    """The test on the sample, if one is possible, and the notes for the survey."""
    groups = np.array(list(groups), object)[fit.sample]
    if replicates is not None:
        replicates = np.array(list(replicates), object)[fit.sample]
    try:
        test = comparison_of(fit.matrix, groups, replicates, grouping, progress)
    except InputError as error:
        return None, [str(error)]
    notes = list(test.notes)
    if replicates is None:
        notes.append(
            "No replicates were named, so the test takes cells as independent. Cells of one dish "
            "or image are not, and the p-values may be far too small."
        )
    return test, notes


def survey_of(
    outlines: Sequence[np.ndarray],
    curves: CurveSet,
    grouping: Grouping,
    groups: Any = None,
    replicates: Any = None,
    matrix: np.ndarray | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Survey:
    """Analyse outlines, which `curves` holds prepared. `matrix` spares computing it."""
    count = len(curves)
    _check_count(count)
    if groups is not None:
        groups = per_outline(groups, "groups", count)
        if groups.nunique() > MOST_GROUPS:
            raise InputError(f"That column has {groups.nunique()} values. Group by one with few.")
    sample = stratified_sample(count, EXACT_UP_TO, [groups, replicates], grouping.seed)
    fit = fit_sample(outlines, curves, sample, matrix, grouping, workers, progress)

    notes = []
    if len(sample) == count:
        landmarks = None
        labels = fit.clusters.labels
        scores = fit.model.modes.scores
        shape_map = map_of(fit.matrix, np.arange(count))
    else:
        landmarks = landmarks_of(curves, grouping.seed, workers, progress)
        labels = _labels_of_all(curves, fit, workers, progress)
        scores, _ = project(fit.model.modes, curves.prepared, curves.settings, workers, progress)
        shape_map = map_of(landmarks.distances, landmarks.rows)
        notes.append(
            f"With more than {EXACT_UP_TO:,} cells, the results are approximate. Means, modes, "
            f"clusters and tests come from a random sample of {len(sample):,}. Others join the "
            f"nearest medoid's cluster, the map is drawn from {LANDMARKS} landmarks, and outlier "
            "scores from an approximate search for neighbours."
        )

    typical = typical_shapes(curves, fit, groups, labels, workers, progress)
    for shape in typical:
        if not shape.mean.converged:
            notes.append(f"The mean of {shape.name} did not converge.")

    test = None
    if groups is not None:
        test, test_notes = _test_groups(fit, groups, replicates, grouping, progress)
        notes += test_notes

    return Survey(
        curves=curves,
        sample=sample,
        matrix=fit.matrix,
        landmarks=landmarks,
        model=fit.model,
        clusters=fit.clusters,
        labels=labels,
        scores=scores,
        map=shape_map,
        typical=typical,
        groups=groups,
        test=test,
        notes=notes,
    )


@public
def fit_model(
    outlines: Iterable[ArrayLike],
    *,
    n_clusters: int | None = Grouping.n_clusters,
    method: str = Grouping.method,
    n_modes: int = Grouping.n_modes,
    seed: int = Grouping.seed,
    workers: int | None = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> ShapeModel:
    """Fit a mean, modes and clusters, to apply to other experiments.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        At least three outlines. Above 2,000, the model is fitted to a sample, which `seed` chooses.
    {Grouping}
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    model : ShapeModel
        The `.modes`, and the `.representatives` of the clusters. Its `.apply` describes other
        outlines by them.

    See Also
    --------
    write_model, read_model : Keep a model in a file.

    Examples
    --------
    >>> import napari_elastic_shapes as es
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> rectangles = [square * [1, length] for length in (1, 1.1, 1.2, 5, 6)]
    >>> model = es.fit_model(rectangles, n_clusters=2)
    >>> model.apply(rectangles)["cluster"].tolist()
    [1, 1, 1, 2, 2]
    """
    settings = Comparison(
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    grouping = Grouping(n_clusters=n_clusters, method=method, n_modes=n_modes, seed=seed)
    outlines = list(outlines)
    with reporting(progress) as report:
        curves = CurveSet(prepare_all(outlines, settings, report), settings)
        _check_count(len(curves))
        points = [to_points(clean(outline)) for outline in outlines]
        sample = stratified_sample(len(curves), EXACT_UP_TO, [], grouping.seed)
        return fit_sample(points, curves, sample, None, grouping, workers, report).model
