"""Which cells stand for a collection that is too large for a full matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

MOST_ASSURED = 20  # cells of each stratum that are taken before any in proportion


def stratified_sample(count: int, size: int, columns: Sequence[Any], seed: int) -> np.ndarray:
    """The sorted rows of `size` of `count` cells, or of all if there are no more.

    Each column gives a value for every cell, such as its group or replicate, or is None. Cells
    that agree in all columns are a stratum. Strata are drawn from in proportion, but each gets
    some cells. If there are too many for that, every value of the first column still gets one.
    """
    if count <= size:
        return np.arange(count)
    codes = [
        pd.factorize(np.array(list(column), object))[0] for column in columns if column is not None
    ]
    cells = pd.DataFrame(np.column_stack(codes or [np.zeros(count)]))
    shuffled = cells.sample(frac=1, random_state=seed)
    strata = shuffled.groupby(list(shuffled))
    ranks = strata.cumcount()
    sizes = strata[0].transform("size")

    # The cells with the lowest numbers are taken.
    assured = min(MOST_ASSURED, max(size // (2 * strata.ngroups), 1))
    priority = np.where(ranks < assured, ranks - assured, (ranks + 0.5) / sizes)
    first_of_its_value = ~shuffled[0].duplicated().to_numpy()
    priority[first_of_its_value] -= MOST_ASSURED
    return np.sort(shuffled.index[np.argsort(priority, kind="stable")[:size]])
