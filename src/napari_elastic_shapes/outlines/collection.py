"""Outlines, with what is known about each."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..curves.polygon import clean, to_points
from ..errors import InputError
from .findings import Findings, Found, measured_row
from .outline import FLAGS, Outline

NAME_PARTS = ("source", "frame", "slice")
IDENTITY = (*NAME_PARTS, "label")
SIZES = ("area", "perimeter")
EMPTY_TABLE = (
    {"label": int, "frame": int} | dict.fromkeys(SIZES, float) | dict.fromkeys(FLAGS, bool)
)
EMPTY_SKIPPED = {"label": int, "frame": int, "reason": str}


def table_of(rows: Iterable[dict[str, Any]], columns: dict[str, Any]) -> pd.DataFrame:
    """A table of `rows` or, if there are none, an empty one with `columns` of these types.

    The rows are taken one by one, as all of them at once would be far larger than the table.
    """
    values: dict[str, list[Any]] = {}
    for count, row in enumerate(rows):
        for name in row:
            if name not in values:
                values[name] = [np.nan] * count
        for name, column in values.items():
            column.append(row.get(name, np.nan))
    if values:
        return pd.DataFrame(values)
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})


def _findings_of(arrays: Iterable[ArrayLike]) -> Findings:
    single = isinstance(arrays, np.ndarray) and arrays.ndim == 2 and arrays.size
    if single or isinstance(arrays, str) or not isinstance(arrays, Iterable):
        raise InputError("Expected several outlines. Give a list of (n, 2) arrays.")
    findings = Findings()
    for position, array in enumerate(arrays):
        outline = Outline(to_points(clean(array, f"Outline {position}")))
        findings.objects.append(Found({"label": position + 1, "frame": 0}, outline))
    return findings


def _earlier_positions(before: pd.DataFrame, after: pd.DataFrame) -> np.ndarray | None:
    """Where each row of `after` stood in `before`; None if nothing shows a change of order.

    Users may have renumbered the labels, converted the sizes or reset the index, so whichever
    of these still pairs the rows one to one is believed.
    """

    def by_columns(names: Sequence[str]) -> np.ndarray | None:
        columns = [name for name in names if name in before]
        if not columns or not set(columns) <= set(after):
            return None
        rows = pd.MultiIndex.from_frame(before[columns])
        return (
            rows.get_indexer(pd.MultiIndex.from_frame(after[columns])) if rows.is_unique else None
        )

    def by_index() -> np.ndarray | None:
        unchanged = after.index.equals(before.index)
        return None if unchanged or after.index.name else before.index.get_indexer(after.index)

    for positions in (
        by_columns(IDENTITY + SIZES),
        by_columns(SIZES),
        by_index(),
        by_columns(IDENTITY),
    ):
        if positions is not None and np.array_equal(np.sort(positions), np.arange(len(before))):
            return positions
    return None


class Outlines(Sequence[np.ndarray]):
    """A sequence of outlines: (n, 2) float64 rows and columns, in physical units.

    Pixel centres lie at whole multiples of the spacing, and the closing vertex is not
    repeated. A slice, a list of positions or a boolean mask gives another `Outlines`.

    Parameters
    ----------
    findings : iterable of (n, 2) array_like
        The outlines, which are labelled from 1.

    Attributes
    ----------
    table : pandas.DataFrame
        A row an outline: label, frame, area, perimeter and quality flags. Sort it, and the
        outlines follow: row `i` always describes `outlines[i]`.
    skipped : pandas.DataFrame
        A row for each object that gave no outline: label, frame and reason.
    notes : list of str
        What was assumed about the input, in sentences.

    Examples
    --------
    >>> square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    >>> outlines = Outlines([3 * square, square])
    >>> outlines.table = outlines.table.sort_values("area")
    >>> outlines.table["label"].tolist(), float(outlines[0].max())
    ([2, 1], 1.0)
    """

    def __init__(self, findings: Iterable[ArrayLike] | Findings = ()) -> None:
        if isinstance(findings, Outlines):
            self._take(findings, np.arange(len(findings)))
            return
        if not isinstance(findings, Findings):
            findings = _findings_of(findings)
        objects = findings.objects
        self._records: list[Outline] = [found.outline for found in objects if found.outline]
        rows = (measured_row(found.row, found.outline) for found in objects if found.outline)
        skipped = (found.row | {"reason": found.reason} for found in objects if not found.outline)
        self._table = table_of(rows, EMPTY_TABLE)
        self._remember_order()
        self.skipped = table_of(skipped, EMPTY_SKIPPED)
        self.notes = list(findings.notes)
        self._settings, self._inputs = findings.settings, findings.inputs

    def _take(self, whole: "Outlines", positions: np.ndarray) -> None:
        records = records_of(whole)
        self._records = [records[position] for position in positions]
        self._table = whole.table.iloc[positions].reset_index(drop=True)
        self._remember_order()
        self.skipped = whole.skipped
        self.notes = list(whole.notes)
        self._settings, self._inputs = whole._settings, whole._inputs

    def _remember_order(self) -> None:
        columns = [name for name in IDENTITY + SIZES if name in self._table]
        self._order = self._table[columns].reset_index(drop=True).copy()
        self._index = self._table.index

    def _follow_table(self) -> None:
        """Put the outlines in the order of the table's rows. Any sorting gives it a new index."""
        if self._table.index is self._index or len(self._table) != len(self._records):
            return
        positions = _earlier_positions(self._order, self._table)
        if positions is not None and (positions != np.arange(len(positions))).any():
            self._records = [self._records[position] for position in positions]
            if self._table.index.name is None:
                self._table = self._table.reset_index(drop=True)
        self._remember_order()

    @property
    def table(self) -> pd.DataFrame:
        self._follow_table()
        return self._table

    @table.setter
    def table(self, table: pd.DataFrame) -> None:
        self._follow_table()
        if len(self._table) == len(self._records):
            self._remember_order()  # with any values that were changed in place
        self._table = table
        self._follow_table()

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[np.ndarray]:
        self._follow_table()
        return (record.points for record in self._records)

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice | Iterable[Any]) -> "Outlines": ...
    def __getitem__(self, index: Any) -> "np.ndarray | Outlines":
        self._follow_table()
        if isinstance(index, int | np.integer):
            return self._records[index].points
        subset = Outlines.__new__(Outlines)
        subset._take(self, np.arange(len(self))[index])
        return subset

    def __repr__(self) -> str:
        return f"<Outlines: {len(self)} outlines, {len(self.skipped)} skipped>"


