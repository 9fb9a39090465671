"""One outline for each object of a 3D label image."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ..errors import InputError
from .axes import UNKNOWN
from .findings import Scan
from .label_image import Place, plane_identity
from .linking import Plane, overlaps
from .pixels import Pixels
from .region import Region

Sections = list[tuple[int, Region]]  # of one object: each with its z


def depth_axis(leading: str) -> int | None:
    """Which leading axis is z. An image without one is flat already."""
    if "Z" in leading:
        return leading.index("Z")
    if UNKNOWN in leading:
        return leading.rindex(UNKNOWN)
    if "T" in leading:
        raise InputError(
            "Its planes are times, and it has no z. If they are slices, give axes=ZYX."
        )
    return None


def _by_label(slices: Mapping[int, Plane]) -> dict[int, Sections]:
    objects = defaultdict(list)
    for z, plane in slices.items():
        for label, region in plane.items():
            objects[label].append((z, region))
    return dict(sorted(objects.items()))


def _by_contact(slices: Mapping[int, Plane], classes: Mapping[Region, int]) -> dict[int, Sections]:
    """A mask's objects are whatever is connected, through the slices too."""
    joined = DisjointSet([(z, label) for z, plane in slices.items() for label in plane])
    for z, plane in slices.items():
        for _, below, label in overlaps(slices.get(z - 1, {}), plane):
            if classes.get(slices[z - 1][below]) == classes.get(plane[label]):
                joined.merge((z - 1, below), (z, label))
    members = sorted(sorted(subset) for subset in joined.subsets())
    return {
        number: [(z, slices[z][label]) for z, label in subset]
        for number, subset in enumerate(members, start=1)
    }


def _projection(regions: Sequence[Region], shape: tuple[int, ...]) -> Region:
    boxes = np.array([region.pixels[:4] for region in regions])
    top, left = boxes[:, :2].min(axis=0)
    shadow = np.zeros((boxes[:, :2] + boxes[:, 2:]).max(axis=0) - (top, left), bool)
    for region in regions:
        moved = region.pixels._replace(top=region.pixels.top - top, left=region.pixels.left - left)
        shadow[moved.box] |= moved.mask()
    return Region.traced(Pixels.of(top, left, shadow), shape[-2:])


def flattened(
    scan: Scan, depth: int, method: str, classes: Mapping[Region, int]
) -> list[tuple[dict[str, Any], Region]]:
    """Each object's row, and its largest section or its projection."""
    volumes: dict[Place, dict[int, Plane]] = defaultdict(dict)
    for place, plane in scan.planes.items():
        volumes[place[:depth] + place[depth + 1 :]][place[depth]] = plane
    stack = scan.shape[:depth] + scan.shape[depth + 1 : -2]

    rows = []
    for place, slices in volumes.items():
        objects = _by_contact(slices, classes) if scan.was_mask else _by_label(slices)
        for label, sections in objects.items():
            z, region = max(sections, key=lambda section: section[1].enclosed_area)
            row: dict[str, Any] = {"label": label} | plane_identity(place, stack)
            if classes:
                row["class"] = classes[region]
            if method == "section":
                row["z"] = z
            else:
                region = _projection([each for _, each in sections], scan.shape)
            rows.append((row, region))
    return rows
