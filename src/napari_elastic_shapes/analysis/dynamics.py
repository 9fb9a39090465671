"""How each tracked cell's shape changes over time."""

import numpy as np
import pandas as pd

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..outlines.collection import IDENTITY, Outlines
from ..pairwise.in_memory import prepare_all
from ..pairwise.threads import pair_distances
from ..progress import Progress, ProgressOption, reporting, silent
from ..settings import Comparison, public


def track_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in IDENTITY if name in table and name != "frame"]


def changes_of(
    curves: CurveSet, table: pd.DataFrame, workers: int | None = None, progress: Progress = silent
) -> pd.DataFrame:
    track = track_columns(table)
    rows = table[[*track, "frame"]].reset_index(drop=True).sort_values([*track, "frame"])
    tracks = rows.assign(position=rows.index).groupby(track, dropna=False)
    later = tracks.cumcount().to_numpy() > 0
    if not later.any():
        raise InputError(
            "No label occurs in two frames. Give a (t, y, x) stack whose cells keep their numbers."
        )
    current = rows.index[later].to_numpy()
    previous = tracks["position"].shift()[later].to_numpy(int)
    first = tracks["position"].transform("first")[later].to_numpy(int)
    distances = pair_distances(
        curves, np.tile(current, 2), np.append(previous, first), workers, progress
    )
    rows["frames_since_previous"] = tracks["frame"].diff()
    rows["from_previous"] = np.nan
    rows["from_first"] = 0.0
    rows.loc[current, "from_previous"] = distances[: len(current)]
    rows.loc[current, "from_first"] = distances[len(current) :]
    return rows


@public
def shape_changes(
    outlines: Outlines,
    *,
    metric: str = Comparison.metric,
    workers: int | None = None,
    progress: ProgressOption = None,
    n_points: int | None = Comparison.n_points,
    interpolation: str = Comparison.interpolation,
    smoothing: float = Comparison.smoothing,
    rotation: bool = Comparison.rotation,
    reflection: bool = Comparison.reflection,
    size_weight: float = Comparison.size_weight,
    search: str = Comparison.search,
) -> pd.DataFrame:
    """Measure each cell's distance from its previous and its first frame.

    No full matrix is needed, so the cost grows only with the number of outlines.

    Parameters
    ----------
    outlines : Outlines
        The outlines of a time lapse in which each cell keeps its label.
    {metric}
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    changes : pandas.DataFrame
        A row for each outline, sorted by label and frame and indexed by position in `outlines`.
        It has `from_previous` (NaN at first), `from_first` and `frames_since_previous`, which
        exceeds 1 where the cell was missing.

    Examples
    --------
    A square cell stretches in the second frame, and then stays as it is.

    >>> import napari_elastic_shapes as es
    >>> labels = np.zeros((3, 20, 50), int)
    >>> labels[0, 5:15, 5:15] = 7
    >>> labels[1:, 5:15, 5:40] = 7
    >>> changes = es.shape_changes(es.extract_outlines(labels))
    >>> changes[["label", "frame", "from_previous", "from_first"]].round(1)
       label  frame  from_previous  from_first
    0      7      0            NaN         0.0
    1      7      1            0.3         0.3
    2      7      2            0.0         0.3
    """
    if not isinstance(outlines, Outlines):
        raise InputError("Plain arrays have no labels or frames. Give extract_outlines' result.")
    settings = Comparison(
        metric=metric,
        n_points=n_points,
        interpolation=interpolation,
        smoothing=smoothing,
        rotation=rotation,
        reflection=reflection,
        size_weight=size_weight,
        search=search,
    )
    with reporting(progress) as report:
        curves = CurveSet(prepare_all(outlines, settings, report), settings)
        return changes_of(curves, outlines.table, workers, report)
