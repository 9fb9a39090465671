"""Outlines that were pooled from many images into one file lie on each other.

Where they lie then says nothing, and each would have nearly all others as neighbours.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from ..outlines.geometry import filled
from ..outlines.outline import Outline
from .suspicion import evenly_chosen

SAMPLED = 128
MOST_TESTED = 8  # of the outlines that may cover one that is sampled
SIMILAR_AREA = 4  # a region that holds many cells is far larger than they are
MOST_DEPTH = 1.25  # a cell and its nucleus make 1


def is_pile(outlines: Sequence[Outline]) -> bool:
    """Whether, on average, more than one other of about its size covers an outline's middle."""
    drawn = [each for each in outlines if each.trace is None]  # a pixel has only one label
    if not drawn:
        return False
    boxes = np.array([each.box for each in drawn])
    areas = np.array([each.sizes["area"] for each in drawn])
    depths = []
    for own in evenly_chosen(np.arange(len(drawn)), SAMPLED):
        middle = shapely.get_coordinates(filled(drawn[own].pixels).representative_point())
        if not len(middle):
            continue
        may_cover = ((boxes[:, 0] < middle) & (middle < boxes[:, 1])).all(axis=1)
        may_cover &= (areas < SIMILAR_AREA * areas[own]) & (areas > areas[own] / SIMILAR_AREA)
        may_cover[own] = False
        others = np.flatnonzero(may_cover)
        tested = [filled(drawn[other].pixels) for other in evenly_chosen(others, MOST_TESTED)]
        share = shapely.contains_xy(tested, *middle[0]).mean() if tested else 0.0
        depths.append(share * len(others))
    return bool(depths) and bool(np.mean(depths) > MOST_DEPTH)
