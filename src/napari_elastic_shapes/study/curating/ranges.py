"""The columns by which cells can be picked out, to be shown or excluded."""

import numpy as np
import pandas as pd

from ...measures.registry import is_size
from ..derived.columns import current_columns
from ..derived.results import Results
from ..derived.review import Reviewed
from ..model import tables
from ..model.document import Document
from ..model.doubts import sizes_are_comparable
from .ranking import Ranking


def known_columns(document: Document, results: Results, further: pd.DataFrame) -> pd.DataFrame:
    """Of the cells that count, by key: measures, users' own columns, and current results."""
    table = tables.add_measures(document, tables.cell_table(document, document.counted()), further)
    if not sizes_are_comparable(document):
        table = table.drop(columns=list(filter(is_size, table)))
    current = current_columns(document, results)
    return table.drop(columns=current.columns, errors="ignore").join(current)


def numeric_columns(
    document: Document, results: Results, ranking: Ranking, further: pd.DataFrame
) -> pd.DataFrame:
    """The numbers among `known_columns`, with the area first, and those of the queue."""
    table = known_columns(document, results, further)
    table["queue score"] = pd.Series(ranking.scores, dtype=float)
    if review := results.value(Reviewed):
        evidence = review.evidence[: len(review.cells)].set_axis(list(review.cells))
        table["brightness above background"] = np.exp(evidence["brightness"])
    numbers = table.select_dtypes("number").astype(float)
    numbers = numbers.loc[:, numbers.nunique() > 1]
    return numbers[sorted(numbers, key=lambda name: name != "area")]
