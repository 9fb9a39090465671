"""What all polygon formats share: from coordinates in a file to an outline, and back."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from skimage.measure import points_in_poly

from ..curves.polygon import clean, signed_area, to_points
from ..errors import InputError, OutlineError
from ..outlines import traces
from ..outlines.collection import Outlines, records_of
from ..outlines.findings import Findings, Found
from ..outlines.outline import FLAGS, Outline, checked_spacing, is_plain_scaling, spacing_of
from ..outlines.region import smoothed
from ..settings import Extraction
from . import limits

OWN = "elastic_shapes"  # the property of a ROI or feature that holds the notes of `exported`


class NoOutlines(InputError):
    """The file is sound, but is not one of outlines."""


@dataclass(frozen=True)
class Reading:
    """How to read files."""

    spacing: Any = None  # overrides a file's own
    extraction: Extraction = field(default_factory=Extraction)
    encoding: str | None = None


@dataclass
class Shape:
    """An object in a file, before it is checked."""

    rings: Sequence[np.ndarray]  # (row, column) in pixels, with centres at whole numbers
    row: dict[str, Any]  # its label may be missing
    problem: str = ""  # why it is no outline
    traced: bool | None = None  # whether it follows the pixel grid, if the file says
    spacing: Any = None
    linear: Any = None  # in place of `spacing`, if its image was turned, sheared or mirrored
    pixel_smoothing: float | None = None


def from_corners(xy: np.ndarray) -> np.ndarray:
    """ImageJ and QuPath count (x, y) from the image's corner."""
    return np.asarray(xy, float)[:, 1::-1] - 0.5


def whole_number(value: Any) -> int | None:
    """The label that a name or number stands for, if any."""
    if isinstance(value, str):
        digits = value.strip().removesuffix(".0").removesuffix(",0")
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 20 else None
    is_number = isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    return int(value) if is_number and value >= 0 and value % 1 == 0 else None


def _largest(rings: Sequence[np.ndarray]) -> tuple[np.ndarray, dict[str, bool]]:
    polygons, errors = [], [OutlineError("It", "has no points", "")]
    for ring in rings:
        limits.check(len(ring), limits.VERTICES, "vertices in one outline", "Simplify it.")
        try:
            polygons.append(clean(ring))
        except OutlineError as error:
            errors.append(error)
    if not polygons:
        raise errors[-1]
    outer, *others = map(to_points, sorted(polygons, key=lambda p: -abs(signed_area(p))))
    inside = [points_in_poly(other[:50], outer).mean() > 0.5 for other in others]
    return outer, {"fragmented": not all(inside), "has_holes": any(inside)}


def _outline(shape: Shape, reading: Reading) -> Outline:
    if shape.problem:
        raise OutlineError("It", shape.problem, "")
    points, flags = _largest(shape.rings)
    settings, trace = reading.extraction, None
    if shape.pixel_smoothing is not None and settings.pixel_smoothing == Extraction.pixel_smoothing:
        settings = Extraction(pixel_smoothing=shape.pixel_smoothing)
    by_edges = shape.traced is not False and traces.is_rectilinear(points)
    if (by_edges and shape.traced) or (shape.traced is None and traces.is_staircase(points)):
        limits.check(traces.step_count(points), limits.VERTICES, "pixel steps in one outline")
        if by_edges:
            trace = traces.trace_of(points)
            points = smoothed(trace, settings.pixel_smoothing)
        elif settings.pixel_smoothing:
            points = smoothed(traces.unit_steps(points), settings.pixel_smoothing)
    linear = np.diag(checked_spacing(shape.spacing if reading.spacing is None else reading.spacing))
    if shape.linear is not None and reading.spacing is None:
        linear = np.array(shape.linear, float).reshape(2, 2)
    flags = {name: flags.get(name) or shape.row.get(name) is True for name in FLAGS}
    on_pixels = trace is not None and (np.sort(trace % 1, axis=1) == [0, 0.5]).all()
    return Outline(points, linear, flags, trace if on_pixels else None, settings.pixel_smoothing)


def collect(shapes: Sequence[Shape], reading: Reading) -> Findings:
    """Outlines of the shapes. Their labels are kept as far as they tell the shapes apart."""
    found = Findings()
    for shape in shapes:
        shape.row = {"label": None, "frame": 0} | shape.row
    keys = [tuple(map(shape.row.get, ("label", "source", "frame", "slice"))) for shape in shapes]
    counts, spare = Counter(keys), max((key[0] or 0 for key in keys), default=0)
    repeats = 0
    for shape, key in zip(reversed(shapes), reversed(keys), strict=True):
        counts[key] -= 1
        if key[0] is not None and counts[key]:
            shape.row["label"], repeats = None, repeats + 1
    if repeats:
        found.notes.append(f"{repeats} outlines repeat a label, so they got numbers above {spare}.")
    for shape in shapes:
        if shape.row["label"] is None:
            shape.row["label"] = spare = spare + 1
        try:
            outline = _outline(shape, reading)
        except OutlineError as error:
            kept = {k: v for k, v in shape.row.items() if k in ("label", "frame", "slice", "name")}
            found.objects.append(Found(kept, reason=error.reason))
        else:
            found.objects.append(Found(shape.row | dict(outline.flags), outline))
    return found


def own_notes(shape: Shape, notes: Mapping[str, Any]) -> None:
    """Apply what `exported` left with a polygon."""
    shape.row |= notes["row"]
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
