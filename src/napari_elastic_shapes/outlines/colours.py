"""Pictures in colour, or with transparency, as images of one number a pixel."""

import numpy as np

from ..errors import NotLabels
from ..notes import Notes
from ..settings import ImageReading
from .background import frame_value, surrounding_value
from .label_image import SEGMENT_FIRST, LabelImage, Planes, looks_like_intensities

PHOTOGRAPH = f"It is a colour (RGB) photograph, and not labels. {SEGMENT_FIRST}"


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


def _is_photograph(packed: np.ndarray) -> bool:
    """Where a photograph is overexposed it is flat, but most of its colours are still rare."""
    _, ranks, counts = np.unique(packed, return_inverse=True, return_counts=True)
    is_grainy = np.count_nonzero(counts <= 4) > max(100, len(counts) / 2)
    return bool(is_grainy or looks_like_intensities(ranks.reshape(packed.shape)))


def _cut_at_middle(image: LabelImage, sample: np.ndarray, notes: Notes) -> LabelImage:
    """A mask of what differs from the colour round the picture by half as much as anything does."""
    colours = _split_alpha(sample)[0]
    ground = np.median(colours[[0, -1]], axis=(0, 1))

    def contrast(pixels: np.ndarray) -> np.ndarray:
        return np.abs(pixels[..., : len(ground)] - ground).max(axis=-1)

    middle = contrast(sample).max() / 2
    notes.warn(
        "cut_photograph",
        "It is a colour photograph, so it was cut halfway between the background and the colour "
        "that differs most. Look at the outlines.",
    )
    return Planes.converted(image, lambda pixels: (contrast(pixels) > middle).astype(np.uint8))


def _numbered(image: LabelImage, sample: np.ndarray) -> tuple[LabelImage, np.ndarray]:
    packed = _packed(sample)
    backgrounds = [0] if frame_value(packed) else [0, surrounding_value(packed)]
    colours = [np.unique(_packed(image.raw(place))) for place in image.places()]
    known = np.setdiff1d(np.concatenate(colours), backgrounds)

    def number(pixels: np.ndarray) -> np.ndarray:
        packed = _packed(pixels)
        numbers = np.searchsorted(known, packed).astype(np.uint32) + 1
        return np.where(np.isin(packed, backgrounds), 0, numbers)

    return Planes.converted(image, number), known


def from_colours(
    image: LabelImage, how: ImageReading, notes: Notes
) -> tuple[LabelImage, np.ndarray | None]:
    """The image and, if its numbers stand for colours, the code of each from number 1 on."""
    sample = image.first_with_contrast()
    if sample is None:
        return Planes.converted(image, lambda pixels: np.zeros(pixels.shape[:2], np.uint8)), None
    colours, alpha = _split_alpha(sample)
    if alpha is not None:
        shown = colours[alpha > 0]
        if (shown == shown[0]).all():
            notes.warn("transparency", "Its cells show only in its transparency, so that was read.")
            return Planes.converted(image, lambda pixels: pixels[..., -1]), None
    if _is_grey(colours):
        return Planes.converted(image, _grey), None
    if how.kind != "labels" and _is_photograph(_packed(sample)):
        if how.kind in ("mask", "lines"):
            return _cut_at_middle(image, sample, notes), None
        raise NotLabels(
            f"{PHOTOGRAPH} If it shows objects on a plain background, give kind=mask. If it shows "
            "lines between the cells, give kind=lines."
        )
    notes.warn(
        "colours",
        "It is in colour (RGB), so each colour was read as a label, and numbered from 1. To read "
        "one of red, green and blue, give channel=0, 1 or 2.",
    )
    return _numbered(image, sample)
