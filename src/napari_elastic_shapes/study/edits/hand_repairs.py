"""Repairs by hand: what a stroke or a choice of cells does to a study."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ...curation import strokes
from ...curation.proposals import union_of
from ...errors import InputError
from ...outlines.geometry import filled, radius_in_pixels
from ...outlines.label_image import Place
from ...outlines.outline import Outline
from ..model.document import Document
from ..model.source import Source
from ..model.steps import Step
from .repairs import Repairs, cell_name, is_pixels, least_part

LEAST_SLACK = 3.0  # pixels by which a stroke may fall short of the outline


def _slack(outline: Outline) -> float:
    return max(0.3 * radius_in_pixels(outline), 0 if outline.trace is None else LEAST_SLACK)


def _edge(document: Document, key: int, outline: Outline) -> np.ndarray:
    return outline.unsmoothed if is_pixels(document.cell(key)) else outline.pixels


def parts_cut_by(document: Document, key: int, stroke: ArrayLike) -> list[np.ndarray]:
    outline = document.outline(key)
    line = strokes.checked_stroke(stroke)
    return strokes.cut_apart(
        _edge(document, key, outline), line, _slack(outline), least_part(document, key)
    )


def cut(document: Document, key: int, stroke: ArrayLike) -> Step:
    parts = parts_cut_by(document, key, stroke)
    if len(parts) < 2:
        raise InputError(
            f"The stroke does not divide {cell_name(document, key)}. Draw it through the whole "
            "cell, from outside to outside, and leave more than a few pixels on each side."
        )
    repairs = Repairs(document)
    repairs.split(key, parts)
    return repairs.step(f"Cut {document.name(key)}")


def redrawn_by(document: Document, key: int, stroke: ArrayLike) -> np.ndarray | None:
    outline = document.outline(key)
    line = strokes.checked_stroke(stroke)
    return strokes.with_stretch_replaced(_edge(document, key, outline), line, 1.5 * _slack(outline))


def redraw(document: Document, key: int, stroke: ArrayLike) -> Step:
    boundary = redrawn_by(document, key, stroke)
    if boundary is None:
        raise InputError(
            f"The stroke does not begin and end on the outline of {cell_name(document, key)}. Draw "
            "from the outline, along the true edge, and back to the outline."
        )
    repairs = Repairs(document)
    repairs.redraw(key, boundary)
    return repairs.step(f"Redraw {document.name(key)}")


def cell_meant_by(
    document: Document,
    source: Source,
    place: Place,
    stroke: np.ndarray,
    cutting: bool,
    selection: Sequence[int],
) -> int:
    """The cell that a stroke cuts or redraws: a selected one, if it can be, or else the nearest."""
    line = strokes.checked_stroke(stroke)
    ends = shapely.points(stroke[[0, -1]])
    low, high = stroke.min(axis=0), stroke.max(axis=0)
    candidates = []
    on_border = (key for key in selection if key in source.cells and document.is_cut_off(key))
    outlines = {**document.listing.by_source[source], **{k: document.outline(k) for k in on_border}}
    for key, outline in outlines.items():
        reach = np.ptp(outline.box, axis=0).max() / 2
        is_near = (outline.box[0] - reach < high).all() and (outline.box[1] + reach > low).all()
        if not is_near or source.cells[key].place != place:
            continue
        area = filled(outline.pixels)
        if cutting:
            works = len(parts_cut_by(document, key, stroke)) > 1
            remoteness = area.distance(line) - area.intersection(line).length
        else:
            works = redrawn_by(document, key, stroke) is not None
            remoteness = shapely.distance(ends, area.boundary).sum()
        candidates.append((not works, key not in selection, remoteness, key))
    if not candidates:
        raise InputError("That stroke is near no cell. Press the key again, and draw on one.")
    return min(candidates)[-1]


def join(document: Document, keys: Sequence[int]) -> Step:
    keys = list(dict.fromkeys(keys))
    if len(keys) < 2:
        raise InputError("Joining needs two or more cells. In napari, Shift+click the others.")
    if len({(document.source_of(key), document.cell(key).place) for key in keys}) > 1:
        raise InputError(
            "These cells lie in different images or planes. Choose cells from the same plane."
        )
    outlines = [document.outline(key) for key in keys]
    boundary = union_of(outlines, max(map(radius_in_pixels, outlines)))
    if boundary is None:
        raise InputError("These cells are too far apart to join. Choose cells that nearly touch.")
    repairs = Repairs(document)
    repairs.join(keys, boundary)
    return repairs.step(f"Join {', '.join(document.name(key) for key in keys)}")
