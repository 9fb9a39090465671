"""Tables with a row for each vertex, napari's Shapes CSV among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ...curves.polygon import from_shape
from ...errors import InputError, NoOutlines, OutlineError
from ...measures.columns import MARK
from ...notes import Level, Note, Notes
from ...outlines.collection import Outlines, names_of, records_of
from ...outlines.label_image import plane_identity
from ...outlines.outline import FLAGS, spacing_of
from ...progress import Progress, silent
from ..polygons import Shape, whole_number
from ..tables.fields import describe_doubts, typed
from ..tables.spreadsheet import from_text, write_table
from ..tables.table import Table, simplified
from .columns import FIELD_NAMES, PART_NAMES, Roles, roles_of
from .vertex_table import VertexTable, read_through

KIND = "table of vertices"
IN_MICRONS = "in_microns"  # the code of a note
MICRONS_NOTE = Note(IN_MICRONS, "Its coordinates are in µm.", Level.REMARK)
SPACING = "spacing_y", "spacing_x"
MEASUREMENTS = {"area", "perimeter", "perim", "circ", "feret", "major", "solidity", "intden"}


@dataclass
class Groups:
    """The rows of each outline, in the order of its vertices."""

    starts: np.ndarray  # with the number of rows at the end
    order: np.ndarray | slice  # of the rows

    def __len__(self) -> int:
        return len(self.starts) - 1

    def first_rows(self) -> np.ndarray:
        return self.starts[:-1] if isinstance(self.order, slice) else self.order[self.starts[:-1]]

    def split(self, values: np.ndarray) -> Iterator[np.ndarray]:
        values = values[self.order]
        return (values[self.starts[at] : self.starts[at + 1]] for at in range(len(self)))

    def changes_within(self, values: np.ndarray) -> np.ndarray:
        """The positions at which a value differs from the one before, in the same outline."""
        values = values[self.order]
        changes = values[1:] != values[:-1]
        changes[self.starts[1:-1] - 1] = False
        return np.flatnonzero(changes) + 1


def _runs(vertices: VertexTable, columns: Sequence[int]) -> np.ndarray:
    """Where each run of rows that agree in these columns starts, and the number of rows."""
    is_start = np.zeros(len(vertices.points) + 1, bool)
    is_start[[0, -1]] = True
    for codes in (vertices.coded[column].codes for column in columns):
        is_start[1:-1] |= codes[1:] != codes[:-1]
    return np.flatnonzero(is_start)


def _groups(table: Table, vertices: VertexTable, columns: Sequence[int]) -> Groups:
    starts = _runs(vertices, columns)
    if not columns or not len(vertices.points):
        return Groups(np.union1d(starts, vertices.gaps).astype(int), slice(None))
    first = vertices.coded[columns[0]]
    if "" in first.values:
        line = vertices.lines[np.argmax(first.codes == first.values.index(""))]
        raise InputError(f"Line {line} has no {table.header[columns[0]]}. Fill it in on every row.")
    keys = pd.DataFrame({column: vertices.coded[column].codes[starts[:-1]] for column in columns})
    if vertices.ranks is None:
        if (again := starts[:-1][keys.duplicated().to_numpy()]).size:
            raise InputError(
                f"Outline {first.at(again)[0]!r} starts again on line {vertices.lines[again[0]]}. "
                "Keep each outline's rows together and in order, or add a 'vertex' column that "
                "numbers them."
            )
        return Groups(starts, slice(None))

    of_run = keys.groupby(list(keys), sort=False).ngroup().to_numpy(np.int32)
    of_row = np.repeat(of_run, np.diff(starts))
    groups = Groups(
        np.append(0, np.cumsum(np.bincount(of_row))), np.lexsort([vertices.ranks, of_row])
    )
    alike = np.diff(vertices.ranks[groups.order]) == 0
    alike[groups.starts[1:-1] - 1] = False
    if alike.any():
        name = first.values[first.codes[groups.order][alike.argmax()]]
        raise InputError(
            f"Outline {name!r} has two vertices with the same number. Give each outline its own id."
        )
    return groups


def _jumps_where_it_changes(vertices: VertexTable, keys: Sequence[int], column: int) -> bool:
    """Whether the polygon makes a far longer step than usual where a column changes in one id."""
    changes = np.setdiff1d(_runs(vertices, [column]), _runs(vertices, keys))
    if not changes.size:
        return False
    usual = np.median(np.hypot(*np.diff(vertices.points[:10_000], axis=0).T))
    jumps = np.hypot(*(vertices.points[changes] - vertices.points[changes - 1]).T)
    return bool(np.median(jumps) > 4 * usual)


def _dividing_columns(table: Table, vertices: VertexTable, keys: Sequence[int]) -> list[int]:
    """Further ids, such as a contour's within an object, that divide rows into outlines."""

    def outline_count(columns: Sequence[int]) -> tuple[int, int]:
        starts = _runs(vertices, columns)[:-1]
        rows = pd.DataFrame({column: vertices.coded[column].codes[starts] for column in columns})
        return len(rows.drop_duplicates()), len(rows)

    dividing: list[int] = []
    for column in vertices.coded:
        if column in keys or not len(vertices.points):
            continue
        distinct, runs = outline_count([*keys, *dividing, column])
        lie_together = distinct == runs or vertices.ranks is not None
        are_long = len(vertices.points) >= 3 * distinct
        if not (lie_together and are_long and outline_count([*keys, *dividing])[0] < distinct):
            continue
        is_named = simplified(table.header[column]) in (*PART_NAMES, *FIELD_NAMES)
        if is_named or _jumps_where_it_changes(vertices, [*keys, *dividing], column):
            dividing.append(column)
    return dividing


