"""The stages in which a collection is analysed, on a sample if it is large, and `fit_model`."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..curves.curve_set import CurveSet
from ..curves.polygon import clean, to_points
from ..errors import InputError
from ..measures.registry import MEASURES, Records
from ..notes import Note, Notes
from ..pairwise.cost import forecast
from ..pairwise.in_memory import check_units, cross_matrix, prepare_all
from ..pairwise.landmarks import LANDMARKS, landmarks_of
from ..pairwise.neighbor_search import EXACT_UP_TO, QUICK_BUDGET
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison, Grouping
from .design import Conditions, design_of, per_outline
from .differences import differences_of
from .embedding import map_of
from .groups import GroupComparison, comparison_of
from .model import ShapeModel
from .modes import project
from .overlays import overlays_of
from .sample_fit import SampleFit, fit_sample
from .sampling import stratified_sample
from .shares import shares_of
from .survey_result import Plan, Shapes, Survey
from .typical import Typical, typical_of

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
    fit: SampleFit, sampled: Conditions, grouping: Grouping, progress: Progress
) -> tuple[GroupComparison | None, list[Note]]:
    """The test on the sample, if one is possible, and the notes that the measures' test lacks."""
    named = (sampled.replicates, sampled.blocks, sampled.tracks)
    replicates = next((column for column in named if column is not None), None)
    try:
        test = comparison_of(
            fit.matrix, sampled.groups, replicates, grouping, progress, sampled.blocks
        )
    except InputError as error:
        return None, [Note("untested", str(error))]
    of_design = design_of(sampled.groups, replicates, len(fit.matrix), sampled.blocks).notes
    return test, [note for note in test.notes if note not in of_design]


def shapes_of(
    outlines: Sequence[np.ndarray],
    curves: CurveSet,
    sample: np.ndarray,
    grouping: Grouping,
    matrix: np.ndarray | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Shapes:
    """Analyse outlines, which `curves` holds prepared. `matrix` spares computing it."""
    count = len(curves)
    fit = fit_sample(outlines, curves, sample, matrix, grouping, workers, progress)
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
    clusters = [
        typical_of("cluster", f"cluster {label}", labels == label, curves, fit, workers, progress)
        for label in np.unique(labels)
    ]
    return Shapes(curves, fit, landmarks, labels, scores, shape_map, clusters)


def plan_of(
    measures: pd.DataFrame,
    conditions: Conditions,
    seed: int,
    progress: Progress = silent,
    further: pd.DataFrame | None = None,
    records: Records = MEASURES,
) -> Plan:
    """Test the measures, which is quick, and tells which groups' shapes are worth showing.

    `measures` are of the outlines that are compared. The `further` ones are only tested.
    """
    count = len(measures)
    _check_count(count)
    groups = differences = None
    if conditions.groups is not None:
        groups = per_outline(conditions.groups, "groups", count)
        if groups.nunique() > 1:
            tested = measures if further is None else measures.join(further)
            tested.attrs = measures.attrs
            differences = differences_of(tested, conditions, progress, records)
    strata = [groups, conditions.replicates, conditions.blocks]
    if differences is not None and groups is not None and differences.is_screen:
        groups = groups.where(groups.isin(differences.shown_groups))
        strata = [groups]
    sample = stratified_sample(count, EXACT_UP_TO, strata, seed)
    return Plan(measures, conditions, differences, groups, sample)


def survey_of(
    plan: Plan,
    shapes: Shapes,
    of_groups: Sequence[Typical],
    grouping: Grouping,
    matched: Callable[[], np.ndarray],
    progress: Progress = silent,
) -> Survey:
    """Test the groups' whole outlines. `matched` gives the sample as matched to its mean."""
    fit, differences = shapes.fit, plan.differences
    notes = Notes(differences.notes if differences else [])
    if shapes.landmarks is not None:
        notes.warn(
            "sampled",
            f"With more than {EXACT_UP_TO:,} cells, the results are approximate. Means, modes, "
            f"clusters and tests of whole outlines come from a random sample of "
            f"{len(fit.sample):,}. Others join the nearest medoid's cluster, the map is drawn "
            f"from {LANDMARKS} landmarks, and outlier scores from an approximate search for "
            "neighbours. Measures and their tests are of all cells.",
        )
    everything = np.ones(len(shapes.curves), bool)
    typical = [typical_of("all", "all cells", everything, shapes.curves, fit)]
    typical += [*of_groups, *shapes.of_clusters]
    for shape in typical:
        if not shape.mean.converged:
            notes.warn("not_converged", f"The mean of {shape.name} did not converge.")

    test = None
    overlays = []
    if plan.groups is not None and not (differences and differences.is_screen):
        sampled = plan.conditions.of(fit.sample)
        test, test_notes = _test_groups(fit, sampled, grouping, progress)
        notes += test_notes
        if test is not None:
            overlays = overlays_of(matched(), sampled)

    shares = dict(plan.shares)
    if differences and (
        found := shares_of(pd.Series(shapes.labels), plan.conditions, "cluster {}")
    ):
        shares["cluster"] = found

    return Survey(
        curves=shapes.curves,
        sample=fit.sample,
        matrix=fit.matrix,
        landmarks=shapes.landmarks,
        model=fit.model,
        clusters=fit.clusters,
        labels=shapes.labels,
        scores=shapes.scores,
        map=shapes.map,
        typical=typical,
        groups=plan.groups,
        measures=plan.measures,
        test=test,
        differences=differences,
        overlays=overlays,
        tested_shares=shares,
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
    check_units(outlines, settings)
    outlines = list(outlines)
    with reporting(progress) as report:
        curves = CurveSet(prepare_all(outlines, settings, report), settings)
        _check_count(len(curves))
        points = [to_points(clean(outline)) for outline in outlines]
        sample = stratified_sample(len(curves), EXACT_UP_TO, [], grouping.seed)
        return fit_sample(points, curves, sample, None, grouping, workers, report).model
