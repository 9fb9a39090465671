"""What an image's values mean: colours, a white background, soft edges or scaled labels."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ..errors import NotLabels
from ..notes import Notes
from ..settings import ImageReading
from .axes import Arranged
from .background import background_of, boundary_value, surrounding_value
from .label_image import SEGMENT_FIRST, LabelImage, Planes, looks_like_intensities
from .pieces import SPECK
from .tiles import as_tiles

NEAR = 0.12  # of the range: how close to black or white a soft mask's flat parts stay
MOST_SCALED_LABELS = 65535


@dataclass
class Values:
    """An image whose background is 0.

    Attributes
    ----------
    renumbered : bool
        Whether its numbers are not the file's own.
    repeats_are_cells : bool
        Whether a value is likely to be used for several cells, as a colour is.
    has_classes : bool
        Whether its background was one of two classes.
    """

    image: LabelImage
    renumbered: bool = False
    repeats_are_cells: bool = False
    has_classes: bool = False


def _first_with_contrast(image: LabelImage) -> np.ndarray | None:
    for place in image.places():
        plane = image.raw(place)
        if plane.dtype.kind not in "biuf":
            return None
        if plane.size and (plane != plane[:1, :1]).any():
            return plane
    return None


def _split_alpha(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """The colours, and alpha if it is not the same everywhere."""
    if pixels.shape[-1] not in (2, 4):
        return pixels, None
    alpha = pixels[..., -1]
    return pixels[..., :-1], alpha if alpha.min() < alpha.max() else None


def _is_grey(colours: np.ndarray) -> bool:
    return bool((colours == colours[..., :1]).all())


def _grey(pixels: np.ndarray) -> np.ndarray:
    colours, alpha = _split_alpha(pixels)
    if not _is_grey(colours):
        raise NotLabels(f"Some planes are grey and some in colour (RGB). {SEGMENT_FIRST}")
    return colours[..., 0] if alpha is None else np.where(alpha > 0, colours[..., 0], 0)


def _packed(pixels: np.ndarray) -> np.ndarray:
    """One number for each colour. Black and whatever is transparent are 0."""
    colours, alpha = _split_alpha(pixels)
    if colours.dtype.kind == "f":
        colours = np.rint(np.nan_to_num(colours) * 65535)
    red, green, blue = np.moveaxis(colours.astype(np.int64), -1, 0)
    packed = red << 32 | green << 16 | blue
    return packed if alpha is None else np.where(alpha > 0, packed + 1, 0)


def _numbered_colours(image: LabelImage, sample: np.ndarray, how: ImageReading) -> LabelImage:
    packed = _packed(sample)
    ranks = np.unique(packed, return_inverse=True)[1].reshape(packed.shape)
    if how.kind != "labels" and looks_like_intensities(ranks):
        raise NotLabels(f"It is a colour (RGB) photograph, and not labels. {SEGMENT_FIRST}")
    backgrounds = [0, surrounding_value(packed)]
    colours = [np.unique(_packed(image.raw(place))) for place in image.places()]
    known = np.setdiff1d(np.concatenate(colours), backgrounds)

    def number(pixels: np.ndarray) -> np.ndarray:
        packed = _packed(pixels)
        numbers = np.searchsorted(known, packed).astype(np.uint32) + 1
        return np.where(np.isin(packed, backgrounds), 0, numbers)

    return Planes.converted(image, number)


def _from_colours(image: LabelImage, how: ImageReading, notes: Notes) -> Values:
    sample = _first_with_contrast(image)
    if sample is None:
        return Values(Planes.converted(image, lambda pixels: np.zeros(pixels.shape[:2], np.uint8)))
    colours, alpha = _split_alpha(sample)
    if alpha is not None:
        shown = colours[alpha > 0]
        if (shown == shown[0]).all():
            notes.warn("transparency", "Its cells show only in its transparency, so that was read.")
            return Values(Planes.converted(image, lambda pixels: pixels[..., -1]))
    if _is_grey(colours):
        return Values(Planes.converted(image, _grey))
    numbered = _numbered_colours(image, sample, how)
    notes.warn(
        "colours",
        "It is in colour (RGB), so each colour was read as a label, and numbered from 1. To read "
        "one of red, green and blue, give channel=0, 1 or 2.",
    )
    return Values(numbered, renumbered=True, repeats_are_cells=True)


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


def _without(background: int, dark_objects: bool, plane: np.ndarray) -> np.ndarray:
    if dark_objects:
        return (plane != background).astype(np.uint8)
    return np.where(plane == background, 0, plane)


def _has_empty_corners(image: LabelImage) -> bool:
    """Of a slide, whose one tile may show little of the background."""
    ends = slice(0, 1), slice(-1, None)
    corners = [image.raw(image.places()[0], box) for box in product(ends, ends)]
    return sum(not corner.any() for corner in corners) >= 2


def as_labels(arranged: Arranged, how: ImageReading, notes: Notes) -> Values:
    """The image as whole numbers on a background of 0, with a note on each thing assumed.

    A slide comes `as_tiles`.
    """
    values = Values(as_tiles(arranged.image))
    if values.image is not arranged.image and how.background is None:
        how = replace(how, background=0 if _has_empty_corners(arranged.image) else None)
    if arranged.coloured:
        values = _from_colours(values.image, how, notes)
    sample = None if values.renumbered else _first_with_contrast(values.image)
    if sample is None:
        return values

    background = how.background
    if sample.dtype.kind == "f" and (scale := _scale_of(values.image, sample)):
        notes.warn(
            "scaled_labels",
            f"Its values lie between 0 and 1, and were multiplied by {scale} for labels.",
        )
        values.image = Planes.converted(values.image, lambda plane: np.rint(plane * float(scale)))
        sample = np.rint(sample * float(scale))
    elif how.kind in ("auto", "mask") and (threshold := _soft_threshold(sample)):
        notes.warn(
            "soft_mask",
            f"It is a mask with soft edges or JPEG noise, so it was cut at the grey {threshold:g}. "
            "If its values are labels, give kind=labels.",
        )
        values.image = Planes.converted(values.image, lambda plane: 255 * (plane > threshold))
        sample = 255 * (sample > threshold)
        if background is not None:
            background = 255 * (background > threshold)

    if background is None:
        background = background_of(sample)
        if background:
            notes.warn(
                "background",
                f"The value {background} surrounds the objects, so it was taken for the "
                "background. If it is a cell, give background=0.",
            )
    if background:
        dark_objects = not sample[sample != background].any()
        values.image = Planes.converted(values.image, partial(_without, background, dark_objects))
        values.has_classes = not dark_objects and len(np.unique(sample)) == 2
    elif how.kind == "auto" and (boundary := boundary_value(sample)):
        notes.warn(
            "boundary_lines",
            f"The value {boundary} forms thin lines round the cells, so it was left out of them. "
            "To count it in, give kind=mask; to read it as cells, give kind=labels.",
        )
        values.image = Planes.converted(values.image, partial(_without, boundary, False))
        values.has_classes = int(sample.max()) <= 3
    return values
