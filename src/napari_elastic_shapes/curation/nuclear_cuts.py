"""What the nuclei in an object say of how to cut it."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..curves.polygon import evenly_spaced, to_points
from ..outlines.geometry import filled, pieces_of
from ..outlines.outline import Outline
from .strokes import with_crumbs

SMALLEST_NUCLEUS = 0.25  # of the largest in its cell. A smaller one may be a micronucleus
NEARLY_WHOLE = 0.9  # of a nucleus, which a part must hold
SEEDS = 24  # on each nucleus


def full_sized(nuclei: Sequence[Outline]) -> tuple[Outline, ...]:
    """Of the nuclei of one cell, the largest first."""
    areas = [nucleus.sizes["area"] for nucleus in nuclei]
    return tuple(nuclei[: sum(area >= SMALLEST_NUCLEUS * areas[0] for area in areas)])


def gives_each_its_own(parts: Sequence[Outline], nuclei: Sequence[Outline]) -> bool:
    """Whether each part holds one nucleus."""
    if len(parts) != len(nuclei):
        return False
    areas, held = (np.array([filled(each.points) for each in some]) for some in (parts, nuclei))
    overlaps = shapely.area(shapely.intersection(areas[:, None], held))
    holds = overlaps >= NEARLY_WHOLE * overlaps.sum(axis=0)
    return bool((holds.sum(axis=0) == 1).all() and (holds.sum(axis=1) == 1).all())


def nearest_to_each(outline: Outline, nuclei: Sequence[Outline]) -> list[Outline]:
    """The parts of an outline that lie nearest to each nucleus, in physical units."""
    area, seeds = filled(outline.points), []
    for nucleus in nuclei:
        nodes = evenly_spaced(nucleus.points, SEEDS)
        seeds.append(to_points(0.95 * nodes + 0.05 * nodes.mean()))  # as two may touch
    zones = shapely.voronoi_polygons(shapely.multipoints(np.vstack(seeds)), extend_to=area)
    zones = shapely.get_parts(zones)
    parts, crumbs = [], []
    for own in seeds:
        is_own = shapely.intersects(zones, shapely.multipoints(own))
        pieces = pieces_of(shapely.union_all(shapely.make_valid(zones[is_own])).intersection(area))
        parts += pieces[:1]
        crumbs += pieces[1:]
    return [Outline(points) for points in with_crumbs(parts, crumbs)]
