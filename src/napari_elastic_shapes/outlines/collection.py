"""Outlines, with what is known about each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd

from ..curves.polygon import perimeter, signed_area, to_complex

FLAGS = {
    "on_border": "on the border",
    "fragmented": "several pieces",
    "has_holes": "holes",
    "corner_joined": "joined at a corner",
}
IDENTITY = ("source", "frame", "slice", "label")


@dataclass(frozen=True, eq=False)
class Outline:
    """One outline and its row of the table."""

    points: np.ndarray  # (n, 2) rows and columns, in physical units
    row: dict[str, Any]  # label, frame, flags and whatever else its origin knew
    spacing: tuple[float, float] = (1.0, 1.0)
    trace: np.ndarray | None = None  # midpoints of its pixels' edges, in pixels, if it had any
    pixel_smoothing: float = 0.0  # that made `points` of `trace`

    def measured(self) -> dict[str, Any]:
        """The row, with area and perimeter after the columns that identify it."""
        polygon = to_complex(self.points)
        identity = {name: self.row[name] for name in ("label", "frame") if name in self.row}
        sizes = {"area": abs(signed_area(polygon)), "perimeter": perimeter(polygon)}
        return identity | sizes | self.row | sizes


@dataclass
class Findings:
    """What reading or extraction has found so far."""

    outlines: list[Outline] = field(default_factory=list)
    skipped: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # that it was found with


def _table(rows: list[dict[str, Any]], columns: dict[str, Any]) -> pd.DataFrame:
    if rows:
        return pd.DataFrame(rows)
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns.items()})


class Outlines(Sequence[np.ndarray]):
    """A sequence of outlines: (n, 2) float64 rows and columns, in physical units.

    Pixel centres lie at whole multiples of the spacing, and the closing vertex is not
    repeated. A slice, a list of positions or a boolean mask gives another `Outlines`.

    Attributes:
        table: A row an outline: label, frame, area, perimeter and quality flags.
        skipped: A row for each object that gave no outline: label, frame and reason.
        notes: What was assumed about the input, in sentences.
    """

    def __init__(self, findings: Findings) -> None:
        self._items = list(findings.outlines)
        identity = {"label": int, "frame": int}
        columns = identity | {"area": float, "perimeter": float} | dict.fromkeys(FLAGS, bool)
        self.table = _table([item.measured() for item in self._items], columns)
        for flag in FLAGS:
            self.table[flag] = self.table[flag].eq(True) if flag in self.table else False
        self.skipped = _table(findings.skipped, identity | {"reason": str})
        self.notes = list(findings.notes)
        self._settings = findings.settings

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (item.points for item in self._items)

    @overload
    def __getitem__(self, index: int) -> np.ndarray: ...
    @overload
    def __getitem__(self, index: slice | Iterable[Any]) -> "Outlines": ...
    def __getitem__(self, index: Any) -> "np.ndarray | Outlines":
        if isinstance(index, int | np.integer):
            return self._items[index].points
        positions = np.arange(len(self))[index]
        subset = Outlines(Findings(notes=self.notes, settings=self._settings))
        subset._items = [self._items[position] for position in positions]
        subset.table = self.table.iloc[positions].reset_index(drop=True)
        subset.skipped = self.skipped
        return subset

    def __repr__(self) -> str:
        return f"<Outlines: {len(self)} outlines, {len(self.skipped)} skipped>"


def items_of(outlines: Outlines) -> list[Outline]:
    """The outlines with their spacing and traces. For this package only."""
    return outlines._items


def settings_of(outlines: Outlines) -> dict[str, Any]:
    """The settings of extraction, as JSON can hold them."""
    return {name: np.asarray(value).tolist() for name, value in outlines._settings.items()}


def moved(outlines: Outlines, points: Sequence[np.ndarray], onto: int) -> Outlines:
    """The same table with other outlines, which lie in the image of outline number `onto`."""
    copy, spacing = outlines[:], outlines._items[onto].spacing
    copy._items = [Outline(each, {}, spacing) for each in points]
    return copy


def names_of(table: pd.DataFrame) -> list[str]:
    """A heading for each outline: its label, after whatever else is needed to tell it apart."""
    names = table["label"].astype(str)
    for column, prefix, joint in ("slice", "z", "_"), ("frame", "t", "_"), ("source", "", "/"):
        if column in table and table[column].nunique() > 1:
            values = table[column] if column == "source" else table[column].fillna(0).astype(int)
            names = prefix + values.astype(str) + joint + names
    return names.tolist()


def describe_flags(row: Any) -> str:
    """The flags that are set in a row, in words."""
    return ", ".join(words for flag, words in FLAGS.items() if row.get(flag))


def describe_skipped(skipped: pd.DataFrame) -> str:
    """How many objects were skipped for each reason, in a sentence; empty if none."""
    if skipped.empty:
        return ""
    counts = skipped["reason"].value_counts()
    return "Skipped " + ", ".join(f"{count} ({why})" for why, count in counts.items()) + "."
