"""Small pictures of cells in their raw images."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...curation.picture import Picture
from ...errors import InputError
from ...outlines.outline import Outline
from ...progress import Progress
from ..derived.results import Job
from ..derived.review import Pictures, Plane, Spot, planes_of
from ..model.document import Document

SIDE = 80
SURROUNDINGS = 1.5  # the side of a crop, over that of its cell


@dataclass(frozen=True, eq=False)
class Crop:
    grey: np.ndarray  # (SIDE, SIDE) bytes
    points: np.ndarray  # the outline, from 0 to SIDE


def crop_of(outline: Outline, picture: Picture) -> Crop:
    """All crops of a plane have one contrast, so that a faint cell looks faint."""
    step = SURROUNDINGS * np.ptp(outline.box, axis=0).max() / SIDE
    corner = outline.box.mean(axis=0) - step * SIDE / 2
    grid = corner[:, None, None] + step * (np.indices((SIDE, SIDE)) + 0.5)
    patch, low = picture.patch(corner + np.array([[0], [step * SIDE + 1]]), 0)
    values = ndimage.map_coordinates(patch, grid - low[:, None, None], order=1, cval=np.nan)
    shares = (picture.sign * values - picture.background) / picture.span
    shares = np.clip(np.nan_to_num(shares), 0, 1) ** 0.7
    grey = 255 * (shares if picture.sign > 0 else 1 - shares)
    return Crop(grey.astype(np.uint8), (outline.pixels - corner) / step)


def crops_job(document: Document, keys: Sequence[int]) -> Job[dict[Outline, Crop | None]]:
    """A cell without a usable image gets None."""
    planes: dict[Spot, Plane] = {}
    for source in set(map(document.source_of, keys)):
        planes |= planes_of(document, source)
    wanted: dict[Spot, list[Outline]] = defaultdict(list)
    for key in keys:
        wanted[document.source_of(key), document.cell(key).place].append(document.outline(key))

    def work(progress: Progress) -> dict[Outline, Crop | None]:
        crops: dict[Outline, Crop | None] = {}
        pictures = Pictures()
        for spot, outlines in wanted.items():
            progress("Reading images", len(crops), len(keys))
            try:
                picture = pictures.of(planes[spot])
            except InputError:  # the review and the measures say why
                picture = None
            crops |= {each: crop_of(each, picture) if picture else None for each in outlines}
        return crops

    return work
