"""The evidence on all objects of one plane. After an edit, only what it touched is measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import shapely

from ..outlines.geometry import filled
from ..outlines.outline import Outline
from .evidence import probe_reach, shape_evidence, surroundings_evidence
from .picture import Picture

AT_A_TIME = 64


@dataclass(frozen=True)
class Scene:
    """The objects of one plane."""

    cells: tuple[Outline, ...]
    replaced: tuple[Outline, ...]  # by repairs: they are measured, but are nobody's neighbours
    skipped: tuple[Outline, ...]  # these are only neighbours
    image: Any  # whatever tells that the image is still the same
    is_pile: bool  # then nobody has neighbours


@dataclass(frozen=True, slots=True)
class Measured:
    neighbours: frozenset[Outline]
    image: Any
    values: np.ndarray  # SHAPE, CONTACT and IMAGE


def neighbours_of(outlines: Sequence[Outline], others: Sequence[Outline]) -> list[list[Outline]]:
    """For each outline, the others whose boxes are within reach of its own."""
    found: list[list[Outline]] = [[] for _ in outlines]
    if not outlines or not others:
        return found
    margins = np.outer([2 * probe_reach(each) for each in outlines], [-1, -1, 1, 1])
    boxes = np.array([each.box.ravel() for each in outlines]) + margins
    tree = shapely.STRtree(shapely.box(*np.array([each.box.ravel() for each in others]).T))
    for own, other in tree.query(shapely.box(*boxes.T)).T.tolist():
        if others[other] is not outlines[own]:
            found[own].append(others[other])
    return found


def measure_scene(
    scene: Scene,
    picture: Picture | None,
    earlier: Mapping[Outline, Measured],
    advance: Callable[[int], None],
) -> dict[Outline, Measured]:
    """`advance` is told how many more objects are done."""
    outlines = scene.cells + scene.replaced
    image = picture and (scene.image, picture.channel, picture.sign)
    others = () if scene.is_pile else scene.cells + scene.skipped
    near = dict(zip(outlines, neighbours_of(outlines, others), strict=True))
    measured, changed = {}, []
    for outline in outlines:
        known = earlier.get(outline)
        if known is None or known.image != image or known.neighbours != set(near[outline]):
            changed.append(outline)
        else:
            measured[outline] = known
    advance(len(measured))

    area_of = cache(lambda outline: filled(outline.pixels))
    for first in range(0, len(changed), AT_A_TIME):
        some = changed[first : first + AT_A_TIME]
        areas = [[area_of(other) for other in near[outline]] for outline in some]
        rows = np.hstack([shape_evidence(some), surroundings_evidence(some, areas, picture)])
        for outline, values in zip(some, rows, strict=True):
            measured[outline] = Measured(frozenset(near[outline]), image, values)
        advance(len(some))
    return measured
