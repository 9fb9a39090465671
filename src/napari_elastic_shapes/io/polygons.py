"""What all polygon formats share: from coordinates in a file to an outline, and back."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..measures.columns import MARK
from ..outlines import traces
from ..outlines.collection import Outlines, records_of
from ..outlines.outline import is_plain_scaling, spacing_of
from ..settings import Extraction, FileReading

OWN = "elastic_shapes"  # the property of a ROI or feature that holds the notes of `exported`


@dataclass(frozen=True)
class Reading:
    """How to read files."""

    spacing: Any = None  # overrides a file's own
    extraction: Extraction = field(default_factory=Extraction)
    encoding: str | None = None
    how: FileReading = field(default_factory=FileReading)
    follows_time: bool = False  # the cells are wanted for their change over time
    pairs_channels: bool = False  # or else a mask's cells and nuclei are rows with their channel
    guesses_time: bool = False  # files that are named and look like frames are taken for frames


@dataclass(slots=True)
class Shape:
    """An object in a file, before it is checked."""

    rings: Sequence[np.ndarray]  # (row, column) in pixels, with centres at whole numbers
    row: dict[str, Any]  # its label may be missing
    problem: str = ""  # why it is no outline
    traced: bool | None = None  # whether it follows the pixel grid, if the file says
    spacing: Any = None
    linear: Any = None  # in place of `spacing`, if its image was turned, sheared or mirrored
    pixel_smoothing: float | None = None
    trusted: bool = False  # it was written by this package or by napari, and is taken as it is
    image_size: tuple[float, float] | None = None  # height and width, if the file says
    may_be_class: bool = False  # its pieces may be separate cells of one kind


def from_corners(xy: np.ndarray) -> np.ndarray:
    """ImageJ and QuPath count (x, y) from the image's corner."""
    return np.asarray(xy, float)[:, 1::-1] - 0.5


def plain_entries(values: Any) -> dict[str, Any]:
    """Those of a JSON object that a table can hold."""
    given = values if isinstance(values, dict) else {}
    return {name: value for name, value in given.items() if isinstance(value, str | int | float)}


def whole_number(value: Any) -> int | None:
    """The label that a name or number stands for, if any."""
    if isinstance(value, str):
        digits = value.strip().removesuffix(".0").removesuffix(",0")
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else None
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    return int(value) if is_number and value >= 0 and value % 1 == 0 else None


def own_notes(shape: Shape, notes: Mapping[str, Any]) -> None:
    """Apply what `exported` left with a polygon."""
    shape.row |= notes["row"]
    shape.trusted, shape.may_be_class = True, False
    shape.traced, shape.spacing = notes["traced"], notes["spacing"]
    shape.pixel_smoothing = notes["pixel_smoothing"]
    shape.linear = notes.get("linear")


def plain_value(value: Any) -> Any:
    """A value of a user's table as JSON can hold it. None is missing."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return None if pd.isna(value) is True else str(value)


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows with values that JSON can hold, and without the missing ones."""
    rows = ({str(k): plain_value(v) for k, v in row.items()} for row in table.to_dict("records"))
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def exported(outlines: Outlines) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Each outline as (x, y) pixels from the image's corner, and notes that restore it.

    One that came from pixels goes out along their edges, so that it selects exactly them.
    """
    for record, row in zip(records_of(outlines), plain_rows(outlines.table), strict=True):
        if MARK in outlines.table:
            row.setdefault(MARK, None)
        notes = {
            "row": row,
            "traced": record.trace is not None,
            "spacing": spacing_of(record.linear),
            "pixel_smoothing": record.pixel_smoothing,
        }
        if not is_plain_scaling(record.linear):
            notes["linear"] = record.linear.tolist()
        if record.trace is None:
            pixels = np.linalg.solve(record.linear, record.points.T).T
        else:
            pixels = traces.corners_of(record.trace)
        yield pixels[:, ::-1] + 0.5, notes
