"""A study's results, and whether they are still current."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.outliers import neighbor_count, scores_from
from ..outlines.outline import Outline
from ..pairwise.live_distances import Distances
from ..settings import Comparison
from .state import StudyState
from .tables import user_values

ANALYSIS, MODEL, CHANGES, CLASSES = "analysis", "model", "changes", "classes"


@dataclass(frozen=True)
class Basis:
    """All that a result was computed from."""

    keys: tuple[int, ...]
    outlines: tuple[Outline, ...]
    comparison: Comparison
    details: tuple[Any, ...] = ()  # whatever else its kind depends on


@dataclass(frozen=True, eq=False)
class Result:
    kind: str
    basis: Basis
    columns: pd.DataFrame  # indexed by key
    value: Any


def _column_values(study: StudyState, keys: Mapping[int, Any], column: str) -> tuple[Any, ...]:
    """What tells whether a column has changed. Sizes and flags change only with the outline."""
    if not column:
        return ()
    if column == "source":
        return tuple(study.source_of(key).name for key in keys)
    return tuple(user_values(study.source_of(key), key).get(column) for key in keys)


def basis_of(study: StudyState, kind: str = "") -> Basis:
    """What a result of this kind would be computed from now."""
    outlines = study.counted()
    details: tuple[Any, ...] = ()
    if kind == ANALYSIS:
        columns = [_column_values(study, outlines, name) for name in study.design.columns]
        details = study.grouping, study.design, *columns
    elif kind == CHANGES:  # numbers are what makes a track
        details = tuple(study.cell(key).label for key in outlines)
    elif kind == CLASSES:
        details = tuple(study.cell(key).example for key in outlines)
    return Basis(tuple(outlines), tuple(outlines.values()), study.comparison, details)


def is_current(study: StudyState, kind: str) -> bool:
    return kind in study.results and study.results[kind].basis == basis_of(study, kind)


def store(study: StudyState, result: Result) -> None:
    study.results.pop(result.kind, None)  # the latest comes last, and its columns count
    study.results[result.kind] = result
    study.events.results.emit()


def shown_results(study: StudyState) -> list[Result]:
    """The results that give the cells columns. An analysis and a model both name clusters."""
    results = list(study.results.values())
    clustering = [result for result in results if result.kind in (ANALYSIS, MODEL)]
    return [result for result in results if result not in clustering[:-1]]


def current_columns(study: StudyState) -> pd.DataFrame:
    """The columns of all results that are current, by key."""
    columns = pd.DataFrame(index=list(study.listing.outlines))
    if study.distances_are_current():
        columns["outlier_score"] = pd.Series(outlier_scores(study), dtype=float)
    for result in shown_results(study):
        if is_current(study, result.kind):
            columns = columns.join(result.columns)
    return columns


def _scores_among(distances: Distances, rows: np.ndarray) -> np.ndarray:
    """What `outlier_scores` gives for these rows alone."""
    k = neighbor_count(len(rows))
    if k < 1:
        return np.zeros(len(rows))
    listed = distances.nearest.distances[rows]
    counts = np.isin(distances.nearest.indices[rows], rows)
    nearest = np.sort(np.where(counts, listed, np.inf), axis=1)[:, :k]
    if distances.matrix is None:  # the furthest known stands in for those that are excluded
        furthest = np.where(np.isfinite(listed), listed, 0).max(axis=1, keepdims=True)
        return scores_from(np.minimum(nearest, furthest))
    for short in np.flatnonzero(counts.sum(axis=1) < k):
        nearest[short] = np.sort(distances.matrix[rows[short], rows])[1 : k + 1]
    return scores_from(nearest)


def measured_keys(study: StudyState) -> list[int]:
    """The cells that count and have distances, in the order of their rows."""
    counted = study.counted()
    return [key for key in (study.distances.rows if study.distances else ()) if key in counted]


def outlier_scores(study: StudyState) -> dict[int, float]:
    """The score of each cell that counts, as far as the study has its distances."""
    keys = measured_keys(study)
    if study.distances is None or not keys:
        return {}
    rows = np.array([study.distances.rows[key] for key in keys])
    return dict(zip(keys, _scores_among(study.distances, rows).tolist(), strict=True))
