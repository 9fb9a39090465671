"""The one definition of a track: a number that a cell keeps through the frames of one movie."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .collection import IDENTITY

MOVIE = "time_lapse"  # the column that joins files of one frame each into a movie
TRACK, PARENT = "track", "parent"
NO_PARENT = 0
UNTRACKED = "untracked"  # the code of a note
FILLED = "filled"  # the column of outlines that were supplied between two others; and that repair
MOST_JUMPS = 0.4  # the share of steps in which tracked cells may end up nearer to another's place

# What trackers call these columns, in order of preference, and without case or punctuation.
TRACK_NAMES = "track", "trackid", "tracklet", "trackletid", "tracknumber", "particle"
PARENT_NAMES = "parenttrackid", "parenttrack", "parent", "parentid", "mother"


class Track(NamedTuple):
    movie: str
    slice: int
    number: int


class Moment(NamedTuple):
    """One cell of a track. Moments sort by track, and then by time."""

    movie: str
    slice: int
    number: int
    frame: int
    label: int

    @property
    def track(self) -> Track:
        return Track(*self[:3])


def column_among(columns: Iterable[Any], names: Iterable[str]) -> str | None:
    """The column that has the first of these names."""
    known = {re.sub(r"^metadata_|[\W_]", "", str(each).casefold()): each for each in columns}
    return next((known[name] for name in names if name in known), None)


def frame_range(frames: Collection[int]) -> range:
    """From the first to the last. If all are some frames apart, so are those of the range."""
    ordered = sorted(frames)
    if not ordered:
        return range(0)
    stride = int(np.gcd.reduce(np.diff(ordered))) if len(ordered) > 2 else 1
    return range(ordered[0], ordered[-1] + 1, stride)


def movie_of(row: Mapping[str, Any]) -> str:
    """The time-lapse that a row of a table of cells is part of, or else its own source."""
    movie = row.get(MOVIE)
    return str(row.get("source", "") if pd.isna(movie) else movie)


def moments_in(table: pd.DataFrame) -> list[Moment]:
    """For each row of a table of cells. Without a column of tracks, the labels are the tracks."""
    numbers = table["label"]
    if (column := column_among(table, TRACK_NAMES)) and table[column].notna().any():
        numbers = pd.to_numeric(table[column], errors="coerce")
        if numbers.count() < table[column].count():  # they are names
            numbers = pd.Series(table[column].factorize()[0] + 1, table.index).replace(0, np.nan)
        numbers = numbers.fillna(-numbers.isna().cumsum())  # a cell without a track is alone
    rows = table[[name for name in (*IDENTITY, MOVIE) if name in table]].to_dict("records")
    moments = []
    for row, number in zip(rows, numbers.tolist(), strict=True):
        depth = 0 if pd.isna(row.get("slice")) else int(row["slice"])
        moments.append(Moment(movie_of(row), depth, int(number), row["frame"], row["label"]))
    return moments


def jumps_in(moments: Sequence[Moment], centres: np.ndarray) -> tuple[int, int]:
    """In how many steps a cell lies nearer to where another one was, and how many there are."""
    planes: dict[tuple[str, int, int], dict[int, int]] = defaultdict(dict)
    for row, moment in enumerate(moments):
        planes[moment.movie, moment.slice, moment.frame][moment.number] = row
    jumped = steps = 0
    for (here, before), (there, after) in pairwise(sorted(planes.items())):
        shared = [number for number in after if number in before]
        if here[:2] == there[:2] and shared:
            rows = np.array(list(before.values()))
            old, new = (np.array([each[number] for number in shared]) for each in (before, after))
            tree, drift = KDTree(centres[rows]), (centres[new] - centres[old]).mean(axis=0)
            nearest = (rows[tree.query(centres[new] - shift)[1]] for shift in (0, drift))
            jumped += min(int(np.count_nonzero(each != old)) for each in nearest)
            steps += len(shared)
    return jumped, steps


def describe_jumps(jumped: int, steps: int) -> str:
    """Why numbers are no tracks, and the remedy."""
    why = f"In {jumped:,} of {steps:,} steps, a cell lies nearer to where another one was."
    return (
        f"{why if steps else 'No number occurs in two frames.'} To follow the cells, link "
        "them first (Link in napari, elastic-shapes track, study.link())."
    )
