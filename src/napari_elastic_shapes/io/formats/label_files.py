"""Label images in TIFF, PNG, BMP, JPEG and NPY files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...disk.writing import replacing
from ...errors import InputError, NotLabels
from ...notes import Notes
from ...outlines.axes import UNKNOWN
from ...outlines.extract import extract
from ...outlines.findings import Findings
from ...outlines.label_image import Box
from ...outlines.tiles import is_slide, tile_box, tile_counts
from ...progress import Progress, silent
from ..polygons import Reading, Shape
from . import overlays
from .calibration import MICRONS, NO_UNIT, UNIT
from .collecting import collect
from .filled_cells import flag_filled
from .image_files import Opened, open_images

WRITTEN_TILE = 512  # pixels


def holds_outlines(array: np.ndarray) -> bool:
    """Whether an array is (outlines, points, 2), and no image with two channels."""
    if array.ndim not in (2, 3) or array.shape[-1] != 2 or array.shape[-2] < 3 or not array.size:
        return False
    first = np.asarray(array[:: max(1, len(array) // 20)] if array.ndim == 3 else array)
    moves = (np.diff(first, axis=-2) != 0).any(axis=-1)
    return bool(moves.mean() > 0.8)


def outlines_in(arrays: Iterable[np.ndarray], reading: Reading) -> Findings:
    shapes = []
    for array in arrays:
        if array.ndim not in (2, 3) or array.shape[-1] != 2:
            raise InputError(f"It has shape {array.shape}. Outlines need (outlines, points, 2).")
        rings = np.array(array, float).reshape(-1, *array.shape[-2:])
        shapes += [Shape([ring[~np.isnan(ring).all(axis=1)]], {}) for ring in rings]
    notes = Notes()
    notes.remark("outline_array", "It was read as outlines, with each point as row and column.")
    return collect(shapes, reading, "array of outlines", notes)


def findings_of(opened: Opened, reading: Reading, progress: Progress = silent) -> Findings:
    """The objects of an image. The user's spacing overrides the file's own pixel size."""
    own_spacing, unit = opened.pixel_size
    spacing = own_spacing if reading.spacing is None else reading.spacing
    findings = extract(
        opened.pixels, spacing, reading.extraction, reading.how, opened.axes, progress
    )
    findings.interval, findings.z_step = opened.interval, opened.z_step
    findings.members = list(opened.members)
    flag_filled(findings, opened.filled)
    if reading.spacing is None and unit:
        findings.unit = unit
        for found in findings.outlined:
            found.row["unit"] = unit
    return findings


def _read_images(path: Path, reading: Reading, progress: Progress) -> Findings:
    whole = Findings()
    images = open_images(path, whole.notes)
    if path.suffix.lower() == ".npy":
        array, how = images[""].pixels, reading.how
        if how.kind == "outlines" or (
            how.kind == "auto" and not how.axes and holds_outlines(array)
        ):
            return outlines_in([array], reading)
    whole.parts = {name: findings_of(image, reading, progress) for name, image in images.items()}
    return whole


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    if path.suffix.lower() not in (".tif", ".tiff"):
        return _read_images(path, reading, progress)
    if reading.how.kind == "outlines":
        return overlays.read(path, reading)
    try:
        findings = _read_images(path, reading, progress)
    except NotLabels:
        if reading.how.kind != "auto" or not overlays.count_areas(path):
            raise
        return overlays.read(path, reading)
    if reading.how.kind == "auto" and overlays.count_areas(path):
        findings.notes.offer(
            "unused_overlay",
            "Its pixels were read, but the ROIs in its overlay were not. To read those, give "
            "kind=outlines.",
        )
    return findings


def written_boxes(shape: tuple[int, ...]) -> list[Box]:
    """The parts of a plane as they are written: the whole, or a slide's tiles in order."""
    side = WRITTEN_TILE if is_slide(shape) else max(*shape[-2:], 1)
    return [
        tile_box(row, column, shape, side) for row, column in np.ndindex(tile_counts(shape, side))
    ]


def write_labels(
    path: Path,
    planes: Iterable[np.ndarray],
    shape: tuple[int, ...],
    dtype: np.dtype,
    spacing: tuple[float, float],
    unit: str,
    interval: float | None = None,
    description: str = "",
    leading: str = "",
    z_step: float | None = None,
) -> None:
    """Write a label image as OME-TIFF with its pixel size. `planes` are its `written_boxes`.

    `leading` has a letter for each leading axis. Without it, they are time and then z.
    """
    import tifffile

    metadata: dict[str, Any] = {}
    leading = leading or "TZ"[: len(shape) - 2]
    is_named = len(leading) == len(shape) - 2 and UNKNOWN not in leading[1:]
    is_ome = dtype.itemsize <= 4 and is_named  # OME knows no more
    if is_named:
        metadata["axes"] = leading + "YX"
    if is_ome:
        if z_step and "Z" in leading:
            metadata |= {"PhysicalSizeZ": z_step, "PhysicalSizeZUnit": UNIT}
        for axis, size in zip("YX", spacing, strict=True):
            metadata[f"PhysicalSize{axis}"] = size
            metadata[f"PhysicalSize{axis}Unit"] = unit if unit in MICRONS else NO_UNIT
        if interval and "T" in leading:
            metadata |= {"TimeIncrement": interval, "TimeIncrementUnit": "s"}
    if description:
        metadata["Description"] = description
    # Programs that know nothing of OME read the same from the resolution.
    per_unit = 1e4 / MICRONS[unit] if unit in MICRONS else 1
    with replacing(path) as scratch:
        tifffile.imwrite(
            scratch,
            iter(planes),
            shape=shape,
            dtype=dtype,
            photometric="minisblack",
            compression="zlib",
            tile=(WRITTEN_TILE, WRITTEN_TILE) if is_slide(shape) else None,
            bigtiff=is_slide(shape),
            buffersize=2**25,
            ome=is_ome,
            metadata=metadata,
            resolution=(per_unit / spacing[1], per_unit / spacing[0]),
            resolutionunit="centimeter" if unit in MICRONS else "none",
        )
