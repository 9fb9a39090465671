"""The columns that results add to the table of cells."""

from typing import Any

import pandas as pd

from ..model.document import Document
from .distances import Compared, outlier_scores
from .results import Result, Results


def shown_results(results: Results) -> list[Result[Any]]:
    """Those that give the cells columns. Of two that name the same column, the later counts."""
    shown: list[Result[Any]] = []
    for result in results:
        if names := set(result.columns):
            shown = [*(each for each in shown if names.isdisjoint(each.columns)), result]
    return shown


def current_columns(document: Document, results: Results) -> pd.DataFrame:
    """The columns of all results that are current, by key."""
    columns = pd.DataFrame(index=list(document.listing.outlines))
    if results.is_current(Compared):
        scores = outlier_scores(document, results.value(Compared))
        columns["outlier_score"] = pd.Series(scores, dtype=float)
    for result in shown_results(results):
        if results.is_current(type(result.inputs)):
            columns = columns.join(result.columns)
    return columns
