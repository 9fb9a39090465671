"""From a label image to outlines."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import NotLabels
from ..notes import Level, Note, warn_of
from ..progress import Progress, ProgressOption, reporting, silent
from ..public import public
from ..settings import Extraction, ImageReading
from ..workers.team import OnlyForClient, current_client, is_light, is_on_worker, shared_out
from ..workers.threads import in_chunks
from . import pieces, plausibility
from .axes import UNKNOWN, arrange, describe_planes
from .collection import Outlines
from .findings import Findings, Found, Scan
from .label_image import (
    LabelImage,
    Place,
    Planes,
    checked_plane,
    plane_identity,
    split_mask,
)
from .linking import linked
from .outline import UNSCALED, checked_spacing, sizes_of
from .pixels import Pixels, objects_in
from .region import AT_ONCE, Region, all_traced, outlines_of
from .tiles import as_tiles, is_slide, stitched
from .values import Values, as_labels
from .volumes import depth_axis, flattened

MASK_NOTE = Note(
    "binary_mask",
    "The image is a binary mask, so its connected objects were numbered from 1. Cells that touch "
    "count as one, unless a line separates them.",
)
CLASS_NOTE = Note(
    "class_mask",
    "Separate cells share a value, so the values were read as classes, and each connected object "
    "was numbered. Cells of one class that touch count as one. If a value is one cell in pieces, "
    "give kind=labels.",
)
LINK_NOTE = Note(
    "linked", "Objects were linked from plane to plane by their overlap.", Level.REMARK
)
EXTRACTING = "Extracting outlines"


def scan_planes(
    shape: tuple[int, ...],
    planes: Iterable[tuple[Place, np.ndarray]],
    known: Mapping[Pixels, Region] | None = None,
    progress: Progress = silent,
    trusted: bool = False,
) -> Scan:
    """Trace each object in some planes of an image. This is the only loop that does.

    An object with the pixels of a `known` region is that region, whatever its number. Planes
    that are `trusted` are not suspected of being a photograph.
    """
    total = int(np.prod(shape[:-2]))
    dtype, known = np.dtype(np.uint8), known or {}
    regions: dict[Place, dict[int, Region]] = {}
    for done, (place, raw) in enumerate(planes):
        plane = checked_plane(raw, trusted)
        dtype = np.promote_types(dtype, plane.dtype) if done else plane.dtype
        progress(EXTRACTING, done, total)
        objects = objects_in(plane)
        new = [pixels for pixels in objects.values() if pixels not in known]
        traced: dict[Pixels, Region] = {}
        for some in in_chunks(len(new), AT_ONCE):
            progress(EXTRACTING, done, total)
            traced |= zip(new[some], all_traced(new[some], plane.shape), strict=True)
        regions[place] = {label: traced.get(own) or known[own] for label, own in objects.items()}
    progress(EXTRACTING, total, total)
    return Scan(shape, dtype.name, regions)


def _scan_tile(read: Callable[[], np.ndarray], trusted: bool) -> Scan:
    return scan_planes((), [((), read())], trusted=trusted)


def _scan_on_cluster(tiles: LabelImage, progress: Progress, trusted: bool) -> Scan:
    """Each worker reads its own tile, unless the slide is held whole or cannot be opened again."""
    places, can_travel = tiles.places(), is_light(tiles.raw)
    readers = (
        partial(tiles.raw, place) if can_travel else partial(np.asarray, tiles.raw(place))
        for place in places
    )
    scans = []
    for scan in shared_out(partial(_scan_tile, trusted=trusted), readers, progress):
        scans.append(scan)
        progress(EXTRACTING, len(scans), len(places))
    planes = {place: scan.planes[()] for place, scan in zip(places, scans, strict=True)}
    return Scan(tiles.shape, np.result_type(*{scan.dtype for scan in scans}).name, planes)


def scan_image(
    image: LabelImage, known: Mapping[Pixels, Region] | None = None, progress: Progress = silent
) -> Scan:
    """Trace a whole image. The objects of a binary mask are numbered first, and linked."""
    tiles = as_tiles(image)
    is_mask = tiles.is_mask()
    planes = _planes_of(Planes.converted(tiles, split_mask) if is_mask else tiles)
    scan = scan_planes(tiles.shape, planes, known if tiles is image else None, progress)
    scan, _ = stitched(replace(scan, was_mask=is_mask), image.shape)
    if known and tiles is not image:
        same = {
            place: {label: known.get(each.pixels, each) for label, each in regions.items()}
            for place, regions in scan.planes.items()
        }
        scan = replace(scan, planes=same)
    return replace(linked(scan), was_mask=True) if is_mask else scan


def _planes_of(image: LabelImage) -> Iterator[tuple[Place, np.ndarray]]:
    return ((place, image.raw(place)) for place in image.places())


def _scan_values(
    values: Values,
    shape: tuple[int, ...],
    how: ImageReading,
    findings: Findings,
    progress: Progress,
) -> tuple[Scan, dict[Region, int]]:
    """The objects of an image of this shape, and the class of each if its values are classes."""
    image = values.image

    def scan_of(planes: LabelImage, trusted: bool) -> Scan:
        if is_slide(shape) and current_client() is not None:
            return _scan_on_cluster(planes, progress, trusted)
        return scan_planes(image.shape, _planes_of(planes), None, progress, trusted)

    if values.is_drawn:
        findings.kind = "lines"
        scan, _ = stitched(scan_of(image, True), shape)
        return replace(scan, was_mask=True), {}

    kind = "auto" if how.kind == "lines" else how.kind
    kind = "classes" if kind == "auto" and values.has_classes else kind
    if kind == "mask" or (kind == "auto" and image.is_mask()):
        findings.kind = "binary mask"
        if kind == "auto":
            findings.notes.append(MASK_NOTE)
        scan = scan_of(Planes.converted(image, split_mask), True)
        return stitched(replace(scan, was_mask=True), shape)

    findings.kind = "labels"
    if kind != "classes":
        scan = scan_of(image, trusted=kind == "labels")
        if kind == "labels" or not pieces.are_cells(scan, values.colours is not None):
            scan, _ = stitched(scan, shape)
            if kind == "labels" or not pieces.are_scattered(scan):
                return scan, {}
    if how.kind == "auto":
        findings.notes.append(CLASS_NOTE)
    findings.kind = "class mask"
    scan = scan_of(Planes.converted(image, pieces.split_classes), True)
    classes = pieces.classes_of(scan, image)
    classes |= {region: 0 for region, value in classes.items() if value == values.zero_became}
    return stitched(replace(scan, was_mask=True), shape, classes)


def _found(row: dict[str, Any], region: Region, settings: Extraction, linear: np.ndarray) -> Found:
    found = Found(row, None, region.why_skipped(settings), region)
    if not found.reason:
        found.outline = region.outline(settings.pixel_smoothing).transformed(linear)
        found.row |= region.flags
    return found


def extract(
    labels: Any,
    spacing: Any,
    settings: Extraction,
    how: ImageReading,
    stored_axes: str = "",
    progress: Progress = silent,
) -> Findings:
    """Each object of an image, with its outline or the reason that it has none."""
    findings = Findings()
    arranged = arrange(labels, stored_axes, how, findings.notes)
    findings.axes, findings.leading = arranged.stored_axes, arranged.leading
    spacing = checked_spacing(spacing, len(arranged.stored_axes))
    findings.settings = {"spacing": spacing, **asdict(settings)}
    shape = arranged.image.shape
    if is_slide(shape) and is_on_worker():
        raise OnlyForClient
    values = as_labels(arranged, how, findings.notes)
    try:
        scan, classes = _scan_values(values, shape, how, findings, progress)
    except NotLabels as error:
        remedy = (
            "If it is segmented, give kind=labels or kind=classes. If it shows lines between the "
            "cells, give kind=lines."
        )
        if UNKNOWN in arranged.leading:
            remedy = "If one of its planes is labels, give channel=0 or another number."
        raise NotLabels(f"{error} {remedy}" if how.kind == "auto" else error) from None

    rows: list[tuple[dict[str, Any], Region]] = []
    if how.volume != "planes" and (depth := depth_axis(arranged.leading)) is not None:
        rows = flattened(scan, depth, how.volume, classes)
    else:
        follows_time = arranged.leading[:1] not in ("", "C")
        if follows_time and (how.link == "yes" or (how.link == "auto" and scan.was_mask)):
            scan = linked(scan)
            findings.notes.append(LINK_NOTE)
        findings.scan = scan
        findings.notes += describe_planes(arranged.leading, scan.shape)
        for place, regions in scan.planes.items():
            identity = plane_identity(place, scan.shape[:-2]) | arranged.channel_of(place)
            for label, region in regions.items():
                of_class = {"class": classes[region]} if classes else {}
                rows.append(({"label": label} | identity | of_class, region))

    linear = UNSCALED if spacing == (1, 1) else np.diag(spacing)
    usable = (region for _, region in rows if not region.why_skipped(settings))
    outlines_of(usable, settings.pixel_smoothing)
    for row, region in rows:
        findings.objects.append(_found(row, region, settings, linear))
        findings.objects[-1].numbered_here = scan.was_mask or values.colours is not None
    sizes_of([found.outline for found in findings.objects if found.outline])
    if values.colours is not None and not scan.was_mask:
        findings.colours = dict(enumerate(values.colours.tolist(), start=1))

    def value_of(label: int) -> int | None:
        return None if scan.was_mask or values.colours is not None else label

    findings.notes += plausibility.describe(scan, how, settings, value_of)
    findings.notes += pieces.describe([region for _, region in rows], scan, how)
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
    **image_reading: Any,
) -> Outlines:
    """Trace the outline of each label in each plane of a label image.

    Parameters
    ----------
    labels : (..., rows, columns) array_like
        Whole numbers, with 0 as background. It may be lazy (dask, zarr), a pyramid, or a
        list of images, which become frames. A binary mask or a class mask is split into its
        connected objects, with a warning.
    spacing : float or (float, float), optional
        The height and width of a pixel. Outlines are in these units.
    {Extraction}
    {progress}
    {ImageReading}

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
    image_reading.setdefault("background", 0)
    how = ImageReading(**image_reading)
    with reporting(progress) as report:
        outlines = Outlines(extract(labels, spacing, settings, how, progress=report))
    warn_of(outlines.notes, stacklevel=3)
    return outlines
