"""A measure against time, by group."""

from collections.abc import Sequence

import pandas as pd

ALL = "all"


def course_of(
    values: pd.Series, times: pd.Series, groups: pd.Series, replicates: Sequence[pd.Series] = ()
) -> pd.DataFrame:
    """A row for each group and time: the mean, its 95% interval, and how many values that has.

    Those are cells, of which no two are of one track; or the means of the `replicates`.
    """
    from scipy import stats

    keys = [groups.rename("group"), times.round(9).rename("time")]
    if replicates:
        by_time = values.groupby([*keys, *replicates], observed=True).mean().groupby(level=[0, 1])
    else:
        by_time = values.groupby(keys, observed=True)
    means, counts = by_time.mean(), by_time.count()
    margins = stats.t.isf(0.025, (counts - 1).where(counts > 1)) * by_time.sem()
    columns = {"mean": means, "low": means - margins, "high": means + margins}
    table = pd.DataFrame(columns | {"replicates" if replicates else "cells": counts})
    return table[counts > 0].reset_index()
