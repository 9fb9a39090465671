"""All the measures by name, and their values for many outlines."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..outlines.collection import Outlines, records_of
from ..outlines.outline import Outline
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from .geometry import Geometry
from .shape import SHAPE_MEASURES

MEASURES = {measure.name: measure for measure in SHAPE_MEASURES}
AT_ONCE = 500


def outline_measures() -> list[str]:
    """The names of those that need nothing but an outline."""
    return [name for name, measure in MEASURES.items() if measure.needs == ("outline",)]


def is_size(name: object) -> bool:
    """Whether a column is a measure that depends on the unit of length."""
    return name in MEASURES and MEASURES[str(name)].length_power != 0


def family_of(name: str) -> str:
    return MEASURES[name].family


def by_rank() -> list[str]:
    """The names, family by family, and in each the best known first."""
    families = [measure.family for measure in MEASURES.values()]
    return sorted(MEASURES, key=lambda name: (families.index(family_of(name)), MEASURES[name].rank))


def computed(outlines: Sequence[Outline], names: Iterable[str]) -> np.ndarray:
    """A row for each of a few hundred outlines, and a column for each name."""
    cells = Geometry(outlines)
    columns = [MEASURES[name].compute(cells) for name in names]
    return np.array(columns, float).reshape(-1, len(outlines)).T.copy()


def measures_of(outlines: Sequence[Outline], progress: Progress = silent) -> pd.DataFrame:
    """Each outline is measured once, and keeps its values."""
    names = outline_measures()
    new = [outline for outline in outlines if outline._derived.measures is None]
    for start in range(0, len(new), AT_ONCE):
        progress("Measuring outlines", start, len(new))
        some = new[start : start + AT_ONCE]
        for outline, row in zip(some, computed(some, names), strict=True):
            outline._derived.measures = row
    progress("Measuring outlines", len(new), len(new))
    values = np.array([outline._derived.measures for outline in outlines], float)
    return pd.DataFrame(values.reshape(-1, len(names)), columns=names)


@public
def measure_outlines(
    outlines: Iterable[ArrayLike], *, progress: ProgressOption = None
) -> pd.DataFrame:
    """Measure the size, the overall shape and the boundary of each outline.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The outlines. `Outlines` know their pixel size, and so which scales their pixels support.
    {progress}

    Returns
    -------
    measures : pandas.DataFrame
        A row an outline, with the index of `outlines.table`. `area`, `perimeter`, `length` and
        `width` are in physical units. `elongation`, `circularity`, `solidity` and `convexity` do
        not depend on size. Nor do `roughness`, `concavity` and `protrusions`, which also come as
        `_fine` and `_coarse`. They are NaN at a scale that is finer than the pixels support.

    Examples
    --------
    >>> rectangle = [[0, 0], [0, 4], [3, 4], [3, 0]]
    >>> measure_outlines([rectangle]).iloc[0, :5].round(2).to_dict()
    {'area': 12.0, 'perimeter': 14.0, 'length': 5.0, 'width': 3.0, 'elongation': 1.33}
    """
    if not isinstance(outlines, Outlines):
        outlines = Outlines(outlines)
    with reporting(progress) as report:
        return measures_of(records_of(outlines), report).set_axis(outlines.table.index)
