"""A cell that is seen in many frames is one cell, and a test may count it only once."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ..notes import Note, Notes
from .design import Conditions

ACROSS_TRACKS = {"replicate": "replicate_across_tracks", "block": "block_across_tracks"}  # codes


def _varies_within(column: pd.Series, keys: list[pd.Series]) -> bool:
    return bool(column.groupby(keys).nunique().max() > 1)


def is_before_and_after(conditions: Conditions) -> bool:
    """Whether some cells are first in one group and then in another."""
    return _varies_within(conditions.groups, [conditions.tracks])


def counting_tracks_once(
    conditions: Conditions, names: dict[str, str]
) -> tuple[Conditions, list[Note]]:
    """Without a replicate or a block that cuts across tracks. `names` has those two's columns."""
    notes = Notes()
    if conditions.tracks is None or conditions.groups is None:
        return conditions, notes
    for role, name in names.items():
        column = getattr(conditions, f"{role}s")
        if column is not None and _varies_within(column, [conditions.tracks, conditions.groups]):
            without: dict[str, Any] = {f"{role}s": None}
            conditions = replace(conditions, **without)
            notes.warn(
                ACROSS_TRACKS[role],
                f"{name!r} was not used as the {role}: the same cells occur under several of its "
                "values, so those values are not independent. Name a column of dishes, movies or "
                "days.",
            )
    text = f"Each track counts once in the tests. There are {conditions.tracks.nunique():,}."
    if (
        conditions.replicates is None
        and conditions.blocks is None
        and is_before_and_after(conditions)
    ):
        conditions = replace(conditions, blocks=conditions.tracks)
        text += " The same cells are in several groups, so each is compared with itself."
    notes.offer("tracks_once", text)
    return conditions, notes
