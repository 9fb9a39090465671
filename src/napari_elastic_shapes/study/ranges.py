"""The numbers by whose ranges cells can be excluded."""

import numpy as np
import pandas as pd

from . import results, tables
from .ranking import Ranking
from .review import Review
from .state import StudyState


def numeric_columns(study: StudyState, ranking: Ranking) -> pd.DataFrame:
    """By key, with the area first: measures, users' own columns, results and the queue's score."""
    table = tables.add_measures(study, tables.cell_table(study, study.counted()))
    current = results.current_columns(study)
    table = table.drop(columns=current.columns, errors="ignore").join(current)
    table["queue score"] = pd.Series(ranking.scores, dtype=float)
    review: Review | None = study.review
    if review is not None:
        evidence = review.evidence[: len(review.cells)].set_axis(list(review.cells))
        table["brightness above background"] = np.exp(evidence["brightness"])
    numbers = table.select_dtypes("number").astype(float)
    numbers = numbers.loc[:, numbers.nunique() > 1]
    return numbers[sorted(numbers, key=lambda name: name != "area")]
