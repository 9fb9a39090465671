"""All the analyses of one collection, for the report, the widget and `fit_model`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..curves.correspondence import aligned
from ..curves.curve_set import CurveSet
from ..curves.polygon import clean, to_points
from ..curves.prepare import prepare
from ..errors import InputError
from ..pairwise.cost import forecast
from ..pairwise.in_memory import cross_matrix, prepare_all, square_matrix
from ..pairwise.landmarks import LANDMARKS, Landmarks, landmarks_of
from ..pairwise.neighbor_search import EXACT_UP_TO, QUICK_BUDGET, approximate_neighbors
from ..progress import Progress, silent
from ..settings import Comparison, Grouping, takes_comparison
from .clusters import Clusters, clusters_of
from .embedding import ShapeMap, map_of
from .groups import MOST_GROUPS, GroupComparison, comparison_of, present
from .mean import MeanShape, mean_of
from .model import ShapeModel, mode_columns
from .modes import modes_of, project
from .outliers import neighbor_count, outlier_scores, scores_from

FEWEST_CELLS = 3


@dataclass(frozen=True, eq=False)
class Typical:
    """The mean shape and the medoid of some cells."""

    kind: str  # "all", "group" or "cluster"
    name: str
    rows: np.ndarray
    mean: MeanShape
    outline: np.ndarray  # the mean, aligned to that of all cells
    medoid: int


@dataclass(eq=False)
class Survey:
    curves: CurveSet
    sample: np.ndarray  # the cells that `matrix` is of: all, unless there are too many
    matrix: np.ndarray
    landmarks: Landmarks | None  # if there are too many
    model: ShapeModel
    clusters: Clusters
    labels: np.ndarray  # each cell's cluster
    scores: np.ndarray  # each cell's, along the modes
    map: ShapeMap
    typical: list[Typical]
    groups: pd.Series | None
    test: GroupComparison | None = None
    notes: list[str] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """A row a cell: numbers for axes and a category for clusters, as plotters expect."""
        columns = dict(zip(["map_1", "map_2"], self.map.coordinates.T, strict=True))
        columns |= mode_columns(self.scores)
        return pd.DataFrame({"cluster": pd.Categorical(self.labels)} | columns)

    def outlier_scores(self, seed: int, workers: int | None, progress: Progress) -> np.ndarray:
        if self.landmarks is None:
            return outlier_scores(self.matrix)
        k = neighbor_count(len(self.curves))
        near = approximate_neighbors(
            self.curves, k, QUICK_BUDGET, seed, workers, progress, self.landmarks
        )
        return scores_from(near.distances)

    def shares(self) -> pd.DataFrame:
        """The share of each group's cells (columns) that is in each cluster (rows)."""
        groups = self.groups if self.groups is not None and self.groups.notna().any() else None
        names = pd.Series("all cells", range(len(self.labels))) if groups is None else groups
        known = names.notna().to_numpy()
        shares = pd.crosstab(
            self.labels[known], names[known].map(str).to_numpy(), normalize="columns"
        )
        shares = shares.reindex(range(1, self.labels.max() + 1), fill_value=0.0)
        return shares.rename_axis(index="cluster", columns=None)


def _typical(
    survey: Survey, kind: str, name: str, rows: np.ndarray, workers: int | None, progress: Progress
) -> Typical:
    settings, everyone = survey.curves.settings, survey.typical[0]
    mean, sampled = everyone.mean, np.flatnonzero(np.isin(survey.sample, rows))
    if len(sampled) < len(survey.sample):
        members = [survey.curves.prepared[row] for row in survey.sample[sampled]]
        mean = mean_of(members, settings, workers, progress)
    as_is = Comparison(n_points=None, rotation=settings.rotation, reflection=settings.reflection)
    outline = aligned(prepare(everyone.outline, as_is), prepare(mean.outline, as_is), as_is)[0]
    medoid = survey.sample[sampled[survey.matrix[np.ix_(sampled, sampled)].sum(axis=1).argmin()]]
    return Typical(kind, name, rows, mean, outline, int(medoid))


def _compare(survey: Survey, replicates: Any, grouping: Grouping, progress: Progress) -> None:
    groups, replicates = (
        None if each is None else np.array(list(each), object)[survey.sample]
        for each in (survey.groups, replicates)
    )
    try:
        survey.test = comparison_of(survey.matrix, groups, replicates, grouping, progress)
    except InputError as error:
        survey.notes.append(str(error))
        return
    survey.notes += survey.test.notes
    if replicates is None:
        survey.notes.append(
            "No replicates were named, so the test takes cells as independent. Cells of one dish "
            "or image are not, and the p-values may be far too small."
        )


