"""The evidence on all objects of one plane. After an edit, only what it touched is measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..outlines.outline import Outline
from .evidence import probe_reach, shape_evidence, surroundings_evidence
from .geometry import filled
from .picture import Picture


@dataclass(frozen=True)
class Scene:
    """The objects of one plane."""

    cells: tuple[Outline, ...]
    replaced: tuple[Outline, ...]  # by repairs: they are measured, but are nobody's neighbours
    skipped: tuple[Outline, ...]  # these are only neighbours
    image: Any  # whatever tells that the image is still the same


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
    after_each: Callable[[], None],
) -> dict[Outline, Measured]:
    outlines = scene.cells + scene.replaced
    image = picture and (scene.image, picture.channel, picture.sign)
    areas: dict[Outline, shapely.Geometry] = {}
    measured = {}
    near = neighbours_of(outlines, scene.cells + scene.skipped)
    for outline, neighbours in zip(outlines, near, strict=True):
        known = earlier.get(outline)
        if known is None or known.image != image or known.neighbours != set(neighbours):
            for other in neighbours:
                if other not in areas:
                    areas[other] = filled(other.pixels)
            around = surroundings_evidence(outline, [areas[each] for each in neighbours], picture)
            known = Measured(
                frozenset(neighbours), image, np.array(shape_evidence(outline) + around)
            )
        measured[outline] = known
        after_each()
    return measured
