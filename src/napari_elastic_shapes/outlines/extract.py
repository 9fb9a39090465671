"""From a label image to outlines."""

import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy import ndimage
from skimage.measure import find_contours

from ..curves.kernels.staircase import smooth_trace
from ..curves.polygon import to_complex, to_points
from ..errors import InputError, OutlineError
from ..progress import Progress, silent
from ..settings import Extraction, takes_extraction
from .collection import Findings, Outline, Outlines
from .label_image import Box, LabelImage, objects, split_mask

MASK_NOTE = (
    "The image is a binary mask, so its connected objects were numbered from 1. "
    "Cells that touch count as one."
)
FOUR_WAYS = ndimage.generate_binary_structure(2, 1)


def checked_spacing(spacing: Any, dimensions: int = 2) -> tuple[float, float]:
    """(row, column) pixel size from one number, two, or one for each of `dimensions` axes."""
    try:
        sizes = np.atleast_1d(np.asarray(1.0 if spacing is None else spacing, float))
    except (TypeError, ValueError):
        sizes = np.array([np.nan])
    if (
        sizes.shape not in {(1,), (2,), (dimensions,)}
        or not (np.isfinite(sizes) & (sizes > 0)).all()
    ):
        raise InputError(f"spacing is {spacing!r}. Give two positive pixel sizes: (row, column).")
    return float(sizes[-2:][0]), float(sizes[-1])


def smoothed(trace: np.ndarray, settings: Extraction) -> np.ndarray:
    """An outline in pixels, from the midpoints of its pixels' edges."""
    if settings.pixel_smoothing == 0:
        return trace.copy()
    return to_points(smooth_trace(to_complex(trace), settings.pixel_smoothing))


def _has_diagonals(mask: np.ndarray) -> bool:
    """Whether any 2 x 2 block is a chequer: a quick test that spares most cells a labelling."""
    across = mask[:, 1:] != mask[:, :-1]
    return bool((across[1:] & across[:-1] & (mask[1:, 1:] != mask[:-1, 1:])).any())


def trace_object(
    label: int, box: Box, mask: np.ndarray, shape: tuple[int, ...], settings: Extraction
) -> tuple[np.ndarray, dict[str, bool]]:
    """The outer boundary of an object's largest piece, in pixels, and its quality flags."""
    padded = np.zeros((mask.shape[0] + 2, mask.shape[1] + 2))
    padded[1:-1, 1:-1] = mask
    contours = find_contours(padded, 0.5, fully_connected="high", positive_orientation="high")
    areas = [(c[:-1, 0] @ c[1:, 1] - c[1:, 0] @ c[:-1, 1]) / 2 for c in contours]
    pieces = sum(bool(area > 0) for area in areas)
    trace = contours[areas.index(max(areas))][:-1] + (box[0].start - 1, box[1].start - 1)  # noqa: RUF005

    name = f"Label {label}"
    if max(areas) + 0.5 < settings.min_area:
        reason = f"covers fewer than {settings.min_area} pixels"
        raise OutlineError(name, reason, "Lower min_area or remove it.")
    near_border = any(
        side.start == 0 or side.stop == size for side, size in zip(box, shape[-2:], strict=True)
    )
    on_border = near_border and bool(trace.min() < 0 or (trace.max(axis=0) + 1 > shape[-2:]).any())
    if on_border and not settings.keep_border:
        raise OutlineError(name, "cut by the image border", "Set keep_border to keep it.")
    return trace, {
        "on_border": on_border,
        "fragmented": pieces > 1,
        "has_holes": pieces < len(areas),
        "corner_joined": _has_diagonals(mask) and ndimage.label(mask, FOUR_WAYS)[1] > pieces,
    }


def extract(
    labels: Any, spacing: Any, settings: Extraction, progress: Progress = silent
) -> Findings:
    """`extract_outlines`, with progress."""
    image = LabelImage(labels)
    spacing = checked_spacing(spacing, len(image.shape))
    is_mask = image.is_mask()
    found = Findings(notes=[MASK_NOTE] if is_mask else [])
    found.settings = {"spacing": spacing, **asdict(settings)}
    places = image.places()
    for done, place in enumerate(places):
        plane = image.plane(place)
        for label, box, mask in objects(split_mask(plane) if is_mask else plane):
            progress("Extracting outlines", done, len(places))
            identity = {"label": label} | image.identity(place)
            try:
                trace, flags = trace_object(label, box, mask, image.shape, settings)
            except OutlineError as error:
                found.skipped.append(identity | {"reason": error.reason})
            else:
                points = smoothed(trace, settings) * spacing
                found.outlines.append(
                    Outline(points, identity | flags, spacing, trace, settings.pixel_smoothing)
                )
    return found


@takes_extraction
def extract_outlines(labels: Any, spacing: Any = None, **keywords: Any) -> Outlines:
    """Trace the outline of each label in each plane of a label image.

    Args:
        labels: (rows, columns), or a stack of such planes, with 0 as background. It may be
            lazy (dask, zarr) or a pyramid. A binary mask is split into its connected
            objects, with a warning.
        spacing: (row, column) size of a pixel. Outlines are in these units.

    >>> labels = np.zeros((20, 20), int)
    >>> labels[4:14, 5:11] = 7
    >>> extract_outlines(labels).table[["label", "area"]].round()
       label  area
    0      7  60.0
    """
    outlines = Outlines(extract(labels, spacing, Extraction(**keywords)))
    for note in outlines.notes:
        warnings.warn(note, stacklevel=3)
    return outlines
