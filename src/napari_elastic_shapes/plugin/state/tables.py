"""The study as tables."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...outlines.collection import describe_flags
from .cells import Cell, Key
from .study import EXCLUDE, Study

EDITED, REPAINTED = "edited by hand", "label repainted since"


def flags_of(study: Study, cell: Cell) -> str:
    """What a user should know about an outline, in words."""
    scan = study.sources[cell.key.source].scan
    if cell.drawn is None or not scan.shape:
        return describe_flags(cell.flags)
    return EDITED if scan.digests.get(cell.key, "") == cell.digest else f"{EDITED}, {REPAINTED}"


def cell_table(study: Study, cells: Mapping[Key, Cell], keys: Sequence[Key]) -> pd.DataFrame:
    """A row for each key, with blanks where `cells` has no outline for it."""
    table = study.identities(keys)
    found = [cells.get(key) for key in keys]
    for size in "area", "perimeter":
        table[size] = [cell.measures[size] if cell else np.nan for cell in found]
    table["flags"] = [flags_of(study, cell) if cell else "no outline" for cell in found]
    table["decision"] = [study.decisions.get(key, "") for key in keys]
    for name, column in study.columns.items():
        row_of = {key: row for row, key in enumerate(column.index)}
        rows = [-1 if study.decisions.get(key) == EXCLUDE else row_of.get(key, -1) for key in keys]
        table[name] = column.array.take(rows, allow_fill=True)
        if isinstance(column.dtype, pd.CategoricalDtype):  # plotters take 0 for none, not NaN
            table[name] = table[name].cat.add_categories(0).fillna(0)
    return table


def decisions_table(study: Study) -> pd.DataFrame:
    """Every object of the active sources, with what became of it."""
    keys, scores = list(study.cells), study.outlier_scores()
    table = cell_table(study, study.cells, keys)
    table["outlier_score"] = [scores.get(key, np.nan) for key in keys]
    table["decision"] = table["decision"].replace("", "undecided")
    sources = [study.sources[number] for number in study.active]
    deleted = [key for each in sources for key in each.scan.cells if key not in study.cells]
    others = [
        study.identities(deleted).assign(decision="deleted"),
        study.skipped().rename(columns={"reason": "flags"}).assign(decision="skipped"),
    ]
    return pd.concat([table, *(other for other in others if len(other))], ignore_index=True)


def column_of(keys: Sequence[Key], values: object) -> pd.Series:
    """Results by cell, for `Study.annotate`."""
    return pd.Series(values, index=pd.Index(keys, dtype=object, tupleize_cols=False))
