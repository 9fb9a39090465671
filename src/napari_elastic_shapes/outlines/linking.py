"""Giving a cell the same number in each frame, by how its pixels overlap."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from .findings import Scan
from .label_image import Place
from .region import Region

Plane = Mapping[int, Region]


def overlaps(before: Plane, after: Plane) -> Iterator[tuple[int, int, int]]:
    """(pixels in common, label before, label after) for each pair that has any."""
    if not before:
        return
    labels = list(before)
    boxes = np.array([region.pixels[:4] for region in before.values()])
    starts, stops = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    for label, region in after.items():
        top, left, height, width = region.pixels[:4]
        near = ((starts < (top + height, left + width)) & (stops > (top, left))).all(axis=1)
        for at in np.flatnonzero(near):
            if shared := region.pixels.shared_with(before[labels[at]].pixels):
                yield shared, labels[at], label


def shared_areas(
    before: Mapping[int, shapely.Geometry], after: Mapping[int, shapely.Geometry]
) -> Iterator[tuple[float, int, int]]:
    """`overlaps`, for polygons."""
    earlier, tree = list(before), shapely.STRtree(list(before.values()))
    for label, area in after.items():
        for at in tree.query(area, "intersects").tolist():
            if shared := area.intersection(before[earlier[at]]).area:
                yield shared, earlier[at], label


class Tracker:
    """Numbers the objects of one frame after another. The largest overlaps are paired first."""

    def __init__(
        self,
        before: Plane | None = None,
        highest: int = 0,
        overlaps: Callable[[Any, Any], Iterator[tuple[float, int, int]]] = overlaps,
    ) -> None:
        self._overlaps = overlaps
        self._before = before or {}
        self._highest = highest

    def numbers(self, plane: Mapping[int, Any]) -> dict[int, int]:
        """The new number for each label of the next frame."""
        numbers: dict[int, int] = {}
        taken = set()
        for _, earlier, label in sorted(self._overlaps(self._before, plane), reverse=True):
            if label not in numbers and earlier not in taken:
                numbers[label] = earlier
                taken.add(earlier)
        is_first = not self._highest
        for label in plane:
            if label not in numbers:
                numbers[label] = label if is_first else self._highest + 1
                self._highest = max(self._highest, numbers[label])
        self._before = {numbers[label]: region for label, region in plane.items()}
        return numbers


def renumbered(plane: Plane, numbers: Mapping[int, int]) -> dict[int, Region]:
    return {numbers[label]: plane[label] for label in sorted(plane, key=numbers.__getitem__)}


def linked(scan: Scan) -> Scan:
    """The same objects, numbered so that they keep their numbers along the first axis."""
    trackers: dict[Place, Tracker] = defaultdict(Tracker)
    planes = {}
    for place, plane in scan.planes.items():
        planes[place] = renumbered(plane, trackers[place[1:]].numbers(plane))
    highest = max((max(plane, default=0) for plane in planes.values()), default=0)
    fits = highest <= np.iinfo(scan.dtype).max
    return replace(scan, planes=planes, dtype=scan.dtype if fits else "int64")
