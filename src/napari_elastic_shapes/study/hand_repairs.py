"""Repairs by hand: what a stroke or a choice of cells does to a study."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..curation import strokes
from ..curation.geometry import filled, radius_in_pixels
from ..curation.proposals import union_of
from ..errors import InputError
from ..outlines.label_image import Place
from ..outlines.outline import Outline
from .repairs import Repairs, cell_name, is_pixels, least_part
from .source import Source
from .state import StudyState

LEAST_SLACK = 3.0  # pixels by which a stroke may fall short of the outline


def _slack(outline: Outline) -> float:
    return max(0.3 * radius_in_pixels(outline), 0 if outline.trace is None else LEAST_SLACK)


def _edge(study: StudyState, key: int, outline: Outline) -> np.ndarray:
    return outline.unsmoothed if is_pixels(study.cell(key)) else outline.pixels


def parts_cut_by(study: StudyState, key: int, stroke: ArrayLike) -> list[np.ndarray]:
    outline = study.listing.by_source[study.source_of(key)][key]
    line = strokes.checked_stroke(stroke)
    return strokes.cut_apart(
        _edge(study, key, outline), line, _slack(outline), least_part(study, key)
    )


def cut(study: StudyState, key: int, stroke: ArrayLike) -> list[int]:
    """Returns the keys of the parts."""
    parts = parts_cut_by(study, key, stroke)
    if len(parts) < 2:
        raise InputError(
            f"The stroke does not divide {cell_name(study, key)}. Draw it right across, from "
            "outside to outside, and leave more than a few pixels on each side."
        )
    repairs = Repairs(study)
    made = repairs.split(key, parts)
    repairs.perform(f"Cut {study.listing.names[key]}")
    return [cell.key for cell in made]


def redrawn_by(study: StudyState, key: int, stroke: ArrayLike) -> np.ndarray | None:
    outline = study.listing.by_source[study.source_of(key)][key]
    line = strokes.checked_stroke(stroke)
    return strokes.with_stretch_replaced(_edge(study, key, outline), line, 1.5 * _slack(outline))


def redraw(study: StudyState, key: int, stroke: ArrayLike) -> None:
    boundary = redrawn_by(study, key, stroke)
    if boundary is None:
        raise InputError(
            f"The stroke does not begin and end on the outline of {cell_name(study, key)}. Draw "
            "from the outline, along the true edge, and back to the outline."
        )
    repairs = Repairs(study)
    repairs.redraw(key, boundary)
    repairs.perform(f"Redraw {study.listing.names[key]}")


def cell_meant_by(
    study: StudyState, source: Source, place: Place, stroke: np.ndarray, cutting: bool
) -> int:
    """The cell that a stroke cuts or redraws: a selected one, if it can be, or else the nearest."""
    line = strokes.checked_stroke(stroke)
    ends = shapely.points(stroke[[0, -1]])
    low, high = stroke.min(axis=0), stroke.max(axis=0)
    candidates = []
    for key, outline in study.listing.by_source[source].items():
        reach = np.ptp(outline.box, axis=0).max() / 2
        is_near = (outline.box[0] - reach < high).all() and (outline.box[1] + reach > low).all()
        if not is_near or source.cells[key].place != place:
            continue
        area = filled(outline.pixels)
        if cutting:
            works = len(parts_cut_by(study, key, stroke)) > 1
            remoteness = area.distance(line) - area.intersection(line).length
        else:
            works = redrawn_by(study, key, stroke) is not None
            remoteness = shapely.distance(ends, area.boundary).sum()
        candidates.append((not works, key not in study.selection, remoteness, key))
    if not candidates:
        raise InputError("That stroke is near no cell. Press the key again, and draw on one.")
    return min(candidates)[-1]


def join(study: StudyState, keys: Sequence[int]) -> int:
    """Returns the key of the joined cell."""
    keys = list(dict.fromkeys(keys))
    if len(keys) < 2:
        raise InputError("Joining takes two or more cells. In napari, Shift+click the others.")
    if len({(study.source_of(key), study.cell(key).place) for key in keys}) > 1:
        raise InputError("These cells lie in different images or planes. Choose cells of one.")
    outlines = [study.listing.by_source[study.source_of(key)][key] for key in keys]
    boundary = union_of(outlines, max(map(radius_in_pixels, outlines)))
    if boundary is None:
        raise InputError("These cells are too far apart to join. Choose cells that nearly touch.")
    repairs = Repairs(study)
    (made,) = repairs.join(keys, boundary)
    repairs.perform(f"Join {', '.join(study.listing.names[key] for key in keys)}")
    return made.key
