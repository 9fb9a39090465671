"""Cells as records for JSON, with their pixels and points in a few long arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..curves.polygon import clean
from ..outlines.outline import FLAGS, Outline
from ..outlines.region import Pixels, Region
from .cell import EXCLUDE, KEEP, UNDECIDED, Cell, Drawing

ARRAYS = {"masks": np.uint8, "traces": np.int8, "points": np.float64}
MARKS = ("deleted", "painted", "repainted")


def _set_flags(flags: Mapping[str, bool]) -> list[str]:
    return [name for name, is_set in flags.items() if is_set]


def _all_flags(names: list[str]) -> dict[str, bool]:
    return {name: name in names for name in FLAGS}


class RecordWriter:
    def __init__(self) -> None:
        self._parts = {name: [np.empty(0, kind)] for name, kind in ARRAYS.items()}
        self._lengths = dict.fromkeys(ARRAYS, 0)

    def _store(self, name: str, values: np.ndarray) -> list[int]:
        """Append to an array, and return the range that the values take in it."""
        start = self._lengths[name]
        self._parts[name].append(values.astype(ARRAYS[name], copy=False).ravel())
        self._lengths[name] += values.size
        return [start, self._lengths[name]]

    def _outline_record(self, outline: Outline) -> dict[str, Any]:
        return {
            "points": self._store("points", outline.pixels),
            "trace": None if outline.trace is None else self._store("points", outline.trace),
            "pixel_smoothing": outline.pixel_smoothing,
            "flags": _set_flags(outline.flags),
        }

    def record(self, cell: Cell) -> dict[str, Any]:
        record: dict[str, Any] = {"place": cell.place, "label": cell.label}
        if region := cell.region:
            record["region"] = {
                "box": region.pixels[:4],
                "mask": self._store("masks", np.frombuffer(region.pixels.bits, np.uint8)),
                "start": region.trace[0].tolist(),
                "steps": self._store("traces", 2 * np.diff(region.trace, axis=0)),
                "flags": _set_flags(region.flags),
            }
        if polygon := cell.polygon:
            record["polygon"] = self._outline_record(polygon)
        if drawing := cell.drawing:
            record["drawing"] = [drawing.kind, self._store("points", drawing.vertices)]
        if cell.replaced:
            record["replaced"] = [self._outline_record(each) for each in cell.replaced]
        for name in ("decision", "problem", "repair", "example", *MARKS):
            if value := getattr(cell, name):
                record[name] = value
        return record

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.concatenate(parts) for name, parts in self._parts.items()}


def _part(array: np.ndarray, span: list[int], width: int = 2) -> np.ndarray:
    return array[span[0] : span[1]].reshape((span[1] - span[0]) // width, width)


def _region(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Region:
    top, left, height, width = map(int, record["box"])
    bits = _part(arrays["masks"], record["mask"], 1).tobytes()
    if len(bits) != -(-height * width // 8):
        raise ValueError("a cell's pixels do not fill its box")
    steps = _part(arrays["traces"], record["steps"]) / 2
    trace = np.cumsum(np.vstack([record["start"], steps]), axis=0)
    return Region(Pixels(top, left, height, width, bits), trace, _all_flags(record["flags"]))


def _outline(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray], label: int) -> Outline:
    outline = Outline(
        _part(arrays["points"], record["points"]),
        flags=_all_flags(record["flags"]),
        trace=record["trace"] and _part(arrays["points"], record["trace"]),
        pixel_smoothing=float(record["pixel_smoothing"]),
    )
    clean(outline.pixels, f"Its cell {label}")
    return outline


def cell_of(record: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Cell:
    place, label = tuple(map(int, record["place"])), int(record["label"])
    region = polygon = drawing = None
    if "region" in record:
        region = _region(record["region"], arrays)
    if stored := record.get("polygon"):
        polygon = _outline(stored, arrays, label)
    if "drawing" in record:
        kind, span = record["drawing"]
        drawing = Drawing(str(kind), _part(arrays["points"], span, len(place) + 2))
    decision, problem = record.get("decision", UNDECIDED), str(record.get("problem", ""))
    if decision not in (KEEP, EXCLUDE, UNDECIDED) or not (region or polygon or problem):
        raise ValueError(f"the record of cell {label} makes no sense")
    marks: dict[str, Any] = {name: bool(record.get(name)) for name in MARKS}
    marks |= {name: str(record.get(name, "")) for name in ("repair", "example")}
    marks["replaced"] = tuple(_outline(each, arrays, label) for each in record.get("replaced", ()))
    return Cell(place, label, region, polygon, drawing, problem, decision, **marks)
