"""Regions and outlines as records for JSON, with their pixels and points in a few long arrays."""

from collections.abc import Mapping

import numpy as np
from pydantic import BaseModel

from ...outlines.outline import FLAGS, Outline, flags_of
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...outlines.traces import compact

ARRAYS = {"masks": np.uint8, "traces": np.int8, "points": np.float64}
COMPRESSED = "masks", "traces"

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


def _set_flags(flags: Mapping[str, bool]) -> list[str]:
    return [name for name, is_set in flags.items() if is_set]


def _all_flags(names: list[str]) -> Mapping[str, bool]:
    return flags_of(*(name in names for name in FLAGS))


class RecordWriter:
    def __init__(self) -> None:
        self._contents = {name: bytearray() for name in ARRAYS}

    def store(self, name: str, values: np.ndarray) -> Span:
        content, values = self._contents[name], values.astype(ARRAYS[name], copy=False)
        start = len(content) // values.itemsize
        content += values.tobytes()
        return start, start + values.size

    def region(self, region: Region) -> RegionRecord:
        return RegionRecord(
            box=region.pixels[:4],
            mask=self.store("masks", np.frombuffer(region.pixels.bits, np.uint8)),
            start=region.trace[0].tolist(),
            steps=self.store("traces", 2 * (region.trace[1:] - region.trace[:-1])),
            flags=_set_flags(region.flags),
        )

    def outline(self, outline: Outline) -> OutlineRecord:
        return OutlineRecord(
            points=self.store("points", outline.pixels),
            trace=None if outline.trace is None else self.store("points", outline.trace),
            pixel_smoothing=outline.pixel_smoothing,
            flags=_set_flags(outline.flags),
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: np.frombuffer(self._contents[name], kind) for name, kind in ARRAYS.items()}


def part_of(array: np.ndarray, span: Span, width: int = 2) -> np.ndarray:
    return array[span[0] : span[1]].reshape((span[1] - span[0]) // width, width)


def region_of(record: RegionRecord, arrays: Arrays) -> Region:
    pixels = Pixels(*record.box, part_of(arrays["masks"], record.mask, 1).tobytes())
    if len(pixels.bits) != -(-pixels.height * pixels.width // 8):
        raise ValueError("a cell's pixels do not fill its box")
    trace = np.concatenate([[record.start], part_of(arrays["traces"], record.steps) / 2])
    return Region(pixels, compact(trace.cumsum(axis=0)), _all_flags(record.flags))


def outline_of(record: OutlineRecord, arrays: Arrays) -> Outline:
    return Outline(
        part_of(arrays["points"], record.points),
        flags=_all_flags(record.flags),
        trace=None if record.trace is None else part_of(arrays["points"], record.trace),
        pixel_smoothing=record.pixel_smoothing,
    )