def records_of(outlines: Outlines) -> list[Outline]:
    """The record for each row of the table. For this package only."""
    if len(outlines.table) != len(outlines):
        raise InputError("The table has lost or gained rows. Take a subset with outlines[mask].")
    return outlines._records


def has_mixed_units(outlines: object) -> bool:
    """Whether these are `Outlines` of which only some are calibrated. For this package only."""
    if not isinstance(outlines, Outlines) or "unit" not in outlines.table:
        return False
    return outlines.table["unit"].nunique(dropna=False) > 1


def settings_of(outlines: Outlines) -> dict[str, Any]:
    """The settings of extraction, as JSON can hold them."""
    return {name: np.asarray(value).tolist() for name, value in outlines._settings.items()}


def moved(outlines: Outlines, points: Sequence[np.ndarray], onto: int) -> Outlines:
    """The same table with other outlines, which lie in the image of outline number `onto`."""
    linear = records_of(outlines)[onto].linear
    copy = outlines[:]
    copy._records = [Outline(np.linalg.solve(linear, each.T).T, linear) for each in points]
    return copy


def name_in(row: Mapping[str, Any], parts: Collection[str]) -> str:
    """An outline's label, after these `NAME_PARTS` of its row."""
    name = str(row["label"])
    for part, letter in ("slice", "z"), ("frame", "t"):
        if part in parts:
            name = f"{letter}{int(row.get(part, 0))}_{name}"
    return f"{row['source']}/{name}" if "source" in parts else name


def names_of(table: pd.DataFrame) -> list[str]:
    """A heading for each outline: its label, after whatever else is needed to tell it apart."""
    parts = [part for part in NAME_PARTS if part in table and table[part].nunique() > 1]
    return [name_in(row, parts) for row in table[["label", *parts]].fillna(0).to_dict("records")]


def describe_skipped(reasons: Iterable[str]) -> str:
    """How many objects were skipped for each reason, in a sentence; empty if none."""
    counts = pd.Series(list(reasons), dtype=object).value_counts()
    if counts.empty:
        return ""
    parts = (f"{count:,} ({why})" for why, count in counts.items())
    return f"Skipped objects: {', '.join(parts)}."
