"""Parquet: a table of vertices, or GeoParquet with a polygon in each row, as Vizgen writes it."""

import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import NoOutlines
from ...notes import Notes
from ...outlines.collection import IDENTITY
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..file_errors import expecting
from ..polygons import Reading, Shape, plain_entries, whole_number
from ..tables.table import parquet_file, parquet_table, simplified
from . import columns, coordinates
from .collecting import collect
from .rings import area_of

KIND = "GeoParquet"
INDEX = "__index_level_0__"  # where pandas puts an index that has no name
ID_NAMES = "entityid", "label", "cellid", "instanceid", "id", simplified(INDEX)
VIZGEN_ID, VIZGEN_DEPTH = "EntityID", "ZIndex"
POLYGON, MULTIPOLYGON = (
    3,
    6,
)  # WKB's codes, to which it adds thousands or the top two bits for z and m
HAS_SRID = 1 << 29


def _geometry_column(schema: Any) -> str | None:
    described = (schema.metadata or {}).get(b"geo")
    if described:
        return str(json.loads(described)["primary_column"])
    binary = (field.name for field in schema if "binary" in str(field.type))
    return next((name for name in binary if name.lower() == "geometry"), None)


def _wkb_rings(stored: bytes) -> list[np.ndarray]:
    """Read here, as GEOS follows nested parts until the process crashes. None for other shapes."""
    limits.check(len(stored), limits.GEOMETRY_BYTES, "bytes in one polygon", "Simplify it.")
    stream = io.BytesIO(stored)

    def take(size: int) -> bytes:
        if len(content := stream.read(size)) < size:
            raise ValueError("the WKB of one of its polygons ends early")
        return content

    def number(order: str) -> int:
        return int(np.frombuffer(take(4), f"{order}u4")[0])

    def start() -> tuple[str, int, int]:
        """The byte order, the kind of shape, and how many numbers a point has."""
        order = "<" if take(1) == b"\1" else ">"
        code = number(order)
        if code & HAS_SRID:
            take(4)
        thousands, kind = divmod(code & 0xFFFF, 1000)
        return order, kind, 2 + (thousands + 1) // 2 + (code >> 30).bit_count()

    def polygon(order: str, kind: int, width: int) -> list[np.ndarray]:
        if kind != POLYGON:
            raise ValueError("a part of one of its polygons is no polygon in WKB")
        contents = [take(8 * width * number(order)) for _ in range(number(order))]
        return [np.frombuffer(each, f"{order}f8").reshape(-1, width)[:, :2] for each in contents]

    order, kind, width = start()
    if kind == MULTIPOLYGON:
        return [ring for _ in range(number(order)) for ring in polygon(*start())]
    return polygon(order, kind, width) if kind == POLYGON else []


def _rings(stored: Any) -> list[np.ndarray]:
    """(x, y), from WKB or from GeoArrow's nested lists."""
    if isinstance(stored, bytes):
        return _wkb_rings(stored)
    if not isinstance(stored, list) or not stored:
        return []
    if isinstance(stored[0], dict):
        return [np.array([(point["x"], point["y"]) for point in stored], float)]
    return [ring for part in stored for ring in _rings(part)]


def _shapes(file: Any, geometry: str, identity: str | None, progress: Progress) -> Iterator[Shape]:
    done = 0
    for batch in file.iter_batches(batch_size=1000):
        progress("Reading rows", done, file.metadata.num_rows)
        done += len(batch)
        for values in batch.to_pylist():
            rings = [ring[:, ::-1].astype(float) for ring in _rings(values.pop(geometry))]
            own_id = values.pop(identity, None)
            entries = plain_entries(values).items()
            row = {name: value for name, value in entries if name not in (*IDENTITY, INDEX)}
            row["label"] = whole_number(own_id)
            if row["label"] is None and own_id is not None:
                row["name"] = str(own_id)
            yield Shape(rings, row, "" if rings else "has no area")


def _sections(shapes: list[Shape], reading: Reading, notes: Notes) -> list[Shape]:
    """Vizgen has a row for each cell in each z plane, and mostly the same outline in all."""
    by_cell: dict[Any, list[Shape]] = {}
    for shape in shapes:
        by_cell.setdefault((shape.row["label"], shape.row.get("name")), []).append(shape)
    if len(by_cell) == len(shapes):
        return shapes
    if reading.how.objects == "all":
        for shape in shapes:
            shape.row["slice"] = int(shape.row.pop(VIZGEN_DEPTH))
        return shapes
    notes.offer(
        "largest_section",
        "Its cells have an outline in several z planes, and the largest of each cell was read. "
        "To read them all, give objects=all.",
    )

    def size(shape: Shape) -> float:
        return max(map(area_of, shape.rings), default=0)

    return [max(own, key=size) for own in by_cell.values()]


def _polygons(path: Path, geometry: str, reading: Reading, progress: Progress) -> Findings:
    notes = Notes()
    with parquet_file(path) as file:
        names = {simplified(name): name for name in file.schema_arrow.names}
        identity = next((names[name] for name in ID_NAMES if name in names), None)
        identity = columns.given_columns(reading.how.columns).get("id", identity)
        if identity is not None and identity not in names.values():
            raise NoOutlines(
                f"It has no column {identity!r}. Choose from: {', '.join(names.values())}."
            )
        shapes = list(_shapes(file, geometry, identity, progress))
    if shapes and not any(shape.rings for shape in shapes):
        raise NoOutlines("Its shapes are points or lines. Give the file of the cells' boundaries.")
    if identity == VIZGEN_ID:
        if VIZGEN_DEPTH in names.values():
            shapes = _sections(shapes, reading, notes)
        if "mosaic" not in path.name.lower():  # that copy is in the image's pixels
            notes.append(coordinates.MICRONS_NOTE)
    return collect(shapes, reading, KIND, notes, progress)


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    with parquet_file(path) as file, expecting(KIND):
        geometry = _geometry_column(file.schema_arrow)
    if geometry is not None:
        with expecting(KIND):
            return _polygons(path, geometry, reading, progress)
    table, given = parquet_table(path), columns.given_columns(reading.how.columns)
    if not columns.is_header([simplified(name) for name in table.header], given):
        raise NoOutlines("It has no x and y. To name them, give columns=x=NAME,y=NAME.")
    notes = Notes()
    shapes = coordinates.shapes_of(table, given, notes, progress)
    return collect(shapes, reading, coordinates.KIND, notes, progress)


def holds_outlines(path: Path) -> bool:
    with parquet_file(path) as file:
        names = [simplified(name) for name in file.schema_arrow.names]
        has_vertices = columns.is_header(names) and not set(names).isdisjoint(columns.ID_NAMES)
        return has_vertices or _geometry_column(file.schema_arrow) is not None
