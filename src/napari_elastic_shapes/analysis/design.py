"""The design of an experiment: which cells are in which group, and which are permuted together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError

MOST_GROUPS = 50


@dataclass(frozen=True, eq=False)
class Design:
    """The cells that can be tested. The arrays have an entry for each of them."""

    rows: np.ndarray  # its position among all the cells
    groups: np.ndarray  # its group, as a position in `names`
    units: np.ndarray  # its replicate or, if none were named, a number of its own
    names: pd.Index
    replicated: bool
    notes: list[str]


def per_outline(values: Any, name: str, count: int) -> pd.Series:
    """One value for each outline, with blanks as missing."""
    if isinstance(values, str) or np.ndim(values) != 1 or len(values) != count:
        raise InputError(f"{name} must have one value for each of the {count} outlines.")
    series = pd.Series(list(values), dtype=object)
    return series.where(series.map(lambda value: str(value).strip() != ""))


def design_of(groups: Any, replicates: Any, count: int) -> Design:
    """Check and number the groups and replicates of `count` cells."""
    replicated = replicates is not None
    groups = per_outline(groups, "groups", count)
    replicates = per_outline(replicates if replicated else range(count), "replicates", count)
    rows = np.flatnonzero(groups.notna() & replicates.notna())
    notes = []
    if len(rows) < count:
        notes.append(f"{count - len(rows)} cells lack a group or replicate, and were left out.")

    group_codes, names = pd.factorize(groups[rows])
    if not 2 <= len(names) <= MOST_GROUPS or len(names) == len(rows):
        noun = "group" if len(names) == 1 else "groups"
        raise InputError(
            f"There are {len(rows)} cells in {len(names)} {noun}. A test needs 2 to "
            f"{MOST_GROUPS} groups, and more cells than groups."
        )

    replicate_codes = pd.factorize(replicates[rows])[0]
    units = np.unique(replicate_codes * len(names) + group_codes, return_inverse=True)[1]
    if units.max() > replicate_codes.max():
        notes.append("Some replicates' names occur in several groups; each counts as its own dish.")
    return Design(
        rows=rows, groups=group_codes, units=units, names=names, replicated=replicated, notes=notes
    )
