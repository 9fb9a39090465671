"""From a label image to outlines."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ..progress import Progress, ProgressOption, reporting, silent
from ..settings import Extraction, public
from .collection import Outlines
from .findings import Findings, Found, Scan
from .label_image import LabelImage, Place, checked_plane, objects, plane_identity, split_mask
from .outline import checked_spacing
from .region import Pixels, Region

MASK_NOTE = (
    "The image is a binary mask, so its connected objects were numbered from 1. "
    "Cells that touch count as one."
)
EXTRACTING = "Extracting outlines"


def scan_planes(
    shape: tuple[int, ...],
    planes: Iterable[tuple[Place, np.ndarray]],
    known: Mapping[Pixels, Region] | None = None,
    progress: Progress = silent,
) -> Scan:
    """Trace each object in some planes of an image. This is the only loop that does.

    An object with the pixels of a `known` region is that region, whatever its number.
    """
    total = int(np.prod(shape[:-2]))
    dtype = np.dtype(np.uint8)
    regions: dict[Place, dict[int, Region]] = {}
    for done, (place, raw) in enumerate(planes):
        plane = checked_plane(raw)
        dtype = np.promote_types(dtype, plane.dtype) if done else plane.dtype
        regions[place] = {}
        for label, box, mask in objects(plane):
            progress(EXTRACTING, done, total)
            pixels = Pixels.of(box[0].start, box[1].start, mask)
            region = known.get(pixels) if known else None
            regions[place][label] = region or Region.traced(pixels, plane.shape)
    progress(EXTRACTING, total, total)
    return Scan(shape, dtype.name, regions)


def scan_image(
    image: LabelImage, known: Mapping[Pixels, Region] | None = None, progress: Progress = silent
) -> Scan:
    """Trace a whole image. The objects of a binary mask are numbered first."""
    if not image.is_mask():
        planes = ((place, image.raw(place)) for place in image.places())
        return scan_planes(image.shape, planes, known, progress)
    planes = ((place, split_mask(image.raw(place))) for place in image.places())
    scan = scan_planes(image.shape, planes, known, progress)
    return Scan(scan.shape, scan.dtype, scan.planes, was_mask=True)


def extract(
    labels: Any, spacing: Any, settings: Extraction, progress: Progress = silent
) -> Findings:
    """Each object of a label image, with its outline or the reason that it has none."""
    image = LabelImage(labels)
    spacing = checked_spacing(spacing, len(image.shape))
    linear = np.diag(spacing)
    scan = scan_image(image, progress=progress)
    findings = Findings(settings={"spacing": spacing, **asdict(settings)}, scan=scan)
    if scan.was_mask:
        findings.notes.append(MASK_NOTE)
    for place, regions in scan.planes.items():
        identity = plane_identity(place, scan.shape[:-2])
        for label, region in regions.items():
            found = Found({"label": label} | identity, None, region.why_skipped(settings), region)
            if not found.reason:
                found.outline = region.outline(settings.pixel_smoothing).transformed(linear)
                found.row |= region.flags
            findings.objects.append(found)
    return findings


@public
def extract_outlines(
    labels: Any,
    spacing: Any = None,
    *,
    pixel_smoothing: float = Extraction.pixel_smoothing,
    min_area: int = Extraction.min_area,
    keep_border: bool = Extraction.keep_border,
    progress: ProgressOption = None,
) -> Outlines:
    """Trace the outline of each label in each plane of a label image.

    Parameters
    ----------
    labels : (..., rows, columns) array_like
        Whole numbers, with 0 as background. It may be lazy (dask, zarr), a pyramid, or a
        list of images, which become frames. A binary mask is split into its connected
        objects, with a warning.
    spacing : float or (float, float), optional
        The height and width of a pixel. Outlines are in these units.
    {Extraction}
    {progress}

    Returns
    -------
    Outlines
        In order of plane and label. Objects that give no outline are listed in `.skipped`.

    Examples
    --------
    >>> labels = np.zeros((20, 20), int)
    >>> labels[4:14, 5:11] = 7
    >>> extract_outlines(labels).table[["label", "area"]].round()
       label  area
    0      7  60.0
    """
    settings = Extraction(
        pixel_smoothing=pixel_smoothing, min_area=min_area, keep_border=keep_border
    )
    with reporting(progress) as report:
        outlines = Outlines(extract(labels, spacing, settings, report))
    for note in outlines.notes:
        warnings.warn(note, stacklevel=3)
    return outlines
