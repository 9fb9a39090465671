"""Cells' measures, averaged over each replicate: the numbers that are tested and plotted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..measures.registry import LENGTH_UNIT, MEASURES, MIXED_UNITS, Records, is_size, record_of
from ..notes import Level, Note, Notes
from .design import per_outline

MOST_MISSING = 0.1  # of a group's cells. Small cells lack the fine measures, so the rest mislead


@dataclass(frozen=True, eq=False)
class ReplicateMeans:
    """`units` and `means` have a row for each replicate or, if none were named, each cell."""

    units: pd.DataFrame  # group, replicate, block and the number of cells
    means: pd.DataFrame
    cells: pd.DataFrame  # the measures of those that have a unit, by position
    unit_of_cell: pd.Series
    patchy: pd.DataFrame  # by group: whether too many of its cells lack each measure
    group_names: list[Any]
    replicated: bool
    blocked: bool
    notes: list[Note]
    records: Records  # of each measure
    length_unit: str = ""

    def unit_of(self, measure: str) -> str:
        return self.records[measure].unit(self.length_unit)

    @property
    def group_of_cell(self) -> pd.Series:
        return self.unit_of_cell.map(self.units["group"])


def _numbers(measures: Any) -> tuple[pd.DataFrame, Notes]:
    try:
        table = pd.DataFrame(measures).reset_index(drop=True).infer_objects()
    except (TypeError, ValueError):
        table = pd.DataFrame()
    numbers = table.select_dtypes(["number", "bool"]).astype(float)
    if numbers.empty:
        raise InputError(
            "There are no measures. Give a table of numbers, as measure_outlines does."
        )
    if not table.columns.is_unique:
        raise InputError("Two measures have the same name. Rename one.")
    notes = Notes()
    if others := ", ".join(str(name) for name in table if name not in numbers):
        notes.warn(
            "not_numbers", f"These columns are not numbers, and were not compared: {others}."
        )
    are_mixed = "unit" in table and table["unit"].fillna("").nunique() > 1
    are_mixed = are_mixed or getattr(measures, "attrs", {}).get(MIXED_UNITS, False)
    if are_mixed and any(map(is_size, numbers)):
        numbers = numbers.drop(columns=list(filter(is_size, numbers)))
        notes.warn(
            "mixed_units",
            "The cells' units differ, so sizes were not compared. Read all with one spacing.",
        )
    values = numbers.to_numpy()
    return pd.DataFrame(
        np.where(np.isfinite(values), values, np.nan), columns=numbers.columns
    ), notes


def _length_unit(measures: Any) -> str:
    """As a column or `measure_outlines` states it."""
    if isinstance(measures, pd.DataFrame) and "unit" in measures and len(measures):
        return str(measures["unit"].fillna("").iloc[0])
    return getattr(measures, "attrs", {}).get(LENGTH_UNIT, "")


def _in_order(groups: Any, present: pd.Series) -> list[Any]:
    """That of its categories, if it has any, or else sorted."""
    names = present.unique().tolist()
    if isinstance(getattr(groups, "dtype", None), pd.CategoricalDtype):
        return [name for name in groups.dtype.categories if name in names]
    return sorted(names, key=lambda name: (isinstance(name, str), name))


def replicate_means(
    measures: Any,
    groups: Any,
    replicates: Any,
    blocks: Any,
    records: Records = MEASURES,
    tracks: Any = None,
) -> ReplicateMeans:
    """Without `replicates`, a group's cells in one block are a replicate.

    The cells of a track, as far as they are in one group, are one cell with their mean measures.
    """
    numbers, notes = _numbers(measures)
    count = len(numbers)
    replicated = replicates is not None or blocks is not None
    if replicates is None:
        replicates = range(count) if blocks is None else blocks
    design = pd.DataFrame(
        {
            "group": per_outline(groups, "groups", count),
            "block": per_outline(np.zeros(count) if blocks is None else blocks, "blocks", count),
            "replicate": per_outline(replicates, "replicates", count),
        }
    )
    known = design.notna().all(axis=1)
    if not known.all():
        notes.warn(
            "lacking_conditions",
            f"{(~known).sum()} cells lack a group, replicate or block, and were left out.",
        )
    design, numbers = design[known], numbers[known]
    if tracks is not None:
        cells = design[["group"]].assign(track=per_outline(tracks, "tracks", count))
        is_first = ~cells.duplicated()
        means = numbers.groupby([cells["group"], cells["track"]], sort=False).transform("mean")
        design, numbers = design[is_first], means[is_first]
    if not replicated:
        notes.warn(
            "no_replicates",
            "No replicates were named, so the tests take cells as independent. But cells of one "
            "dish or image resemble each other, so the p-values may be far too small. Name the "
            "column of dishes, or source for the files (Replicate in napari, --replicate, "
            "replicate=).",
        )
    unit_of_cell = design.groupby(list(design), sort=False).ngroup()
    units = design.groupby(unit_of_cell).first().assign(cells=unit_of_cell.value_counts())
    if blocks is None and units["replicate"].duplicated().any():
        notes.warn(
            "shared_replicates",
            "Some replicates' names occur in several groups. Each name counts as a different dish "
            "in each group. If each name is a day or donor that had all those groups, choose that "
            "column as the block.",
        )
    own_records = {name: record_of(name, records) for name in numbers}
    patchy = numbers.isna().groupby(design["group"], sort=False).mean() > MOST_MISSING
    # A track of one frame has no speed. That does not bias the speed of the others.
    of_tracks = [name for name in numbers if "track" in own_records[name].needs]
    patchy[of_tracks] = False
    if short := int(numbers[of_tracks].isna().any(axis=1).sum()):
        text = "Tracks that are too short for some measures of motion, and are not in those tests"
        notes.append(Note("short_tracks", text, Level.CHOICE, short))
    return ReplicateMeans(
        units=units,
        means=numbers.groupby(unit_of_cell).mean(),
        cells=numbers,
        unit_of_cell=unit_of_cell,
        patchy=patchy,
        group_names=_in_order(groups, design["group"]),
        replicated=replicated,
        blocked=blocks is not None,
        notes=notes,
        records=own_records,
        length_unit=_length_unit(measures),
    )
