"""Tables with a row for each vertex, napari's Shapes CSV among them."""

from itertools import groupby
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ..curves.polygon import from_shape
from ..errors import InputError, OutlineError
from ..outlines.collection import Outlines, names_of, records_of
from ..outlines.label_image import plane_identity
from ..outlines.outline import spacing_of
from .polygons import Shape, whole_number
from .spreadsheet import from_text, write_table
from .text import MISSING, Table, numbers, typed

ID_NAMES: tuple[str, ...] = (
    "id",
    "label",
    "cell",
    "cellid",
    "outline",
    "outlineid",
    "object",
    "objectid",
    "roi",
)
ID_NAMES += ("shape", "contour", "polygon", "name")
ORDER_NAMES = "vertex", "vertexindex", "order", "point"
PLACE_NAMES = {"source": ("source", "file", "filename", "image"), "frame": ("frame", "t")}
PLACE_NAMES["slice"] = ("slice",)
SPACING = "spacing_y", "spacing_x"


def is_napari_header(names: list[str]) -> bool:
    return {"index", "shapetype", "axis0", "axis1"} <= set(names)


def is_header(names: list[str]) -> bool:
    pairs = {"x", "y"}, {"row", "column"}, {"row", "col"}
    return is_napari_header(names) or any(pair <= set(names) for pair in pairs)


def _column_numbers(table: Table, *columns: int) -> np.ndarray:
    fields = [row[column] for row in table.rows for column in columns]
    fields = ["nan" if field and field.lower() in MISSING else field for field in fields]
    lines = np.repeat(table.lines, len(columns)).tolist()
    return numbers(fields, lines, table.delimiter).reshape(-1, len(columns))


def _groups(table: Table, columns: list[int], order: int | None) -> list[np.ndarray]:
    """The rows of each outline, in the order of its vertices."""
    if not columns:
        parts = np.split(np.arange(len(table.rows)), sorted(table.gaps))
        return [part for part in parts if len(part)]
    groups: dict[tuple[str, ...], list[int]] = {}
    keys = [tuple(row[column] for column in columns) for row in table.rows]
    for key, run in groupby(range(len(keys)), keys.__getitem__):
        rows = list(run)
        if not key[0]:
            name = table.header[columns[0]]
            raise InputError(f"Line {table.lines[rows[0]]} has no {name}. Fill it in on every row.")
        if key in groups and order is None:
            raise InputError(
                f"Outline {key[0]!r} starts again on line {table.lines[rows[0]]}. Keep each "
                "outline's rows together and in order, or add a 'vertex' column that numbers them."
            )
        groups.setdefault(key, []).extend(rows)
    if order is None:
        return [np.array(rows) for rows in groups.values()]
    ranks = _column_numbers(table, order)[:, 0]
    for key, rows in groups.items():
        if len(set(ranks[rows])) < len(rows):
            raise InputError(
                f"Outline {key[0]!r} numbers two vertices alike. Give each its own id."
            )
    return [np.array(rows)[np.argsort(ranks[rows])] for rows in groups.values()]


def _napari_shapes(table: Table, index: int, kind: int) -> list[Shape]:
    axes = [column for axis in range(32) if (column := table.find(f"axis{axis}")) is not None]
    vertices, shapes = _column_numbers(table, *axes), []
    places = np.maximum(np.rint(np.nan_to_num(vertices[:, :-2])), 0).astype(int)
    stack = places.max(axis=0, initial=0) + 1
    for rows in _groups(table, [index], table.find("vertexindex")):
        shape = Shape([], dict(plane_identity(places[rows[0]], stack)), traced=False)
        try:
            if np.ptp(places[rows], axis=0).any():
                raise OutlineError("It", "spans several planes", "")
            shape.rings = [from_shape(table.rows[rows[0]][kind].lower(), vertices[rows, -2:], "It")]
        except OutlineError as error:
            shape.problem = error.reason
        shapes.append(shape)
    return shapes


def _features(
    table: Table, groups: list[np.ndarray], used: set[int | None], notes: list[str]
) -> dict[int, list[Any]]:
    """The columns that are constant within each outline."""
    features = {}
    for column, name in enumerate(table.header):
        if name and column not in used:
            values = [{table.rows[row][column] for row in rows} for rows in groups]
            if all(len(each) == 1 for each in values):
                features[column] = typed([each.pop() for each in values], table.delimiter)
            else:
                notes.append(f"Column {name!r} varies within an outline, so it was left out.")
    return features


def shapes_of(table: Table, notes: list[str]) -> list[Shape]:
    index, kind = table.find("index"), table.find("shapetype")
    if index is not None and kind is not None:
        return _napari_shapes(table, index, kind)
    axes = [table.find("x"), table.find("y")]
    if None in axes:
        axes = [table.find("column", "col"), table.find("row")]
    identity, order = table.find(*ID_NAMES), table.find(*ORDER_NAMES)
    places = {name: table.find(*names) for name, names in PLACE_NAMES.items()}
    grouping = [column for column in (identity, *places.values()) if column is not None]
    points = _column_numbers(table, *(axis for axis in reversed(axes) if axis is not None))
    groups = _groups(table, grouping, order)
    if identity is None:
        _refuse_unknown_ids(table, {*axes, order, *grouping})
    features = _features(table, groups, {*axes, order}, notes)
    names = {column: table.header[column].casefold() for column in features}
    names |= {column: name for name, column in places.items() if column is not None}
    ids = ["" if identity is None else table.rows[rows[0]][identity] for rows in groups]
    if groups and max(map(len, groups)) < 3:
        raise InputError(
            "No outline has 3 rows, so this is a table of points. Give one of vertices."
        )

    shapes = []
    for at, rows in enumerate(groups):
        row = {
            names[column]: values[at] for column, values in features.items() if column != identity
        }
        row = {name: value for name, value in row.items() if value is not None}
        for name in {"frame", "slice"} & set(row):
            if whole_number(row[name]) is None:
                raise InputError(
                    f"Line {table.lines[rows[0]]} has {name} {row[name]!r}. Count from 0."
                )
        if "label" not in row and ids[at] and whole_number(ids[at]) is None:
            row.setdefault("name", from_text(ids[at]))
        row["label"] = whole_number(row.get("label", ids[at]))
        spacing = [row.pop(name, 1.0) for name in SPACING]
        shapes.append(Shape([points[rows] / spacing], row, spacing=spacing))
    return shapes


def _refuse_unknown_ids(table: Table, used: set[int | None]) -> None:
    """Without an id, rows form one outline. That is wrong if some column does divide them."""
    for column, name in enumerate(table.header):
        runs = sum(1 for _ in groupby(row[column] for row in table.rows))
        if column not in used and 1 < runs <= len(table.rows) // 3:
            raise InputError(
                f"No column is called id or label, but {name!r} seems to tell the outlines apart. "
                "Rename it to id."
            )


def write(outlines: Outlines, stream: TextIO, delimiter: str = ",") -> None:
    """id, x and y in physical units, then each outline's features on every row of it."""
    features = outlines.table.drop(columns=["id", "x", "y"], errors="ignore")
    spacings = np.array([spacing_of(each.linear) for each in records_of(outlines)]).reshape(-1, 2)
    if (spacings != 1).any():
        features = features.assign(**dict(zip(SPACING, spacings.T, strict=True)))
    rows = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    y, x = np.concatenate([np.empty((0, 2)), *outlines]).T
    vertices = pd.DataFrame(
        {"id": np.array(names_of(outlines.table), object)[rows], "x": x, "y": y}
    )
    write_table(stream, vertices.join(features.iloc[rows].reset_index(drop=True)), delimiter)
