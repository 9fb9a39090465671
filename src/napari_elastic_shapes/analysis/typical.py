"""The mean shape and the medoid of all cells, of each group and of each cluster."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..curves.correspondence import aligned
from ..curves.prepare import Prepared, prepare
from ..outlines.lazy_curves import LazyCurves
from ..progress import Progress, silent
from ..settings import Comparison
from .mean import MeanShape, mean_of, medoid_among
from .sample_fit import SampleFit


@dataclass(frozen=True, eq=False)
class Typical:
    """The mean shape and the medoid of some cells."""

    kind: str  # "all", "group" or "cluster"
    name: str
    rows: np.ndarray
    members: list[Prepared]  # those in the sample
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


def typical_of(
    kind: str,
    name: str,
    is_member: np.ndarray | pd.Series,
    curves: LazyCurves,
    fit: SampleFit,
    workers: int | None = None,
    progress: Progress = silent,
    known: Iterable[Typical] = (),
) -> Typical:
    """The mean is taken from one of the `known`, if that was of the very same curves."""
    rows = np.flatnonzero(is_member)
    sampled = np.flatnonzero(np.isin(fit.sample, rows))
    mean, outline = fit.mean, fit.mean.outline
    members = [curves[row] for row in fit.sample[sampled]]
    if len(sampled) < len(fit.sample):
        same = (each for each in known if list(map(id, each.members)) == list(map(id, members)))
        found = next(same, None)
        mean = found.mean if found else mean_of(members, curves.settings, workers, progress)
    if kind != "all":
        outline = _laid_on(fit.mean, mean, curves.settings)
    medoid = int(fit.sample[medoid_among(fit.matrix, sampled)])
    return Typical(kind, name, rows, members, mean, outline, medoid)
