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
from ..pairwise.matrix import prepare_all, square_matrix
from ..progress import Progress, silent
from ..settings import Comparison, Grouping, takes_comparison
from .clusters import DISTINCT, Clusters, clusters_of
from .embedding import ShapeMap, map_of
from .groups import MOST_GROUPS, GroupComparison, comparison_of, present
from .mean import MeanShape, mean_of
from .model import ShapeModel, mode_columns
from .modes import modes_of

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
    matrix: np.ndarray
    model: ShapeModel
    clusters: Clusters
    labels: np.ndarray  # each cell's cluster
    map: ShapeMap
    typical: list[Typical]
    groups: pd.Series | None
    test: GroupComparison | None = None
    notes: list[str] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        """A row a cell: numbers for axes and a category for clusters, as plotters expect."""
        columns = dict(zip(["map_1", "map_2"], self.map.coordinates.T, strict=True))
        columns |= mode_columns(self.model.modes.scores)
        return pd.DataFrame({"cluster": pd.Categorical(self.labels)} | columns)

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

    def describe_map(self) -> str:
        return (
            f"The map shows {self.map.explained:.0%} of the variation in shape; its distances "
            f"correlate {self.map.correlation:.2f} with the true ones."
        )

    def describe_clusters(self) -> str:
        clusters = self.clusters
        if not clusters.silhouettes:
            return "The shapes are too few or too alike to suggest clusters."
        best = clusters.silhouettes[clusters.suggested]
        verdict = ", so low that the shapes form a continuum, which the clusters merely slice"
        return (
            f"{len(clusters.medoids)} clusters are shown. The suggested number is "
            f"{clusters.suggested}, with a silhouette of {best:.2f}{verdict * (best < DISTINCT)}."
        )

    def describe(self) -> str:
        """All findings as plain text."""
        modes = ", ".join(f"{share:.0%}" for share in self.model.modes.explained) or "none"
        parts = [self.describe_test()]
        for pair in self.test.pairwise.itertuples() if self.test else ():
            parts.append(
                f"{pair.group_a} and {pair.group_b}: effect size {pair.effect_size:.1%}, adjusted "
                f"p = {pair.p_adjusted:.3g} (mean shape), {pair.spread_p_adjusted:.3g} (spread)."
            )
        parts += [*self.notes, f"Variance along each mode: {modes}."]
        return "\n\n".join([*parts, self.describe_clusters(), self.describe_map()])

    def describe_test(self) -> str:
        if self.test is None:
            return "No groups were compared."
        return (
            f"Mean shape: p = {self.test.p_value:.3g}; the groups account for "
            f"{self.test.effect_size:.1%} of the variation (pseudo-F {self.test.statistic:.3g}). "
            f"Spread: p = {self.test.spread_p_value:.3g}."
        )


def _typical(
    survey: Survey, kind: str, name: str, rows: np.ndarray, workers: int | None, progress: Progress
) -> Typical:
    settings, everyone = survey.curves.settings, survey.typical[0]
    mean = everyone.mean
    if len(rows) < len(survey.curves):
        mean = mean_of([survey.curves.prepared[row] for row in rows], settings, workers, progress)
    as_is = Comparison(n_points=None, rotation=settings.rotation, reflection=settings.reflection)
    outline = aligned(prepare(everyone.outline, as_is), prepare(mean.outline, as_is), as_is)[0]
    medoid = rows[survey.matrix[np.ix_(rows, rows)].sum(axis=1).argmin()]
    return Typical(kind, name, rows, mean, outline, int(medoid))


def _compare(survey: Survey, replicates: Any, grouping: Grouping, progress: Progress) -> None:
    try:
        survey.test = comparison_of(survey.matrix, survey.groups, replicates, grouping, progress)
    except InputError as error:
        survey.notes.append(str(error))
        return
    survey.notes += survey.test.notes
    if replicates is None:
        survey.notes.append(
            "No replicates were named, so the test takes cells as independent. Cells of one dish "
            "or image are not, and the p-values may be far too small."
        )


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
    count, settings = len(curves), curves.settings
    if count < FEWEST_CELLS:
        raise InputError(
            f"An analysis needs {FEWEST_CELLS} cells, and there are {count}. Add more."
        )
    groups = None if groups is None else present(groups, "groups", count)
    if groups is not None and groups.nunique() > MOST_GROUPS:
        raise InputError(f"That column has {groups.nunique()} values. Group by one with few.")
    matrix = square_matrix(curves, workers, progress) if matrix is None else matrix
    progress("Clustering", 0, 0)
    clusters, everyone = clusters_of(matrix, grouping), np.arange(count)
    mean = mean_of(curves.prepared, settings, workers, progress)
    modes = modes_of(mean.outline, curves.prepared, settings, grouping.n_modes, workers, progress)
    model = ShapeModel(modes, [np.array(outlines[row]) for row in clusters.medoids], settings)
    whole = Typical("all", "all cells", everyone, mean, mean.outline, int(matrix.sum(1).argmin()))
    survey = Survey(
        curves, matrix, model, clusters, clusters.labels, map_of(matrix, everyone), [whole], groups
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
    return survey_of(points, curves, grouping, workers=workers).model
