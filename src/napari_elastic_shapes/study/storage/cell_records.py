"""Cells as records for JSON, with their pixels and points in a few long arrays."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveInt

from ...curves.polygon import clean
from ...outlines.outline import FLAGS, Outline
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ..model.cell import LAST_ROW, Cell, Drawing, Imprint
from ..model.source import Value

ARRAYS = {"masks": np.uint8, "traces": np.int8, "points": np.float64}
AS_THEY_ARE = (
    *("place", "label", "problem", "decision", "deleted", "painted", "repainted"),
    *("repair", "example", "track", "parent", "read_as", "row"),
)

Arrays = Mapping[str, np.ndarray]
Span = tuple[int, int]  # a range in one of the arrays


class RegionRecord(BaseModel):
    box: tuple[int, int, int, int]
    mask: Span
    start: tuple[float, float]
    steps: Span
    flags: list[str]


class OutlineRecord(BaseModel):
    points: Span
    trace: Span | None
    pixel_smoothing: float
    flags: list[str]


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


def _set_flags(flags: Mapping[str, bool]) -> list[str]:
    return [name for name, is_set in flags.items() if is_set]


def _all_flags(names: list[str]) -> dict[str, bool]:
    return {name: name in names for name in FLAGS}


class RecordWriter:
    def __init__(self) -> None:
        self._parts = {name: [np.empty(0, kind)] for name, kind in ARRAYS.items()}
        self._lengths = dict.fromkeys(ARRAYS, 0)

    def _store(self, name: str, values: np.ndarray) -> Span:
        start = self._lengths[name]
        self._parts[name].append(values.astype(ARRAYS[name], copy=False).ravel())
        self._lengths[name] += values.size
        return start, self._lengths[name]

    def _outline_record(self, outline: Outline) -> OutlineRecord:
        return OutlineRecord(
            points=self._store("points", outline.pixels),
            trace=None if outline.trace is None else self._store("points", outline.trace),
            pixel_smoothing=outline.pixel_smoothing,
            flags=_set_flags(outline.flags),
        )

    def record(self, cell: Cell, source: int) -> CellRecord:
        record = CellRecord(source=source, **{name: getattr(cell, name) for name in AS_THEY_ARE})
        if region := cell.region:
            record.region = RegionRecord(
                box=region.pixels[:4],
                mask=self._store("masks", np.frombuffer(region.pixels.bits, np.uint8)),
                start=region.trace[0].tolist(),
                steps=self._store("traces", 2 * np.diff(region.trace, axis=0)),
                flags=_set_flags(region.flags),
            )
        if cell.polygon:
            record.polygon = self._outline_record(cell.polygon)
        if cell.drawing:
            record.drawing = cell.drawing.kind, self._store("points", cell.drawing.vertices)
        if cell.replaced:
            record.replaced = tuple(map(self._outline_record, cell.replaced))
        return record

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.concatenate(parts) for name, parts in self._parts.items()}


def _part(array: np.ndarray, span: Span, width: int = 2) -> np.ndarray:
    return array[span[0] : span[1]].reshape((span[1] - span[0]) // width, width)


def _region(record: RegionRecord, arrays: Arrays) -> Region:
    pixels = Pixels(*record.box, _part(arrays["masks"], record.mask, 1).tobytes())
    if len(pixels.bits) != -(-pixels.height * pixels.width // 8):
        raise ValueError("a cell's pixels do not fill its box")
    trace = np.cumsum(np.vstack([record.start, _part(arrays["traces"], record.steps) / 2]), axis=0)
    return Region(pixels, trace, _all_flags(record.flags))


def cell_of(record: CellRecord, arrays: Arrays) -> Cell:
    def outline(stored: OutlineRecord) -> Outline:
        pixels = _part(arrays["points"], stored.points)
        clean(pixels, f"Its cell {record.label}")
        trace = None if stored.trace is None else _part(arrays["points"], stored.trace)
        flags, smoothing = _all_flags(stored.flags), stored.pixel_smoothing
        return Outline(pixels, flags=flags, trace=trace, pixel_smoothing=smoothing)

    if not (record.region or record.polygon or record.problem):
        raise ValueError(f"the record of cell {record.label} makes no sense")
    drawing = None
    if record.drawing is not None:
        kind, span = record.drawing
        drawing = Drawing(kind, _part(arrays["points"], span, len(record.place) + 2))
    return Cell(
        region=_region(record.region, arrays) if record.region else None,
        polygon=outline(record.polygon) if record.polygon else None,
        drawing=drawing,
        replaced=tuple(map(outline, record.replaced)),
        **{name: getattr(record, name) for name in AS_THEY_ARE},
    )
