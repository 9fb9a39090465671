"""Objects that lie inside others of their field. They are paired or refused, never pooled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...curation.containment import Areas
from ...curation.suspicion import evenly_chosen
from ...outlines.findings import Found

WELL_INSIDE = 0.9  # the share of an object's area
USUAL_NUCLEUS, LARGEST_NUCLEUS = 0.35, 0.7  # as shares of its cell
FEWEST_OBJECTS = 3  # with fewer, only their names can tell
TO_POOL = "To count both as cells, give objects=all."


def _boundary(found: Found) -> np.ndarray | None:
    if found.outline is not None:
        return found.outline.unsmoothed
    return None if found.region is None else found.region.trace.astype(float)


def with_boundaries(objects: Sequence[Found]) -> list[Found]:
    return [found for found in objects if found.outline or found.region]


def areas_of(objects: Sequence[Found]) -> Areas:
    return Areas([points for points in map(_boundary, objects) if points is not None])


def usual_size(objects: Sequence[Found]) -> float:
    """That of their boxes, which is quickly found."""
    boundaries = (_boundary(objects[at]) for at in evenly_chosen(np.arange(len(objects)), 30))
    return float(
        np.median([np.ptp(each, axis=0).prod() for each in boundaries if each is not None])
    )


class Nesting(NamedTuple):
    inside: float = 0.0  # the share of the inner objects that lie mostly inside an outer one
    is_clear: bool = False  # beyond what chance gives, even among crowded cells


def nesting_of(inner: Sequence[Found], outer: Sequence[Found], by_name: bool = False) -> Nesting:
    """Of objects with boundaries. Unless their names speak for it, sizes must differ clearly."""
    if not (inner and outer):
        return Nesting()
    if usual_size(inner) > (1 if by_name else LARGEST_NUCLEUS) * usual_size(outer):
        return Nesting()
    covered = areas_of(inner).covered_by(areas_of(outer))
    inside = {own for shares in covered for own in shares}
    held = [[own for own, share in each.items() if share >= WELL_INSIDE] for each in covered]
    is_clear = (
        min(len(inner), len(outer)) >= FEWEST_OBJECTS
        and len({own for each in held for own in each}) >= 0.7 * len(inner)
        and sum(len(each) == 1 for each in held) >= 0.6 * len(outer)
    )
    return Nesting(len(inside) / len(inner), is_clear)
