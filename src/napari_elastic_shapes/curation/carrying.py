"""Carrying a split or a join over from one frame to the next. All is in physical units."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..motion.bodies import Bodies
from ..motion.linking import LONGEST_MERGE
from ..outlines.geometry import filled
from ..outlines.outline import Outline
from .nuclear_cuts import nearest_to_each

SAME_AREA = 1.4  # the largest ratio between the areas of the same cells in consecutive frames
MOSTLY = 0.5
ROUNDS = 4  # in which each part is moved to where it now lies

Plane = Sequence[Outline]


def _area(outlines: Sequence[Outline]) -> float:
    return sum(outline.sizes["area"] for outline in outlines)


def _are_as_large(outlines: Sequence[Outline], others: Sequence[Outline]) -> bool:
    return bool(outlines) and abs(np.log(_area(outlines) / _area(others))) < np.log(SAME_AREA)


def shared_areas(outlines: Sequence[Outline], plane: Plane) -> dict[Outline, float]:
    """For each cell of another plane that overlaps these outlines, by how much."""
    boxes = np.array([outline.box for outline in outlines])
    low, high = boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)
    union = shapely.union_all([filled(outline.points) for outline in outlines])
    near = (each for each in plane if (each.box[0] < high).all() and (each.box[1] > low).all())
    shared = {each: union.intersection(filled(each.points)).area for each in near}
    return {each: area for each, area in shared.items() if area}


def counterparts(outlines: Sequence[Outline], plane: Plane) -> list[Outline]:
    """The cells of a neighbouring frame that take up the same place; none if that is unclear."""
    shared = shared_areas(outlines, plane)
    found = [each for each, area in shared.items() if area > MOSTLY * each.sizes["area"]]
    if not _are_as_large(found, outlines):  # they may have moved further
        found = [each for each, area in shared.items() if area > MOSTLY / 2 * each.sizes["area"]]
    return found if _are_as_large(found, outlines) else []


def carried_cut(parts: Sequence[Outline], whole: Outline) -> list[Outline]:
    """An object, divided as it was into `parts` in a neighbouring frame; nothing if that fails."""
    old, (centre,) = Bodies.of([part.points for part in parts]), Bodies.of([whole.points]).centres
    shifts = np.tile(centre - np.average(old.centres, axis=0, weights=old.areas), (len(parts), 1))
    for _ in range(ROUNDS):
        centres = old.centres + shifts
        # Shrunk, so that cells which now press on each other do not overlap.
        seeds = [
            Outline(now + 0.8 * (part.points - then))
            for part, then, now in zip(parts, old.centres, centres, strict=True)
        ]
        pieces = nearest_to_each(whole, seeds)
        if len(pieces) < len(parts):
            return []
        found = Bodies.of([piece.points for piece in pieces]).centres
        shifts = (
            found[np.linalg.norm(centres[:, None] - found, axis=2).argmin(axis=1)] - old.centres
        )
    return pieces


def cut_from_before(whole: Outline, earlier: Sequence[Plane]) -> list[Outline]:
    """Its parts, if it was several cells in one of the `earlier` frames, which go back in time."""
    merged = [whole]
    for plane in earlier[:LONGEST_MERGE]:
        parts = counterparts(merged[-1:], plane)
        if len(parts) != 1:
            for later in reversed(merged):
                parts = parts and carried_cut(parts, later)
            return parts
        merged += parts
    return []
