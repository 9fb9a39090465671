"""The design of an experiment: which cells are in which group, and which are permuted together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..notes import Note, Notes

MOST_GROUPS = 50


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each cell's group, replicate and block, as far as they were named; and the control group."""

    groups: Any = None
    replicates: Any = None
    blocks: Any = None
    control: Any = None
    tracks: Any = None  # if some cells are one cell at different times
    primary: tuple[str, ...] = ()  # the measures that the experiment was planned to test

    def of(self, rows: np.ndarray) -> "Conditions":
        groups, replicates, blocks, tracks = (
            None if column is None else pd.Series(column).iloc[rows].reset_index(drop=True)
            for column in (self.groups, self.replicates, self.blocks, self.tracks)
        )
        return Conditions(groups, replicates, blocks, self.control, tracks)


@dataclass(frozen=True, eq=False)
class Design:
    """The cells that can be tested. The arrays have an entry for each of them."""

    rows: np.ndarray  # its position among all the cells
    groups: np.ndarray  # its group, as a position in `names`
    units: np.ndarray  # its replicate or, if none were named, a number of its own
    blocks: np.ndarray  # all 0 if none were named
    names: pd.Index
    replicated: bool
    notes: list[Note]


def per_outline(values: Any, name: str, count: int) -> pd.Series:
    """One value for each outline, with blanks as missing."""
    if isinstance(values, str) or np.ndim(values) != 1 or len(values) != count:
        raise InputError(f"{name} must have one value for each of the {count} outlines.")
    series = pd.Series(list(values), dtype=object)
    return series.where(series.map(lambda value: str(value).strip() != ""))


def design_of(groups: Any, replicates: Any, count: int, blocks: Any = None) -> Design:
    """Check and number the groups, replicates and blocks of `count` cells."""
    replicated = replicates is not None
    groups = per_outline(groups, "groups", count)
    replicates = per_outline(replicates if replicated else range(count), "replicates", count)
    blocked = blocks is not None
    blocks = per_outline(blocks if blocked else np.zeros(count), "blocks", count)
    rows = np.flatnonzero(groups.notna() & replicates.notna() & blocks.notna())
    notes = Notes()
    if len(rows) < count:
        lacking = "a group, replicate or block" if blocked else "a group or replicate"
        notes.warn(
            "lacking_conditions", f"{count - len(rows)} cells lack {lacking}, and were left out."
        )

    group_codes, names = pd.factorize(groups[rows])
    if not 2 <= len(names) <= MOST_GROUPS or len(names) == len(rows):
        noun = "group" if len(names) == 1 else "groups"
        raise InputError(
            f"There are {len(rows)} cells in {len(names)} {noun}. A test needs 2 to "
            f"{MOST_GROUPS} groups, and more cells than groups."
        )

    replicate_codes = pd.factorize(replicates[rows])[0]
    block_codes = pd.factorize(blocks[rows])[0]
    codes = np.column_stack([block_codes, replicate_codes, group_codes])
    units = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    if not blocked and units.max() > replicate_codes.max():
        notes.warn(
            "shared_replicates",
            "Some replicates' names occur in several groups. Each name counts as a different dish "
            "in each group.",
        )
    if blocked and pd.Series(group_codes).groupby(block_codes).nunique().max() < 2:
        raise InputError(
            "No block holds two groups, so none can be compared within one. A block is a day or "
            "donor that holds several groups. If the column names dishes, choose it as the "
            "replicate."
        )
    return Design(rows, group_codes, units, block_codes, names, replicated, notes)