def _napari_shapes(table: Table, index: int, kind: int, progress: Progress) -> list[Shape]:
    axes = [column for axis in range(32) if (column := table.find(f"axis{axis}")) is not None]
    vertices = read_through(table, axes, table.find("vertexindex"), [index, kind], progress)
    groups = _groups(table, vertices, [index])
    places = np.maximum(np.rint(np.nan_to_num(vertices.points[:, :-2])), 0).astype(int)
    stack = places.max(axis=0, initial=0) + 1
    kinds = vertices.coded[kind].at(groups.first_rows())
    shapes = []
    for name, points, planes in zip(
        kinds, groups.split(vertices.points), groups.split(places), strict=True
    ):
        shape = Shape([], dict(plane_identity(planes[0], stack)), traced=False, trusted=True)
        try:
            if np.ptp(planes, axis=0).any():
                raise OutlineError("It", "spans several planes", "")
            shape.rings = [from_shape(name.lower(), points[:, -2:], "It")]
        except OutlineError as error:
            shape.problem = error.reason
        shapes.append(shape)
    return shapes


def _features(
    table: Table, vertices: VertexTable, groups: Groups, roles: Roles, notes: Notes
) -> dict[str, list[Any]]:
    """The columns that are constant within each outline."""
    names = {column: name for name, column in roles.places.items()}
    features = {}
    for column, name in enumerate(table.header):
        if not name or column in (*roles.axes, roles.order):
            continue
        coded = vertices.coded.get(column)
        if coded is not None and not groups.changes_within(coded.codes).size:
            values = typed(coded.values, table.delimiter)
            if column != roles.identity and column not in names:
                notes += describe_doubts(name, coded.values, values)
            codes = coded.codes[groups.first_rows()].tolist()
            features[names.get(column, name.casefold())] = [values[code] for code in codes]
        elif simplified(name) in MEASUREMENTS:
            raise NoOutlines(
                f"Its {name!r} differs from row to row, so it is a table of measurements. Give "
                "one of vertices, or remove that column."
            )
        elif simplified(name).endswith("globalpx"):
            notes.remark(
                "local_coordinates", "Coordinates within each field were read, not the global ones."
            )
        else:
            notes.warn(
                "varying_column", f"Column {name!r} varies within an outline, so it was left out."
            )
    return features


