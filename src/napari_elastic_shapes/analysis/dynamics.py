"""How each tracked cell's shape changes over time."""

from typing import Any

import numpy as np
import pandas as pd

from ..curves.curve_set import CurveSet
from ..errors import InputError
from ..outlines.collection import IDENTITY, Outlines
from ..pairwise.in_memory import prepare_all
from ..pairwise.threads import pair_distances
from ..progress import Progress, silent
from ..settings import Comparison, takes_comparison


def track_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in IDENTITY if name in table and name != "frame"]


def changes_of(
    curves: CurveSet, table: pd.DataFrame, workers: int | None = None, progress: Progress = silent
) -> pd.DataFrame:
    track = track_columns(table)
    rows = table[[*track, "frame"]].reset_index(drop=True).sort_values([*track, "frame"])
    tracks = rows.assign(at=rows.index).groupby(track, dropna=False)
    later = tracks.cumcount().to_numpy() > 0
    if not later.any():
        raise InputError(
            "No label occurs in two frames. Give a (t, y, x) stack whose cells keep their numbers."
        )
    own = rows.index[later].to_numpy()
    earlier = {"from_previous": tracks["at"].shift(), "from_first": tracks["at"].transform("first")}
    rows["frames_since_previous"] = tracks["frame"].diff()
    for name, others in earlier.items():
        rows[name] = np.nan if name == "from_previous" else 0.0
        rows.loc[own, name] = pair_distances(
            curves, own, others[later].to_numpy(int), workers, progress
        )
    return rows


@takes_comparison
def shape_changes(
    outlines: Outlines, *, metric: str = "elastic", workers: int | None = None, **keywords: Any
) -> pd.DataFrame:
    """Each cell's distance from its previous and its first frame, without a full matrix.

    Labels must keep their numbers over time. The table has a row an outline, sorted by label
    and frame and indexed by position, with `from_previous` (NaN at first), `from_first` and
    `frames_since_previous`, which exceeds 1 where the cell was missing.
    """
    if not isinstance(outlines, Outlines):
        raise InputError("Plain arrays have no labels or frames. Give extract_outlines' result.")
    settings = Comparison(metric=metric, **keywords)
    return changes_of(CurveSet(prepare_all(outlines, settings), settings), outlines.table, workers)
