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
from ..outlines.lazy_curves import LazyCurves
from ..outlines.outline import Outline
from ..pairwise.cost import forecast
from ..pairwise.in_memory import check_units, listed
from ..pairwise.neighbor_search import EXACT_UP_TO
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison, Grouping
from .beyond_sample import FEW_LANDMARKS, placed
from .design import Conditions, design_of, per_outline
from .differences import differences_of
from .embedding import map_of
from .estimates import LANDMARKS
from .groups import GroupComparison, comparison_of
from .model import ShapeModel
from .outliers import outlier_scores
from .overlays import overlays_of
from .sample_fit import SampleFit, fit_sample
from .sampling import stratified_sample
from .shares import shares_of
from .survey_result import Plan, Shapes, Survey
from .typical import Typical, typical_of

FEWEST_CELLS = 3
FIXED_SECONDS, SECONDS_A_CELL = 20, 6e-4  # of a report, besides its distances


def expected_cost(curves: LazyCurves, grouping: Grouping, workers: int | None) -> str:
    """`forecast` for a whole report. The means take about 60 matchings a sampled cell."""
    count = len(curves)
    sampled = min(count, EXACT_UP_TO)
    partners = sampled // 2 if count == sampled or grouping.full_matrix else LANDMARKS
    pairs = (partners + 60) * sampled + (FEW_LANDMARKS + 5) * count * (count > sampled)
    memory = 1e8 + 64 * sampled**2 + 2e3 * count
    some = CurveSet(curves[:: max(count // 200, 1)], curves.settings)
    return forecast(some, pairs, workers, memory, FIXED_SECONDS + SECONDS_A_CELL * count)


def _check_count(count: int) -> None:
    if count < FEWEST_CELLS:
        raise InputError(f"An analysis needs {FEWEST_CELLS} cells, and there are {count}.")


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
    curves: LazyCurves,
    sample: np.ndarray,
    grouping: Grouping,
    matrix: np.ndarray | None = None,
    workers: int | None = None,
    progress: Progress = silent,
) -> Shapes:
    """A `matrix` spares computing it."""
    fit = fit_sample(curves, sample, matrix, grouping, workers, progress)
    if len(sample) == len(curves):
        labels, scores = fit.clusters.labels, fit.model.modes.scores
        shape_map, unusual = map_of(fit.matrix, np.arange(len(curves))), outlier_scores(fit.matrix)
    else:
        labels, scores, shape_map, unusual = placed(curves, fit, workers, progress)
    clusters = [
        typical_of("cluster", f"cluster {label}", labels == label, curves, fit, workers, progress)
        for label in np.unique(labels)
    ]
    return Shapes(curves, fit, labels, scores, shape_map, unusual, clusters)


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


def _describe_sample(fit: SampleFit) -> str:
    estimated = (
        f" Each cell of the sample was compared with {len(fit.landmarks)} landmark cells, and all "
        "other distances were estimated from those. To measure every distance within the sample, "
        "give full_matrix=True."
    )
    return (
        f"With more than {EXACT_UP_TO:,} cells, the results are approximate. Means, modes, "
        "clusters and tests of whole outlines come from a random sample of "
        f"{len(fit.sample):,}.{estimated if fit.is_estimated else ''} Each other cell joins the "
        "cluster of the nearest medoid. Their places on the map, and all outlier scores, are "
        "estimated from a few distances for each cell. The measures and their tests use all "
        "cells."
    )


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
    if len(fit.sample) < len(shapes.curves):
        notes.warn("sampled", _describe_sample(fit))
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
        landmarks=len(fit.landmarks) if fit.is_estimated else 0,
        matrix=fit.matrix,
        outlier_scores=shapes.outlier_scores,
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
        numbered = enumerate(listed(outlines))
        records = [Outline(to_points(clean(each, f"Outline {at}"))) for at, each in numbered]
        _check_count(len(records))
        sample = stratified_sample(len(records), EXACT_UP_TO, [], grouping.seed)
        curves = LazyCurves([records[row] for row in sample], settings)
        return fit_sample(curves, np.arange(len(sample)), None, grouping, workers, report).model
