"""The measures as columns of a table that may hold a user's own of the same names."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import pandas as pd

from ..outlines.collection import SIZES, Outlines, records_of
from ..outlines.outline import Outline
from ..progress import Progress, silent
from .registry import measures_of, outline_measures

MARK = "concavity_coarse"  # no other program writes this, so it shows that a table has ours
PREFIX = "outline_"


def _added() -> list[str]:
    """Every table has the `SIZES` anyway."""
    return [name for name in outline_measures() if name not in SIZES]


def column_names(taken: Iterable[Any], measures: Iterable[str] | None = None) -> dict[str, str]:
    """The column for each measure. A user's column keeps its name, and ours gives way."""
    folded = {str(name).casefold() for name in taken}
    names = {}
    for measure in _added() if measures is None else measures:
        names[measure] = measure
        while names[measure].casefold() in folded:
            names[measure] = PREFIX + names[measure]
    return names


def own_columns(columns: Collection[Any], further: Iterable[str] = ()) -> list[str]:
    """Those that `with_measures` added, and those of these measures that `with_further` did."""
    if MARK not in columns:
        return []
    own = []
    for name in [*_added(), *further]:
        while PREFIX + name in columns:
            name = PREFIX + name
        own.append(name)
    return [name for name in own if name in columns]


def measure_columns(
    outlines: Sequence[Outline], taken: Iterable[Any], progress: Progress = silent
) -> pd.DataFrame:
    return measures_of(outlines, progress)[_added()].rename(columns=column_names(taken))


def with_measures(
    table: pd.DataFrame, outlines: Sequence[Outline], progress: Progress = silent
) -> pd.DataFrame:
    """They come last, so that the other columns keep their places."""
    if MARK in table:
        return table
    return pd.concat(
        [table, measure_columns(outlines, table, progress).set_axis(table.index)], axis=1
    )


def with_further(table: pd.DataFrame, further: pd.DataFrame) -> pd.DataFrame:
    """`further` has the measures that need more than an outline, in the same rows."""
    renamed = further.rename(columns=column_names(table, further)).set_axis(table.index)
    return pd.concat([table, renamed], axis=1)


def measured(outlines: Outlines) -> Outlines:
    """A copy whose table has the measures."""
    copy = outlines[:]
    copy.table = with_measures(copy.table, records_of(copy))
    return copy
