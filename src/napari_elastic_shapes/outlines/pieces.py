"""Labels that lie in several pieces: whether those are cells of a class, and what is dropped."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..notes import Level, Note, Notes
from ..settings import ImageReading
from .findings import Scan
from .label_image import EIGHT_WAYS, SEGMENT_FIRST, SPECK, LabelImage, whole_numbers
from .plausibility import MANY_SPECKS
from .region import Region

CELL_SIZED = 0.1  # of the largest piece. Smaller ones, and those below SPECK pixels, are crumbs.
CLASS_LOSS = 0.4  # the share of the foreground that a class mask loses if it is read as labels


def _piece_areas(region: Region) -> np.ndarray:
    """From the largest down."""
    numbered = ndimage.label(region.pixels.mask(), EIGHT_WAYS)[0]
    return np.sort(np.bincount(numbered.ravel())[1:])[::-1]


def _in_pieces(regions: Sequence[Region]) -> list[np.ndarray]:
    return [_piece_areas(region) for region in regions if region.flags.get("fragmented")]


def _dropped_share(regions: Sequence[Region], areas: Sequence[np.ndarray]) -> float:
    dropped = sum(int(each[1:].sum()) for each in areas)
    return dropped / sum(region.pixels.area() for region in regions)


def _cell_sized(areas: Sequence[np.ndarray], share: float = CELL_SIZED) -> int:
    """How many further pieces could be cells."""
    return sum(int((each[1:] >= max(SPECK, share * each[0])).sum()) for each in areas)


def are_cells(scan: Scan, repeats_are_likely: bool) -> bool:
    """Whether the pieces that share a value are separate cells, as in a class mask."""
    regions = [region for plane in scan.planes.values() for region in plane.values()]
    areas = _in_pieces(regions)
    further = _cell_sized(areas)
    if not further or repeats_are_likely:
        return bool(further)
    # One cell in two or three pieces is common. So is a stack of planes that each have one.
    values = {label for plane in scan.planes.values() for label in plane}
    planes = sum(bool(plane) for plane in scan.planes.values())
    enough = further >= planes * (2 if len(values) > 1 else 3)
    return bool(enough and _dropped_share(regions, areas) >= CLASS_LOSS)


def are_scattered(scan: Scan) -> bool:
    """Whether the values of a slide recur far apart, as classes do."""
    objects = sum(map(len, scan.planes.values()))
    return scan.strays > max(2, CLASS_LOSS * objects)


def describe_strays(scan: Scan) -> list[Note]:
    subject = "Some pieces lie far from the rest of their label. Pieces left out"
    return [Note("stray_pieces", subject, tally=scan.strays)] if scan.strays else []


def split_classes(plane: np.ndarray) -> np.ndarray:
    """Number the connected objects of each value."""
    from skimage.measure import label

    return label(whole_numbers(plane), connectivity=2)


def classes_of(scan: Scan, image: LabelImage) -> dict[Region, int]:
    """The value that each object of `scan` has in `image`."""
    classes = {}
    for place, regions in scan.planes.items():
        plane = image.raw(place)
        for region in regions.values():
            classes[region] = int(plane[region.pixels.box][region.pixels.mask()][0])
    return classes


def describe(regions: Sequence[Region], scan: Scan, how: ImageReading) -> list[Note]:
    """An account of the pieces that no outline stands for, and questions if they are many."""
    notes = Notes(describe_strays(scan))
    areas = _in_pieces(regions)
    dropped = sum(len(each) - 1 for each in areas)
    if dropped > max(MANY_SPECKS, 10 * len(regions)):
        notes.warn("specks", f"Its labels lie in many specks, as in a raw image. {SEGMENT_FIRST}")
    if areas:
        share = _dropped_share(regions, areas)
        many = _cell_sized(areas, 0.25) >= max(2, 0.1 * len(regions))
        notes += describe_dropped(dropped, (many and share > 0.1) or share > 0.5, how)
    return notes


def describe_dropped(count: int, may_be_cells: bool, how: ImageReading) -> list[Note]:
    subject = "Only the largest piece of each object is outlined. Pieces left out"
    notes = Notes([Note("dropped_pieces", subject, Level.REMARK, count)])
    if may_be_cells and how.kind == "auto":
        notes.warn(
            "maybe_classes",
            "Much of the foreground was left out, in pieces that share a label with a larger one. "
            "That happens in class masks, and to labels saved in 8 bits. If the pieces are cells, "
            "give kind=classes.",
        )
    return notes
