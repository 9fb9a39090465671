"""The measures that follow a mode, or that set a cluster apart."""

import numpy as np
import pandas as pd

from ..measures.registry import MEASURES, by_rank, family_of
from .differences import NEARLY_AS_STRONG, PREFIXES, roughness_may_be_elongation
from .replicate_means import MOST_MISSING

LEAST_CORRELATION = 0.3
MOST_TRAITS = 3


def traits_of(measures: pd.DataFrame, values: np.ndarray) -> list[dict[str, float]]:
    """For each column of `values`, its rank correlations with a few measures, strongest first."""
    usable = measures.columns[(measures.isna().mean() <= MOST_MISSING) & (measures.nunique() > 1)]
    ranks = (
        measures[[name for name in by_rank(MEASURES) if name in usable]]
        .rank()
        .reset_index(drop=True)
    )
    traits = []
    for column in values.T:
        with np.errstate(invalid="ignore", divide="ignore"):  # where the values do not vary
            correlations = ranks.corrwith(pd.Series(column).rank()).astype(float)
        strength = correlations.abs()[lambda each: each >= LEAST_CORRELATION]
        for prefix in PREFIXES:
            if roughness_may_be_elongation(strength.index, prefix):
                strength = strength[strength.index.map(family_of) != f"{prefix}roughness"]
        families = strength.index.map(family_of)
        strength = strength[
            strength >= NEARLY_AS_STRONG * strength.groupby(families).transform("max")
        ]
        best_known = strength[~strength.index.map(family_of).duplicated()]
        traits.append(correlations[best_known.nlargest(MOST_TRAITS).index].to_dict())
    return traits
