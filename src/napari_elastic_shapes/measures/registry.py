"""All the measures by name, and their values for many outlines."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..outlines.collection import Outlines, has_mixed_units, records_of
from ..outlines.outline import Outline
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..workers.team import shared_out
from ..workers.threads import in_chunks
from .geometry import Geometry
from .measure import Measure, users_measure
from .nucleus import COUNT, NUCLEUS_MEASURES, Held, Nucleated
from .shape import PLACE_MEASURES, SHAPE_MEASURES

Records = Mapping[str, Measure[Any]]  # by name

# Those of channels are named after the user's channels, so each study has its own.
_KINDS: list[Sequence[Measure[Any]]] = [SHAPE_MEASURES, PLACE_MEASURES, NUCLEUS_MEASURES]
MEASURES = {measure.name: measure for kind in _KINDS for measure in kind}
AT_ONCE = 128  # outlines, whose profiles then stay in the processor's cache
MEASURING = "Measuring outlines"
LENGTH_UNIT = "length_unit"  # in the `attrs` of a table of measures
MIXED_UNITS = "mixed_units"  # in the `attrs` of a table whose sizes cannot be compared


def length_unit(stated: str, linears: Iterable[np.ndarray]) -> str:
    """Lengths are in pixels, unless a pixel size was given without a unit."""
    return stated or ("px" if all((each == np.eye(2)).all() for each in linears) else "units")


def outline_measures() -> list[str]:
    """The names of those that need nothing but an outline."""
    return [name for name, measure in MEASURES.items() if measure.needs == ("outline",)]


def is_size(name: object) -> bool:
    """Whether a column is a measure that depends on the unit of length."""
    return name in MEASURES and MEASURES[str(name)].length_power != 0


def family_of(name: str) -> str:
    return MEASURES[name].family


def record_of(name: str, records: Records = MEASURES) -> Measure[Any]:
    """Any name that is not known is that of a user's own column."""
    return records.get(name) or users_measure(name)


def by_rank(records: Records) -> list[str]:
    """The names, family by family, and in each the best known first."""
    families = {each.family: None for each in records.values()}
    order = {family: position for position, family in enumerate(families)}
    return sorted(records, key=lambda name: (order[records[name].family], records[name].rank))


def computed(outlines: Sequence[Outline], names: Iterable[str]) -> np.ndarray:
    """A row for each of a few outlines, and a column for each name."""
    cells = Geometry(outlines)
    columns = [MEASURES[name].compute(cells) for name in names]
    return np.array(columns, float).reshape(-1, len(outlines)).T.copy()


def measures_kept() -> list[str]:
    """Those that an outline keeps, once it has been measured."""
    return [*outline_measures(), *(each.name for each in PLACE_MEASURES)]


def known_measures(outlines: Sequence[Outline]) -> tuple[np.ndarray, np.ndarray]:
    """Which of them have been measured, and a row of `measures_kept` for each of those."""
    kept = [outline._derived.measures for outline in outlines]
    values = np.frombuffer(bytearray().join(filter(None, kept)))
    return np.array([bool(each) for each in kept], bool), values.reshape(-1, len(measures_kept()))


def keep_measures(outlines: Sequence[Outline], values: np.ndarray) -> None:
    """A row of `measures_kept` for each."""
    for outline, row in zip(outlines, values, strict=True):
        outline._derived.measures = row.tobytes()


def kept_of(outlines: Sequence[Outline], progress: Progress = silent) -> pd.DataFrame:
    """Each outline is measured once."""
    names = measures_kept()
    new = [outline for outline in outlines if outline._derived.measures is None]

    chunks = in_chunks(len(new), AT_ONCE)
    progress(MEASURING, 0, len(new))
    found = shared_out(partial(computed, names=names), (new[some] for some in chunks), progress)
    for some, values in zip(chunks, found, strict=True):
        keep_measures(new[some], values)
        progress(MEASURING, some.stop, len(new))
    return pd.DataFrame(known_measures(outlines)[1], columns=names, copy=False)


def measures_of(outlines: Sequence[Outline], progress: Progress = silent) -> pd.DataFrame:
    return kept_of(outlines, progress)[outline_measures()]


def places_of(outlines: Sequence[Outline]) -> pd.DataFrame:
    return kept_of(outlines)[[each.name for each in PLACE_MEASURES]]


def nucleus_measures_of(
    outlines: Sequence[Outline], held: Sequence[Held | None], progress: Progress = silent
) -> pd.DataFrame:
    """None is for a cell whose field has no nuclei, so that not even their number is known."""
    found = {row: each for row, each in enumerate(held) if each is not None and each.outlines}
    shapes = measures_of([each.outlines[0] for each in found.values()], progress)
    cells = Nucleated([outlines[row] for row in found], list(found.values()), shapes)
    columns = {each.name: each.compute(cells) for each in NUCLEUS_MEASURES}
    table = pd.DataFrame(columns, list(found), dtype=float).reindex(range(len(held)))
    table.loc[np.array([each == Held() for each in held], bool), COUNT] = 0
    return table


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
        measures = measures_of(records_of(outlines), report).set_axis(outlines.table.index)
    if has_mixed_units(outlines):
        measures.attrs[MIXED_UNITS] = True
    elif len(outlines):
        unit = outlines.table["unit"].fillna("").iloc[0] if "unit" in outlines.table else ""
        linears = (outline.linear for outline in records_of(outlines))
        measures.attrs[LENGTH_UNIT] = length_unit(str(unit), linears)
    return measures
