"""The evidence on all objects of one plane. After an edit, only what it touched is measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..outlines.outline import Outline, boxes_of
from ..workers.threads import in_chunks, in_threads
from .evidence import probe_reaches, shape_evidence, surroundings_evidence
from .picture import Picture

AT_A_TIME = 256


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
    neighbours: tuple[Outline, ...]
    image: Any
    values: bytes  # of SHAPE, CONTACT and IMAGE. An array for each would take twice the memory


def neighbours_of(
    outlines: Sequence[Outline], others: Sequence[Outline]
) -> list[tuple[Outline, ...]]:
    """For each outline, the others whose boxes are within reach of its own."""
    if not outlines or not others:
        return [()] * len(outlines)
    margins = np.outer(2 * probe_reaches(outlines), [-1, -1, 1, 1])
    boxes = boxes_of(outlines).reshape(-1, 4) + margins
    tree = shapely.STRtree(shapely.box(*boxes_of(others).reshape(-1, 4).T))
    rows, near = tree.query(shapely.box(*boxes.T))
    near = near[np.lexsort([near, rows])].tolist()
    spans = pairwise(np.searchsorted(np.sort(rows), np.arange(len(outlines) + 1)).tolist())
    return [
        tuple(others[at] for at in near[start:stop] if others[at] is not own)
        for own, (start, stop) in zip(outlines, spans, strict=True)
    ]


def measure_scene(
    scene: Scene,
    picture: Picture | None,
    earlier: Mapping[Outline, Measured],
    advance: Callable[[int], None],
    workers: int | None = None,
) -> dict[Outline, Measured]:
    """`advance` is told how many more objects are done."""
    outlines = scene.cells + scene.replaced
    image = picture and (scene.image, picture.channel, picture.sign)
    others = () if scene.is_pile else scene.cells + scene.skipped
    near = dict(zip(outlines, neighbours_of(outlines, others), strict=True))
    measured, changed = {}, []
    for outline in outlines:
        known = earlier.get(outline)
        if known is None or known.image != image or known.neighbours != near[outline]:
            changed.append(outline)
        else:
            measured[outline] = known
    advance(len(measured))
    changed.sort(key=lambda outline: outline.pixels[0, 0])  # so that a batch is a band of the image

    def measure(chunk: slice) -> dict[Outline, Measured]:
        some = changed[chunk]
        surroundings = surroundings_evidence(some, [near[each] for each in some], picture)
        rows = zip(some, np.hstack([shape_evidence(some), surroundings]), strict=True)
        return {each: Measured(near[each], image, row.tobytes()) for each, row in rows}

    for found in in_threads(measure, in_chunks(len(changed), AT_A_TIME), workers):
        measured |= found
        advance(len(found))
    return measured
