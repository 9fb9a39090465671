"""The one definition of a track: a label that a cell keeps through the frames of one movie."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

MOVIE = "time_lapse"  # the column that joins files of one frame each into a movie


class Moment(NamedTuple):
    """One cell of a track. Moments sort by track, and then by time."""

    movie: str
    slice: int
    label: int
    frame: int

    @property
    def track(self) -> tuple[str, int, int]:
        return self[:3]


def movie_of(row: Mapping[str, Any]) -> str:
    """The time-lapse that a row of a table of cells is part of, or else its own source."""
    movie = row.get(MOVIE)
    return str(row.get("source", "") if pd.isna(movie) else movie)


def moment_of(row: Mapping[str, Any]) -> Moment:
    depth = row.get("slice", 0)
    return Moment(movie_of(row), 0 if pd.isna(depth) else int(depth), row["label"], row["frame"])
