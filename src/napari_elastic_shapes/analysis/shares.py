"""How common each cluster or class is in each group, tested on the replicates as a measure is."""

from dataclasses import replace

import pandas as pd

from ..measures.measure import users_measure
from .design import Conditions
from .differences import Differences, differences_of
from .effects import name_of

MOST_KINDS = 20
PREDICTED = "predicted_class"  # the column in which a study keeps the classifier's classes


def classes_last(table: pd.DataFrame) -> pd.DataFrame:
    """So that classifying moves no other column of a table."""
    if PREDICTED not in table:
        return table
    return table[[*table.columns.drop(PREDICTED), PREDICTED]]


def shares_of(kinds: pd.Series, conditions: Conditions, title: str) -> Differences | None:
    """`kinds` has each cell's cluster or class, and `title` is "cluster {}" or "{} cells"."""
    names = sorted(kinds.dropna().unique(), key=lambda name: (isinstance(name, str), name))
    if not 2 <= len(names) <= MOST_KINDS:
        return None
    is_known = kinds.notna().to_numpy()
    columns = {title.format(name_of(name)): 100.0 * (kinds == name) for name in names}
    records = {
        name: replace(
            users_measure(name),
            title=f"share of {name}",
            subject=f"the share of {name}",
            meaning="as a percentage of a replicate's cells",
            measured_in="%",
        )
        for name in columns
    }
    table = pd.DataFrame(columns)[is_known]
    return differences_of(table, conditions.of(is_known.nonzero()[0]), records=records)


def shares_table(shares: dict[str, Differences]) -> pd.DataFrame | None:
    """By the name of the column of kinds. Shares and their differences are in percent."""
    parts = [
        each.effects.assign(column=column, share=each.effects.eval("reference_mean + effect"))
        for column, each in shares.items()
    ]
    if not parts:
        return None
    for part in parts:
        part.attrs.clear()
    table = pd.concat(parts, ignore_index=True)
    table = table.rename(columns={"measure": "kind", "reference_mean": "reference_share"})
    first = ["column", "kind", "group", "reference", "share", "reference_share"]
    return table[[*first, "effect", "low", "high", "p_value", "p_adjusted", "unit"]]
