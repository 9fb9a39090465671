"""What an image's values mean: a white background, soft edges, scaled labels or lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
from scipy import ndimage

from ..errors import InputError
from ..notes import Level, Note, Notes
from ..settings import ImageReading
from . import lines
from .axes import Arranged
from .background import background_of, divider_of, frame_value
from .colours import from_colours
from .label_image import SPECK, LabelImage, Place, Planes, looks_like_intensities
from .tiles import as_tiles, is_slide

NEAR = 0.12  # of the range: how close to black or white a soft mask's flat parts stay
MOST_SCALED_LABELS = 65535
MOST_LINE_PIXELS = 2**28  # in a plane, which is held whole to find what its lines enclose


@dataclass
class Values:
    """An image whose background is 0.

    Attributes
    ----------
    sample : ndarray or None
        Its first plane that shows anything.
    colours : ndarray or None
        If its numbers stand for colours, the code of each from number 1 on.
    has_classes : bool
        Whether its background was one of two classes.
    is_drawn : bool
        Whether its objects are the spaces between lines, which were numbered here.
    zero_became : int
        The number of what the file calls 0, if that is no background.
    """

    image: LabelImage
    sample: np.ndarray | None
    colours: np.ndarray | None = None
    has_classes: bool = False
    is_drawn: bool = False
    zero_became: int = 0

    def convert(self, convert: Callable[[np.ndarray], np.ndarray]) -> None:
        assert self.sample is not None
        self.image, self.sample = Planes.converted(self.image, convert), convert(self.sample)


def _scale_of(image: LabelImage, sample: np.ndarray) -> int | None:
    """The number by which labels were divided to lie between 0 and 1, if they were."""
    values, ranks, counts = np.unique(sample, return_inverse=True, return_counts=True)
    has_background = values[0] == 0 and counts[0] > np.median(counts[1:])
    if (
        not has_background
        or not values[-1] <= 1
        or (values % 1 == 0).all()
        or looks_like_intensities(ranks)
    ):
        return None
    values = np.unique(np.concatenate([np.unique(image.raw(place)) for place in image.places()]))
    rounding = max(float(np.finfo(sample.dtype).eps), 1e-7)
    scales = np.arange(1, MOST_SCALED_LABELS + 1)
    for value in values.astype(float):
        scales = scales[np.abs(scales * value - np.rint(scales * value)) <= scales * rounding]
        if not len(scales):
            return None
    return int(scales[0])


def _soft_threshold(plane: np.ndarray) -> float | None:
    """The grey between black and white, if a mask was smoothed or saved as JPEG."""
    if plane.dtype.kind != "u" or plane.dtype.itemsize > 2:
        return None
    low, high = int(plane.min()), int(plane.max())
    if high - low < 0.75 * np.iinfo(plane.dtype).max:
        return None
    counts = np.bincount(plane.ravel())[low:]
    near, half = int(NEAR * (high - low)), (high - low) // 2
    dark_is_flat = counts[:near].sum() >= 0.6 * counts[:half].sum()
    light_is_flat = counts[-near:].sum() >= 0.6 * counts[half:].sum()
    levels = np.count_nonzero(counts)
    if levels < 3 or counts.max() < 0.3 * plane.size or not (dark_is_flat and light_is_flat):
        return None
    from skimage.measure import label

    # Labels would lie in a few patches of a cell's size. Noise and soft edges lie in specks.
    dark, light = low + counts[:half].argmax(), low + half + counts[half:].argmax()
    others = np.where((plane == dark) | (plane == light), -1, plane.astype(np.int32))
    sizes = np.bincount(label(others, background=-1, connectivity=1).ravel())[1:]
    is_noise = not counts[near:-near].any() and np.median(sizes) < SPECK
    is_soft = len(sizes) >= 2 * (levels - 2) and np.median(sizes) <= 4
    return (low + high) / 2 if is_noise or is_soft else None


def _has_empty_corners(image: LabelImage) -> bool:
    """Of a slide, whose one tile may show little of the background."""
    ends = slice(0, 1), slice(-1, None)
    corners = [image.raw(image.places()[0], box) for box in product(ends, ends)]
    return sum(not corner.any() for corner in corners) >= 2


def _two_values(plane: np.ndarray) -> tuple[int, int] | None:
    """The rarer value and the commoner one, if there are no others."""
    low, high = plane.min(), plane.max()
    lows, highs = np.count_nonzero(plane == low), np.count_nonzero(plane == high)
    if lows + highs != plane.size or float(low) % 1 or float(high) % 1:
        return None
    return (int(low), int(high)) if lows < highs else (int(high), int(low))


def _lines_in(plane: np.ndarray) -> np.ndarray:
    """All but the commonest value; or, where there is noise, what has half the most contrast."""
    values, counts = np.unique(plane, return_counts=True)
    contrast = np.abs(plane.astype(np.float32) - values[counts.argmax()])
    if len(values) <= 2:
        return contrast > 0
    return max(contrast > 0, contrast > contrast.max() / 2, key=lines.amount_enclosed)


def _take_enclosed(values: Values, notes: Notes) -> None:
    assert values.sample is not None
    _, gaps, loose_ends = lines.cells_between(_lines_in(values.sample))
    values.convert(lambda plane: lines.cells_between(_lines_in(plane)).labels)
    values.is_drawn = True
    where = " in its first plane" if len(values.image.shape) > 2 else ""
    if gaps:
        subject = f"Enclosed spaces{where} that were taken for gaps between cells"
        notes.append(Note("gaps_between_cells", subject, Level.REMARK, gaps))
    if loose_ends:
        subject = f"Lines that enclose no cell{where} (if an outline is broken, close it)"
        notes.append(Note("open_lines", subject, tally=loose_ends))


def _unused_number(image: LabelImage, background: int) -> int:
    """The first after the highest label."""
    planes = map(image.raw, image.places())
    number = 1 + max(int(plane[plane != background].max(initial=0)) for plane in planes)
    return number + (number == background)


def _background_in(values: Values, frame: int | None, notes: Notes) -> int:
    sample = values.sample
    assert sample is not None
    if values.colours is not None:
        return 0
    background = background_of(sample if frame is None else sample[1:-1, 1:-1])
    lowest = float(sample.min())
    if not background and lowest < 0 and not lowest % 1 and (sample == lowest).mean() > 0.3:
        background = int(lowest)  # of cells so crowded that it surrounds nothing
    if background:
        notes.warn(
            "background",
            f"The value {background} surrounds the objects, so it was taken for the background. "
            "If it is a cell, give background=0.",
        )
    return background


def _take_out_lines(
    values: Values, divider: int, background: int, how: ImageReading, notes: Notes
) -> None:
    """In a tissue the cells share them. Round separate cells they become background."""
    sample = values.sample
    assert sample is not None
    cells = np.unique(sample[(sample != divider) & (sample != background)])
    # Cells of one class are told apart by the lines alone.
    values.has_classes = len(cells) == 1 or (divider > 0 and sample.max() <= 3)
    is_tissue = divider == background or not (sample == background).any()
    is_shared = how.kind == "lines" or (is_tissue and not values.has_classes)
    values.is_drawn = is_shared and values.has_classes

    def convert(plane: np.ndarray) -> np.ndarray:
        if lines.is_framed(plane == divider):
            plane = lines.without_frame(plane)
        line = plane == divider
        if values.is_drawn:
            return lines.shared_out(ndimage.label(~line & (plane != background))[0], line)
        if is_shared:
            return lines.shared_out(plane, line, background)
        return np.where(line, np.min_scalar_type(background).type(background), plane)

    values.convert(convert)
    what = f"The value {divider}" if values.colours is None else "One colour"
    text = f"{what} forms thin lines round the cells, so they share its pixels."
    if not is_shared:
        text = (
            f"{what} forms thin lines round the cells, so its pixels belong to no cell. To give "
            "its pixels to the nearest cells, give kind=lines."
        )
    if how.kind != "lines":
        remedy = " If it is cells, give kind=labels." if divider > 0 else ""
        notes.warn("boundary_lines", text + remedy)


def _take_out_background(values: Values, background: int, notes: Notes) -> None:
    assert values.sample is not None
    objects = np.unique(values.sample[values.sample != background])
    if not objects.any():
        values.convert(lambda plane: (plane != background).astype(np.uint8))
        return
    values.has_classes |= len(objects) == 1
    if 0 in objects or (background < 0 and len(values.image.shape) > 2):
        zero = values.zero_became = _unused_number(values.image, background)
        notes.offer(
            "zero_is_a_label",
            f"The background is {background}, so 0 is an object too. It got the number {zero}.",
        )
        values.convert(
            lambda plane: np.where(plane == 0, np.min_scalar_type(zero).type(zero), plane)
        )
    values.convert(lambda plane: np.where(plane == background, 0, plane))


def _as_whole_numbers(values: Values, how: ImageReading, notes: Notes) -> int | None:
    """Undo scaling and smoothing. Returns what the background that was given has become."""
    sample = values.sample
    assert sample is not None
    if sample.dtype.kind == "b":
        values.convert(lambda plane: plane.astype(np.uint8))
    elif sample.dtype.kind == "f" and (scale := _scale_of(values.image, sample)):
        notes.warn(
            "scaled_labels",
            f"Its values lie between 0 and 1, and were multiplied by {scale} for labels.",
        )
        values.convert(lambda plane: np.rint(plane * float(scale)))
    elif how.kind in ("auto", "mask") and (threshold := _soft_threshold(sample)):
        notes.warn(
            "soft_mask",
            f"It is a mask with soft edges or JPEG noise, so it was cut at the grey {threshold:g}. "
            "If its values are labels, give kind=labels.",
        )
        values.convert(lambda plane: 255 * (plane > threshold))
        return how.background and 255 * (how.background > threshold)
    return how.background


def _is_drawn(sample: np.ndarray, how: ImageReading, notes: Notes) -> bool:
    """Whether the cells have no values, and are only the spaces between lines."""
    pair = _two_values(sample)
    if how.kind == "lines":
        return pair is not None or divider_of(sample, None) is None
    if how.kind != "auto" or pair is None or not lines.is_drawing(sample == pair[0]):
        return False
    notes.warn(
        "lines",
        "It shows thin lines, as a skeleton of junctions or a drawing of outlines does. The spaces "
        "that they enclose were read as cells, and share the lines' pixels. To read it as an "
        "ordinary mask, give kind=mask.",
    )
    return True


def _divider_in(
    sample: np.ndarray, frame: int | None, background: int, how: ImageReading
) -> int | None:
    if how.kind == "lines":
        return divider_of(sample, None)
    if how.kind != "auto" and sample.min() >= 0:
        return None
    if frame == background:
        # Separate cells that lie close together have a margin too, and no border cuts them.
        is_tissue = how.background is None and lines.mean_width(sample == frame) < 1.5
        frame = frame if is_tissue else None
    divider = divider_of(sample, background) if frame is None else frame
    return divider if how.kind == "auto" or (divider or 0) < 0 else None


def _of_planes(image: LabelImage, is_coloured: bool, how: ImageReading, notes: Notes) -> Values:
    """`image` may be tiles, in which lines are not looked for, as they enclose only parts."""
    are_tiles, colours = image.ragged and len(image.shape) > 3, None
    if is_coloured:
        image, colours = from_colours(image, how, notes)
    values = Values(image, image.first_with_contrast(), colours)
    if values.sample is None or not np.isfinite(values.sample).all():
        return values
    background = 0 if colours is not None else _as_whole_numbers(values, how, notes)
    sample = values.sample
    if not are_tiles and _is_drawn(sample, how, notes):
        _take_enclosed(values, notes)
        return values

    frame = None if are_tiles else frame_value(sample)
    if background is None:
        background = _background_in(values, frame, notes)
    divider = _divider_in(sample, frame, background, how)
    if divider is not None:
        _take_out_lines(values, divider, background, how, notes)
    if background and not values.is_drawn:
        _take_out_background(values, background, notes)
    return values


def _of_whole_slide(arranged: Arranged, how: ImageReading, notes: Notes) -> Values:
    """The slide is held whole while its tiles are read."""
    if (size := prod(arranged.image.shape[-2:])) > MOST_LINE_PIXELS:
        raise InputError(
            f"It has {size:,} pixels in a plane, and lines can be read in up to "
            f"{MOST_LINE_PIXELS:,}. Cut it into parts."
        )
    values = _of_planes(arranged.image, arranged.coloured, how, notes)
    plane: Callable[[Place], np.ndarray] = lru_cache(maxsize=1)(values.image.raw)
    held = Planes(values.image.shape, lambda place, box: plane(place)[box])
    return replace(values, image=as_tiles(held))


def as_labels(arranged: Arranged, how: ImageReading, notes: Notes) -> Values:
    """The image as whole numbers on a background of 0, with a note on each thing assumed.

    A slide comes `as_tiles`.
    """
    if how.kind == "lines" and is_slide(arranged.image.shape):
        return _of_whole_slide(arranged, how, notes)
    image = as_tiles(arranged.image)
    if image is not arranged.image and how.background is None:
        how = replace(how, background=0 if _has_empty_corners(arranged.image) else None)
    return _of_planes(image, arranged.coloured, how, notes)
