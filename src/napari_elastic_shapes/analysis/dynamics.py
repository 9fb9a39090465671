"""How each tracked cell's shape changes over time."""

import warnings
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..outlines.axes import Z_NOTE
from ..outlines.collection import IDENTITY, Outlines
from ..pairwise.in_memory import prepare_all
from ..pairwise.threads import pair_distances
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison

MOST_JUMPS = 0.4  # the share of steps in which tracked cells may end up nearer to another's place


def track_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in IDENTITY if name in table and name != "frame"]


def _tracked_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Each outline's track and frame. The files of one time-lapse count as one source."""
    rows = table[[*track_columns(table), "frame"]].reset_index(drop=True)
    if "time_lapse" in table and "source" in table:
        series = table["time_lapse"].reset_index(drop=True)
        rows["source"] = series.where(series.notna(), rows["source"])
    return rows


def describe_untracked(outlines: Sequence[np.ndarray], table: pd.DataFrame) -> str:
    """A warning if most cells lie nearer to another cell of the frame before than to their own."""
    rows = _tracked_rows(table).assign(movie=0)
    centres = np.array([points.mean(axis=0) for points in outlines])
    movie = [name for name in rows if name not in ("label", "frame")]
    followed = jumped = 0
    for _, cells in rows.groupby(movie, dropna=False):
        for before, after in pairwise(each for _, each in cells.groupby("frame")):
            after = after[after["label"].isin(before["label"])]
            nearest = KDTree(centres[before.index]).query(centres[after.index])[1]
            jumped += int((before["label"].to_numpy()[nearest] != after["label"]).sum())
            followed += len(after)
    if jumped <= MOST_JUMPS * followed:
        return ""
    return (
        f"In {jumped:,} of {followed:,} steps, a cell lies nearer to where another one was. If "
        "the cells do not keep their numbers, track them first, or give link=yes."
    )


def changes_of(
    curves: CurveSet, table: pd.DataFrame, workers: int | None = None, progress: Progress = silent
) -> pd.DataFrame:
    track = track_columns(table)
    rows = _tracked_rows(table).sort_values([*track, "frame"])
    tracks = rows.assign(position=rows.index).groupby(track, dropna=False)
    later = tracks.cumcount().to_numpy() > 0
    if not later.any():
        raise InputError(
            "No label occurs in two frames. Give a (t, y, x) stack whose cells keep their numbers. "
            "If each file is a frame, give time_lapse=yes."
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
        changes = changes_of(curves, outlines.table, workers, report)
    doubts = [note for note in outlines.notes if Z_NOTE in note]
    for doubt in filter(None, [*doubts, describe_untracked(outlines, outlines.table)]):
        warnings.warn(str(doubt), stacklevel=3)
    return changes
