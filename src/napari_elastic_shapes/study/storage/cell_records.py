"""Cells as records for JSON."""

from typing import Literal

from pydantic import BaseModel, NonNegativeInt, PositiveInt

from ...curves.polygon import clean
from ...io.saved.outline_records import (
    Arrays,
    OutlineRecord,
    RecordWriter,
    RegionRecord,
    Span,
    outline_of,
    part_of,
    region_of,
)
from ...outlines.outline import Outline
from ..model.cell import LAST_ROW, Cell, Drawing, Imprint
from ..model.source import Value

AS_THEY_ARE = (
    *("place", "label", "problem", "decision", "deleted", "painted", "repainted"),
    *("repair", "example", "track", "parent", "read_as", "row"),
)


class CellRecord(BaseModel):
    source: int
    place: tuple[int, ...]
    label: int
    region: RegionRecord | None = None
    polygon: OutlineRecord | None = None
    drawing: tuple[str, Span] | None = None
    replaced: tuple[OutlineRecord, ...] = ()
    problem: str = ""
    decision: Literal["keep", "exclude", ""] = ""
    deleted: bool = False
    painted: bool = False
    repainted: bool = False
    repair: str = ""
    example: str = ""
    track: PositiveInt | None = None
    parent: NonNegativeInt | None = None
    read_as: tuple[Imprint, ...] = ()
    row: int = LAST_ROW
    features: dict[str, Value] | None = None
    typed: tuple[str, ...] = ()
    disputed: str = ""


def record_of(cell: Cell, source: int, writer: RecordWriter) -> CellRecord:
    return CellRecord(
        source=source,
        region=writer.region(cell.region) if cell.region else None,
        polygon=writer.outline(cell.polygon) if cell.polygon else None,
        drawing=cell.drawing and (cell.drawing.kind, writer.store("points", cell.drawing.vertices)),
        replaced=tuple(map(writer.outline, cell.replaced)),
        **{name: getattr(cell, name) for name in AS_THEY_ARE},
    )


def cell_of(record: CellRecord, arrays: Arrays) -> Cell:
    def outline(stored: OutlineRecord) -> Outline:
        found = outline_of(stored, arrays)
        clean(found.pixels, f"Its cell {record.label}")
        return found

    if not (record.region or record.polygon or record.problem):
        raise ValueError(f"the record of cell {record.label} makes no sense")
    drawing = None
    if record.drawing is not None:
        kind, span = record.drawing
        drawing = Drawing(kind, part_of(arrays["points"], span, len(record.place) + 2))
    return Cell(
        region=region_of(record.region, arrays) if record.region else None,
        polygon=outline(record.polygon) if record.polygon else None,
        drawing=drawing,
        replaced=tuple(map(outline, record.replaced)),
        **{name: getattr(record, name) for name in AS_THEY_ARE},
    )
