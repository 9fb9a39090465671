"""How each tracked cell's shape changes over time."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..notes import Note, Notes, warn_of, with_code
from ..outlines.axes import Z_NOTE
from ..outlines.collection import Outlines
from ..outlines.tracks import MOST_JUMPS, UNTRACKED, Moment, describe_jumps, jumps_in, moments_in
from ..pairwise.in_memory import prepare_all
from ..pairwise.threads import pair_distances
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Comparison


def doubts_about(
    outlines: Sequence[np.ndarray], moments: Sequence[Moment], notes: Iterable[Note]
) -> Notes:
    """Whether the frames are depths, or most cells lie nearer to another cell's earlier place."""
    doubts = Notes(Note(note.code, note) for note in with_code(notes, Z_NOTE.code))
    centres = np.array([points.mean(axis=0) for points in outlines])
    jumped, steps = jumps_in(moments, centres)
    if jumped > MOST_JUMPS * steps:
        doubts.warn(UNTRACKED, describe_jumps(jumped, steps))
    return doubts


def changes_of(
    curves: CurveSet,
    moments: Sequence[Moment],
    columns: Collection[str],
    workers: int | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """The result has a `source` and a `slice` only if they are among `columns`."""
    rows = pd.DataFrame(moments, columns=Moment._fields).sort_values(list(Moment._fields))
    tracks = rows.assign(position=rows.index).groupby(["movie", "slice", "number"])
    later = tracks.cumcount().to_numpy() > 0
    if not later.any():
        raise InputError(
            "No label occurs in two frames. Give a (t, y, x) stack whose cells keep their numbers, "
            "or link them into tracks first. If each file is a frame, give time_lapse=yes."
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
    unwanted = [name for name in ("source", "slice") if name not in columns]
    rows = rows.rename(columns={"movie": "source", "number": "track"})
    if (rows["track"] < 0).any():
        rows["track"] = rows["track"].mask(rows["track"] < 0)
    changes = ["frames_since_previous", "from_previous", "from_first"]
    return rows[["source", "slice", "label", "frame", *changes, "track"]].drop(columns=unwanted)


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
        The outlines of a time lapse in which each cell keeps its label, or has a `track`.
    {metric}
    {workers}
    {progress}
    {Comparison}

    Returns
    -------
    changes : pandas.DataFrame
        A row for each outline, sorted by `track` and frame and indexed by position in `outlines`.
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
        moments = moments_in(outlines.table)
        changes = changes_of(curves, moments, outlines.table.columns, workers, report)
    warn_of(doubts_about(outlines, moments, outlines.notes), stacklevel=3)
    return changes
