"""Nuclei in the file of their cells: in another channel, or among the cells themselves."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...curation.piles import is_pile
from ...curation.suspicion import evenly_chosen
from ...errors import InputError
from ...outlines.findings import Findings, Found
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...settings import Extraction
from .nesting import (
    LARGEST_NUCLEUS,
    TO_POOL,
    WELL_INSIDE,
    areas_of,
    nesting_of,
    with_boundaries,
)

MOST_TESTED = 200
MOST_CHANNELS = 3  # cells, nuclei and cytoplasm


def nested_planes(findings: Findings) -> tuple[int, int] | None:
    """The channels of cells and of nuclei; or two such planes along an axis that has no name."""
    if findings.scan is None:
        return None
    is_unnamed = findings.axes == "QYX" and findings.scan.shape[:-2] == (2,)
    planes: dict[int, list[Found]] = defaultdict(list)
    frame = None
    for found in findings.objects:
        if is_unnamed:
            planes[found.row["frame"]].append(found)
        elif "channel" in found.row:
            frame = found.row["frame"] if frame is None else frame
            if "T" not in findings.axes or found.row["frame"] == frame:
                planes[found.row["channel"]].append(found)

    if len(planes) > MOST_CHANNELS:  # they are likely slices in z, and have their own warning
        return None
    nested = []
    for outer, inner in permutations(planes, 2):
        nesting = nesting_of(planes[inner], planes[outer])
        if nesting.is_clear or (not is_unnamed and nesting.inside >= 0.8):
            nested.append((outer, inner))
    if nested and len(planes) > 2:
        outer, inner = nested[0]
        raise InputError(
            f"The objects of its channel {inner} lie inside those of channel {outer}. Say which "
            f"are the cells: give channel={outer}. For their nuclei, also give "
            f"nucleus_channel={inner}. {TO_POOL}"
        )
    return nested[0] if nested else None


def _holders(objects: Sequence[Found], tested: Sequence[int]) -> dict[int, list[int]]:
    """For those that are `tested`, the much smaller objects that they hold."""
    everything = areas_of(objects)
    covered = everything.covered_by(areas_of([objects[at] for at in tested]))
    return {
        outer: [
            inner
            for inner, share in shares.items()
            if share >= WELL_INSIDE
            and everything.sizes[inner] <= LARGEST_NUCLEUS * everything.sizes[outer]
        ]
        for outer, shares in zip(tested, covered, strict=True)
    }


def _may_hold_others(objects: Sequence[Found]) -> bool:
    """A quick look, which spares nearly all files the test."""
    if objects[0].region is not None:
        return (
            sum(bool(each.region and each.region.flags["has_holes"]) for each in objects)
            > len(objects) / 4
        )
    outlines = [found.outline for found in objects if found.outline]
    low, high = np.moveaxis(np.array([each.box for each in outlines]), 1, 0)
    tested = evenly_chosen(np.arange(len(outlines)), MOST_TESTED)
    holding = sum(((low >= low[at]) & (high <= high[at])).all(axis=1).sum() > 1 for at in tested)
    return holding > len(tested) / 4 and not is_pile(outlines)


def _cells_with_nuclei(objects: Sequence[Found]) -> dict[int, list[int]]:
    """Empty unless most objects of this plane are one of a cell and the one nucleus in it."""
    if len(objects) < 2 or not _may_hold_others(objects):
        return {}
    held = {outer: own for outer, own in _holders(objects, range(len(objects))).items() if own}
    uses = Counter(inner for own in held.values() for inner in own)
    in_pairs = sum(
        len(own) == 1 and uses[own[0]] == 1 and outer not in uses for outer, own in held.items()
    )
    fewest = 1 if objects[0].region else 2  # one polygon on another may be chance
    return held if in_pairs >= max(fewest, 0.3 * len(objects)) else {}


def _with_nuclei_filled_in(
    findings: Findings, cells: dict[int, list[Found]], settings: Extraction
) -> None:
    """In one plane of labels, a cell has a hole where its nucleus is. `cells` is by `id`."""
    assert findings.scan is not None
    shape, whole = findings.scan.shape, {}
    for found in findings.objects:
        if found.region is not None and id(found) in cells:
            parts = [each.region.pixels for each in (found, *cells[id(found)]) if each.region]
            region = Region.traced(Pixels.union(parts), shape[-2:])
            whole[found.region], found.region = region, region
            if found.outline is not None:
                outline = region.outline(settings.pixel_smoothing)
                found.outline = outline.transformed(found.outline.linear)
                found.row |= region.flags
    kept = {found.region for found in findings.objects}
    planes = {
        place: {
            label: whole.get(region, region)
            for label, region in regions.items()
            if whole.get(region, region) in kept
        }
        for place, regions in findings.scan.planes.items()
    }
    findings.scan = replace(findings.scan, planes=planes)


def take_out_nuclei(findings: Findings, settings: Extraction) -> None:
    """Make nuclei of the objects that lie inside others of the same plane, if most are such."""
    planes = defaultdict(list)
    for found in with_boundaries(findings.objects):
        planes[tuple(map(found.row.get, ("source", "frame", "slice")))].append(found)
    cells = {
        id(objects[outer]): [objects[inner] for inner in own]
        for objects in planes.values()
        for outer, own in _cells_with_nuclei(objects).items()
    }
    nuclei = {id(found): found for own in cells.values() for found in own}
    if not nuclei:
        return
    findings.nuclei = Findings(list(nuclei.values()), kind=findings.kind)
    findings.objects = [found for found in findings.objects if id(found) not in nuclei]
    if findings.scan is not None:
        _with_nuclei_filled_in(findings, cells, settings)
    findings.notes.warn(
        "nested_objects",
        f"Its objects lie inside each other, so the inner ones were read as nuclei. {TO_POOL}",
    )