def _refuse_unknown_ids(table: Table, vertices: VertexTable, keys: Sequence[int]) -> None:
    """Without an id, rows form one outline. That is wrong if some column does divide them."""
    for column in vertices.coded:
        runs = len(_runs(vertices, [column])) - 1
        if column not in keys and 1 < runs <= len(vertices.points) // 3:
            name = table.header[column]
            raise InputError(
                f"No column is called id or label, but {name!r} seems to tell the outlines apart. "
                f"Rename it to id, or give columns=id={name}."
            )


def _row(values: dict[str, Any], name: str, line: int) -> dict[str, Any]:
    row = {column: value for column, value in values.items() if value is not None or column == MARK}
    for axis in {"frame", "slice"} & set(row):
        if whole_number(row[axis]) is None:
            raise InputError(f"Line {line} has {axis} {row[axis]!r}. Count from 0.")
    if "label" not in row and name and whole_number(name) is None:
        row.setdefault("name", from_text(name))
    elif whole_number(row.get("label", 0)) is None:
        row.setdefault("name", str(row["label"]))
    row["label"] = whole_number(row.get("label", name))
    return row


def shapes_of(
    table: Table, given: Mapping[str, str], notes: Notes, progress: Progress = silent
) -> list[Shape]:
    """`given` names the columns that the user has chosen."""
    index, kind = table.find("index"), table.find("shapetype")
    if index is not None and kind is not None:
        return _napari_shapes(table, index, kind, progress)
    roles = roles_of(table, given)
    keys = [column for column in (roles.identity, *roles.places.values()) if column is not None]
    vertices = read_through(table, roles.axes, roles.order, keys, progress)
    dividing = [] if roles.identity is None else _dividing_columns(table, vertices, keys)
    groups = _groups(table, vertices, [*keys, *dividing])
    if len(groups) and np.diff(groups.starts).max() < 3:
        raise NoOutlines(
            "No outline has 3 rows, so this is a table of points. Give one of vertices."
        )
    features = _features(table, vertices, groups, roles, notes)
    x_name = simplified(table.header[roles.axes[1]])
    if x_name == "xum" or (x_name == "vertexx" and table.find("cellid") is not None):  # Xenium's
        notes.append(MICRONS_NOTE)
    first_rows = groups.first_rows()
    ids = [""] * len(groups)
    if roles.identity is None:
        _refuse_unknown_ids(table, vertices, keys)
    else:
        ids = vertices.coded[roles.identity].at(first_rows)

    parts = [table.header[column] for column in dividing]
    fields = [name for name in parts if simplified(name) in FIELD_NAMES]
    if fields and "source" not in features:
        named = [[f"{name}_{value}" for value in features[name.casefold()]] for name in fields]
        features["source"] = list(map("_".join, zip(*named, strict=True)))
        parts = [name for name in parts if name not in fields]
    if roles.identity is not None and parts:
        notes.remark(
            "split_ids",
            f"Each {' and '.join(map(repr, parts))} of one {table.header[roles.identity]!r} "
            "was read as an outline of its own.",
        )
        own_numbers = features.get("label_id", [None] * len(groups))
        features["label"] = own_numbers
        ids = [name if whole_number(name) is None else "" for name in ids]
    elif roles.identity is not None:
        features.pop(table.header[roles.identity].casefold(), None)

    shapes = []
    spacings: dict[tuple[Any, ...], tuple[Any, ...]] = {}  # each is held once
    is_our_own = FLAGS.keys() <= features.keys()
    for at, points in enumerate(groups.split(vertices.points)):
        values = {name: column[at] for name, column in features.items()}
        row = _row(values, ids[at], vertices.lines[first_rows[at]])
        spacing = tuple(row.pop(name, 1.0) for name in SPACING)
        spacing = spacings.setdefault(spacing, spacing)
        shapes.append(Shape((points / spacing,), row, spacing=spacing, trusted=is_our_own))
    return shapes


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
