"""Polygons that repeat or lie inside each other, which would count one cell several times."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from ...curation.piles import is_pile
from ...notes import Level, Note
from ...outlines.findings import Findings, Found
from ..formats.geojson import REGION
from .nesting import WELL_INSIDE, areas_of

REPEATS, INSIDE = "repeats another outline", "lies inside another outline"
FEW = 4  # inner objects, such as the nuclei and nucleoli of a cell or two
DOUBTFUL_SHARE = 0.2  # of the objects. Fewer are slips of the hand, and only counted


def _may_overlap(objects: Sequence[Found]) -> list[Found]:
    """Those whose box lies almost within another's, and those others. Few files have any."""
    boxes = np.array([each.outline.box for each in objects if each.outline])
    margins = 0.15 * (boxes[:, 1] - boxes[:, 0])
    whole = shapely.box(*boxes.reshape(-1, 4).T)
    cores = shapely.box(*(boxes[:, 0] + margins).T, *(boxes[:, 1] - margins).T)
    pairs = shapely.STRtree(cores).query(whole, "contains")
    return [objects[at] for at in np.unique(pairs[:, pairs[0] != pairs[1]])]


def _surplus(objects: Sequence[Found]) -> list[tuple[Found, str]]:
    """The objects of one plane that are no further cells, each with the reason."""
    objects = _may_overlap(objects)
    if not objects:
        return []
    areas = areas_of(objects)
    held = [
        {inner for inner, share in shares.items() if share >= WELL_INSIDE and inner != outer}
        for outer, shares in enumerate(areas.covered_by(areas))
    ]
    reasons = {
        inner: REPEATS
        for outer, own in enumerate(held)
        for inner in own
        if outer < inner and outer in held[inner]
    }
    held = [
        {inner for inner in own - reasons.keys() if at not in held[inner]}
        for at, own in enumerate(held)
    ]
    reasons |= {at: REGION for at, own in enumerate(held) if len(own) > 2 and at not in reasons}
    for outer, own in enumerate(held):
        if outer not in reasons:
            reasons |= dict.fromkeys(own - reasons.keys(), INSIDE)
    return [(objects[at], reason) for at, reason in reasons.items()]


def check(findings: Findings, objects: str) -> None:
    """Say how many there are or, if the `objects` are to be distinct, skip them."""
    if findings.scan is not None or findings.axes or objects == "all":
        return
    planes = defaultdict(list)
    for found in findings.outlined:
        planes[tuple(map(found.row.get, ("source", "frame", "slice")))].append(found)
    surplus = []
    for plane in planes.values():
        if len(plane) > 1 and not _is_pooled(plane):
            surplus += _surplus(plane)
    if objects == "distinct":
        for found, reason in surplus:
            found.outline, found.reason = None, reason
    elif surplus:
        is_doubtful = len(surplus) >= DOUBTFUL_SHARE * len(findings.outlined)
        is_doubtful &= len(surplus) > (2 if surplus[0][1] == REPEATS else FEW)
        is_doubtful |= any(reason == REGION for _, reason in surplus)
        subject = (
            "Some outlines repeat others, lie inside them or surround many, as when ROIs were "
            "added twice or a region was saved with its cells. To leave those out, give "
            "objects=distinct; to count them all, give objects=all. Their number"
        )
        level = Level.WARNING if is_doubtful else Level.CHOICE
        findings.notes.append(Note("overlapping", subject, level, len(surplus)))


def _is_pooled(plane: Sequence[Found]) -> bool:
    """Cells of many images lie on each other by chance. Copies of a cell do not count for that."""
    outlines = {each.outline.box.tobytes(): each.outline for each in plane if each.outline}
    return is_pile(list(outlines.values()))
