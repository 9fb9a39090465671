"""Whether the objects that were read look like cells. Each doubt names a cause and a remedy."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ..notes import Note, Notes
from ..settings import Extraction, ImageReading
from .findings import Scan
from .label_image import SPECK
from .pixels import Pixels
from .region import Region

MANY_SPECKS = 100
LINE_WIDTH = 2.5  # pixels: the mean width below which a long object is a line
ONE = np.ones((1, 1), bool)
GIANT = 30  # times the usual object

# The codes of the warnings after which another reading may be the right one.
DOUBTS = {"specks", "thin_lines", "maybe_background", "maybe_classes", "overlapping", "tangled"}
DOUBTS |= {"background", "boundary_lines", "lines", "class_mask", "soft_mask", "split_classes"}

SPECKS = Note(
    "specks",
    "It is mostly specks, as a raw image or a noisy threshold would be. Check that it is a "
    f"segmentation. If it is, leave out the specks: give min_area={SPECK}.",
)
THIN_LINES = Note(
    "thin_lines",
    "Its objects are thin lines, as in a skeleton of junctions or a drawing of outlines. If the "
    "cells are the spaces between the lines, give kind=lines.",
)


def _large_holes(region: Region) -> int:
    if not region.flags.get("has_holes"):
        return 0
    spaces = ndimage.label(np.pad(~region.pixels.mask(), 1, constant_values=True))[0]
    return int(np.count_nonzero(np.bincount(spaces.ravel())[2:] >= SPECK))


def _is_line(region: Region) -> bool:
    """Alone, or in a network. A single ring is no fault, as it gives its cell's outline."""
    if 2 * region.enclosed_area < LINE_WIDTH * len(region.trace):
        return len(region.trace) >= 3 * SPECK
    is_hollow = region.flags.get("has_holes") and region.pixels.area() < 0.25 * region.enclosed_area
    return bool(is_hollow) and _large_holes(region) > 1


def _covers_the_image(giant: Region, others: Sequence[Region], shape: tuple[int, ...]) -> bool:
    height, width = shape[-2:]
    if giant.enclosed_area < 0.5 * height * width or not giant.flags.get("on_border"):
        return False
    # A silhouette that was cut out closely fills its image too, but hardly the corners.
    corners = (Pixels.of(row, column, ONE) for row in (0, height - 1) for column in (0, width - 1))
    if sum(map(giant.pixels.shared_with, corners)) < 2:
        return False
    sizes = [each.enclosed_area for each in others if each.enclosed_area >= SPECK]
    if len(sizes) >= 3 and giant.enclosed_area > GIANT * np.median(sizes):
        return True
    spans = (giant.pixels.height, giant.pixels.width) == (height, width)
    return spans and (_large_holes(giant) >= 5 or giant.pixels.area() == height * width)


def _describe_giant(value: int | None) -> Note:
    own = value or "255 for white or 0 for black"
    return Note(
        "maybe_background",
        f"One object covers most of the image. If it is the background, give background={own}. "
        "If it is cells with thin lines between them, give kind=lines. If it is cells that have "
        "merged, segment them again.",
    )


def describe(
    scan: Scan, how: ImageReading, settings: Extraction, value_of: Callable[[int], int | None]
) -> list[Note]:
    """`value_of` gives the file's own value for a label, if it is known."""
    notes = Notes()
    regions = [region for plane in scan.planes.values() for region in plane.values()]
    if not regions:
        return notes
    areas = np.array([region.enclosed_area for region in regions])
    specks = np.count_nonzero(areas < Extraction.min_area)
    # Specks with labels of their own are a segmenter's, unless there is hardly anything else.
    share = 0.5 if scan.was_mask else 0.9
    if specks > max(MANY_SPECKS, share * len(regions)) and settings.min_area < SPECK:
        notes.append(SPECKS)
    if how.kind != "auto":
        return notes

    is_line = np.array([_is_line(region) for region in regions])
    if areas[is_line].sum() > 0.7 * areas.sum():
        return [*notes, THIN_LINES]
    for plane in filter(None, scan.planes.values()):
        label = max(plane, key=lambda label: plane[label].enclosed_area)
        others = [region for own, region in plane.items() if own != label]
        if _covers_the_image(plane[label], others, scan.shape):
            return [*notes, _describe_giant(value_of(label))]
    return notes