def _sample(count: int, columns: Sequence[Any], seed: int) -> np.ndarray:
    """EXACT_UP_TO cells at random, in proportion, but with some of every group and replicate."""
    if count <= EXACT_UP_TO:
        return np.arange(count)
    strata = pd.DataFrame(
        {
            k: pd.factorize(np.array(list(c), object))[0]
            for k, c in enumerate(columns)
            if c is not None
        }
        or {0: np.zeros(count)}
    )
    shuffled = strata.sample(frac=1, random_state=seed)
    groups = shuffled.groupby(list(strata))
    ranks, sizes = groups.cumcount(), groups[strata.columns[0]].transform("size")
    assured = min(20, max(EXACT_UP_TO // (2 * groups.ngroups), 1))
    priority = np.where(ranks < assured, ranks - assured, (ranks + 0.5) / sizes)
    firsts = ~shuffled[strata.columns[0]].duplicated()
    return np.sort(shuffled.index[np.argsort(priority - 99 * firsts, kind="stable")[:EXACT_UP_TO]])


def _fit(
    outlines: Sequence[np.ndarray],
    curves: CurveSet,
    sample: np.ndarray,
    matrix: np.ndarray | None,
    grouping: Grouping,
    workers: int | None,
    progress: Progress,
) -> tuple[np.ndarray, Clusters, MeanShape, ShapeModel]:
    settings, prepared = curves.settings, [curves.prepared[row] for row in sample]
    if matrix is None:
        matrix = square_matrix(CurveSet(prepared, settings), workers, progress)
    elif len(matrix) > len(sample):
        matrix = matrix[np.ix_(sample, sample)]
    progress("Clustering", 0, 0)
    clusters, mean = clusters_of(matrix, grouping), mean_of(prepared, settings, workers, progress)
    modes = modes_of(mean.outline, prepared, settings, grouping.n_modes, workers, progress)
    representatives = [np.array(outlines[row]) for row in sample[clusters.medoids]]
    return matrix, clusters, mean, ShapeModel(modes, representatives, settings)


def expected_cost(curves: CurveSet, workers: int | None) -> str:
    """`forecast` for a whole report. The means take about 60 matchings a sampled cell."""
    count, sampled = len(curves), min(len(curves), EXACT_UP_TO)
    pairs = sampled**2 // 2 + 60 * sampled + (QUICK_BUDGET + 5) * count * (count > sampled)
    return forecast(curves, pairs, workers, 1e8 + 64 * sampled**2 + 2e4 * count)


def _checked_count(curves: CurveSet) -> int:
    if len(curves) < FEWEST_CELLS:
        raise InputError(f"An analysis needs {FEWEST_CELLS} cells, and there are {len(curves)}.")
    return len(curves)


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
    count, settings = _checked_count(curves), curves.settings
    groups = None if groups is None else present(groups, "groups", count)
    if groups is not None and groups.nunique() > MOST_GROUPS:
        raise InputError(f"That column has {groups.nunique()} values. Group by one with few.")
    sample, everyone = _sample(count, [groups, replicates], grouping.seed), np.arange(count)
    matrix, clusters, mean, model = _fit(
        outlines, curves, sample, matrix, grouping, workers, progress
    )
    landmarks, labels, scores, notes = None, clusters.labels, model.modes.scores, []
    if len(sample) < count:
        landmarks = landmarks_of(curves, grouping.seed, workers, progress)
        medoids = sample[clusters.medoids]
        labels = cross_matrix(curves, everyone, medoids, workers, progress).argmin(axis=1) + 1
        labels[sample] = clusters.labels
        scores = project(model.modes, curves.prepared, settings, workers, progress)[0]
        notes.append(
            f"With more than {EXACT_UP_TO:,} cells, the results are approximate. Means, modes, "
            f"clusters and tests come from a random sample of {len(sample):,}. Others join the "
            f"nearest medoid's cluster, the map is drawn from {LANDMARKS} landmarks, and outlier "
            "scores from an approximate search for neighbours."
        )
    placed = map_of(landmarks.distances, landmarks.rows) if landmarks else map_of(matrix, everyone)
    whole = Typical(
        "all", "all cells", everyone, mean, mean.outline, int(sample[matrix.sum(1).argmin()])
    )
    survey = Survey(
        curves,
        sample,
        matrix,
        landmarks,
        model,
        clusters,
        labels,
        scores,
        placed,
        [whole],
        groups,
        notes=notes,
    )

    names = [] if groups is None else sorted(groups.dropna().unique(), key=str)
    parts = [("group", str(name), groups == name) for name in names]
    parts += [("cluster", f"cluster {k}", survey.labels == k) for k in np.unique(survey.labels)]
    for kind, name, members in parts:
        survey.typical.append(
            _typical(survey, kind, name, np.flatnonzero(members), workers, progress)
        )
    survey.notes += [
        f"The mean of {each.name} did not converge."
        for each in survey.typical
        if not each.mean.converged
    ]
    if groups is not None:
        _compare(survey, replicates, grouping, progress)
    return survey


@takes_comparison
def fit_model(
    outlines: Iterable[ArrayLike],
    *,
    n_clusters: int | None = None,
    method: str = Grouping.method,
    n_modes: int = Grouping.n_modes,
    seed: int = Grouping.seed,
    workers: int | None = None,
    **keywords: Any,
) -> ShapeModel:
    """Fit a mean, modes and clusters, to apply to other experiments.

    `n_clusters` and `method` are those of `cluster`. Above 2,000 outlines, the model is fitted
    to a sample, which `seed` chooses.
    """
    settings, given = Comparison(**keywords), list(outlines)
    grouping = Grouping(n_clusters=n_clusters, method=method, n_modes=n_modes, seed=seed)
    curves = CurveSet(prepare_all(given, settings), settings)
    points = [to_points(clean(outline)) for outline in given]
    sample = _sample(_checked_count(curves), [], grouping.seed)
    return _fit(points, curves, sample, None, grouping, workers, silent)[-1]
