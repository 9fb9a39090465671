"""The mean shape and the medoid of all cells, of each group and of each cluster."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..curves.correspondence import aligned
from ..curves.curve_set import CurveSet
from ..curves.prepare import prepare
from ..progress import Progress
from ..settings import Comparison
from .mean import MeanShape, mean_of, medoid_among
from .sample_fit import SampleFit


@dataclass(frozen=True, eq=False)
class Typical:
    """The mean shape and the medoid of some cells."""

    kind: str  # "all", "group" or "cluster"
    name: str
    rows: np.ndarray
    mean: MeanShape
    outline: np.ndarray  # the mean, aligned to that of all cells
    medoid: int


def _laid_on(reference: MeanShape, mean: MeanShape, settings: Comparison) -> np.ndarray:
    # Means are smooth already, so they are not resampled again.
    as_given = Comparison(n_points=None, rotation=settings.rotation, reflection=settings.reflection)
    outline, _ = aligned(
        prepare(reference.outline, as_given), prepare(mean.outline, as_given), as_given
    )
    return outline


def typical_shapes(
    curves: CurveSet,
    fit: SampleFit,
    groups: pd.Series | None,
    labels: np.ndarray,
    workers: int | None,
    progress: Progress,
) -> list[Typical]:
    """Those of all cells, then of each group, then of each cluster in `labels`."""

    def typical_of(kind: str, name: str, is_member: np.ndarray | pd.Series) -> Typical:
        rows = np.flatnonzero(is_member)
        sampled = np.flatnonzero(np.isin(fit.sample, rows))
        mean = fit.mean
        if len(sampled) < len(fit.sample):
            members = [curves.prepared[row] for row in fit.sample[sampled]]
            mean = mean_of(members, curves.settings, workers, progress)
        return Typical(
            kind=kind,
            name=name,
            rows=rows,
            mean=mean,
            outline=_laid_on(fit.mean, mean, curves.settings),
            medoid=int(fit.sample[medoid_among(fit.matrix, sampled)]),
        )

    of_all_cells = Typical(
        kind="all",
        name="all cells",
        rows=np.arange(len(curves)),
        mean=fit.mean,
        outline=fit.mean.outline,
        medoid=int(fit.sample[fit.matrix.sum(axis=1).argmin()]),
    )
    shapes = [of_all_cells]
    if groups is not None:
        for group in sorted(groups.dropna().unique(), key=str):
            shapes.append(typical_of("group", str(group), groups == group))
    for label in np.unique(labels):
        shapes.append(typical_of("cluster", f"cluster {label}", labels == label))
    return shapes
