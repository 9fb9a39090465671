"""Label images in TIFF, PNG, BMP, JPEG and NPY files."""

import logging
import math
import operator
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...disk.writing import replacing
from ...errors import InputError
from ...notes import Notes
from ...outlines.extract import extract
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..polygons import Reading, Shape
from . import calibration
from .calibration import MICRONS, NO_UNIT, PixelSize
from .collecting import collect

SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".npy")
PICKLE = (
    "It is a pickle, like Cellpose's _seg.npy, and opening one can run any code. Export the masks "
    "instead: in Cellpose, File > Save masks as PNG/tif, or --save_png or --save_tif."
)
DAMAGE = re.compile("invalid|corrupt|missing|failed to|expected|truncat", re.IGNORECASE)
PRIVATE_TAG = re.compile(r"TiffTag (\d{5})")
FIRST_PRIVATE_TAG = 32768
JPEG_TINT = 16  # how far compression moves red, green and blue apart in a grey picture


class Opened(NamedTuple):
    """An image as its file has it. In `axes`, A is a picture's colours and alpha."""

    labels: Any
    axes: str = ""
    pixel_size: PixelSize = PixelSize()


@contextmanager
def _strict_tifffile() -> Iterator[None]:
    """tifffile only logs that a file lacks pages, and returns the others."""
    logger, thread = logging.getLogger("tifffile"), threading.get_ident()
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        tag = PRIVATE_TAG.search(message)
        is_private = tag is not None and int(tag[1]) >= FIRST_PRIVATE_TAG
        if record.thread == thread and DAMAGE.search(message) and not is_private:
            complaints.append(message)
        return record.thread != thread

    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if complaints:
        raise ValueError(complaints[0])


def _check_whole(tiff: Any) -> None:
    limits.check_image(
        max(series.keyframe.size for series in tiff.series),
        sum(series.nbytes for series in tiff.series),
    )
    for page in (page for series in tiff.series for page in series.pages):
        if page is None:
            raise ValueError("some of its planes are missing")
        ends = map(operator.add, page.dataoffsets, page.databytecounts)
        if page.parent is tiff and max(ends) > tiff.filehandle.size:
            raise ValueError("its pixels end early")


def _tiff(path: Path, notes: Notes) -> dict[str, Opened]:
    """Its images by name. One alone has no name."""
    import tifffile

    def opened(number: int) -> Opened:
        series = tiff.series[number]
        labels = series.asarray(out="memmap" if series.nbytes > 2**30 else None)
        axes = re.sub("[^TZCSYX]", "Q", series.axes)
        return Opened(labels, axes, calibration.of_tiff(tiff, number))

    with _strict_tifffile(), tifffile.TiffFile(path) as tiff:
        _check_whole(tiff)
        count = len(tiff.series)
        if tiff.is_ome and count > 1:
            return {f"series{number}": opened(number) for number in range(count)}
        first = opened(0)
        if count > 1 and all(series.shape == first.labels.shape for series in tiff.series):
            # A movie that was written page by page.
            frames = [first.labels, *(series.asarray() for series in tiff.series[1:])]
            return {"": Opened(np.stack(frames), f"T{first.axes}", first.pixel_size)}
        if count > 1:
            notes.warn(
                "first_image", f"It holds {count} images of different sizes; the first was read."
            )
        return {"": first}


def _picture(pixels: np.ndarray) -> Opened:
    return Opened(pixels, "YXA" if pixels.ndim == 3 else "YX")


def _png(path: Path) -> Opened:
    from PIL.PngImagePlugin import PngImageFile

    with path.open("rb") as stream:
        header = stream.read(26)
    with PngImageFile(path) as image:  # not Image.open, whose size limit a slide scan exceeds
        limits.check_image(image.width * image.height)
        depth, is_plain_grey = header[24], header[25] == 0
        if depth == 16 and not is_plain_grey:  # Pillow would keep only the upper 8 bits
            from imagecodecs import png_decode

            return _picture(png_decode(path.read_bytes()))
        if getattr(image, "n_frames", 1) > 1:
            raise InputError("It is an animated PNG. Save the frames as a TIFF stack.")
        pixels = np.asarray(image)  # of a palette image, the indices
    if depth in (2, 4) and is_plain_grey and not np.isin(pixels, (0, 255)).all():
        pixels = pixels // (255 // (2**depth - 1))  # Pillow has stretched them to 8 bits
    return _picture(pixels)


def _bmp_or_jpeg(path: Path) -> Opened:
    from PIL.BmpImagePlugin import BmpImageFile
    from PIL.JpegImagePlugin import JpegImageFile

    with (BmpImageFile if path.suffix.lower() == ".bmp" else JpegImageFile)(path) as image:
        limits.check_image(image.width * image.height)
        pixels = np.asarray(image)
        if image.format == "JPEG" and pixels.ndim == 3 and np.ptp(pixels, axis=2).max() < JPEG_TINT:
            pixels = np.asarray(image.convert("L"))
    return _picture(pixels)


def _npy(path: Path) -> Opened:
    with path.open("rb") as stream:
        header = stream.read(256).split(b"\n")[0]
    if path.name.lower().endswith("_seg.npy") or b"'|O'" in header or header[:1] == b"\x80":
        raise InputError(PICKLE)
    array = np.lib.format.open_memmap(path, "r")
    has_channels_last = array.ndim > 2 and array.shape[-1] <= 4
    limits.check_image(math.prod(array.shape[-3 if has_channels_last else -2 :]), array.nbytes)
    return Opened(array)


def _holds_outlines(array: np.ndarray) -> bool:
    """Whether an array is (outlines, points, 2), and no image with two channels."""
    if array.ndim not in (2, 3) or array.shape[-1] != 2 or array.shape[-2] < 3 or not array.size:
        return False
    first = np.asarray(array[:: max(1, len(array) // 20)] if array.ndim == 3 else array)
    moves = (np.diff(first, axis=-2) != 0).any(axis=-1)
    return bool(moves.mean() > 0.8)


def _outlines(array: np.ndarray, reading: Reading) -> Findings:
    if array.ndim not in (2, 3) or array.shape[-1] != 2:
        raise InputError(f"It has shape {array.shape}. Outlines need (outlines, points, 2).")
    rings = np.array(array, float).reshape(-1, *array.shape[-2:])
    shapes = [Shape([ring[~np.isnan(ring).all(axis=1)]], {}) for ring in rings]
    notes = Notes()
    notes.remark("outline_array", "It was read as outlines, with each point as row and column.")
    return collect(shapes, reading, "array of outlines", notes)


def findings_of(opened: Opened, reading: Reading, progress: Progress = silent) -> Findings:
    """The objects of an image. The user's spacing overrides the file's own pixel size."""
    own_spacing, unit = opened.pixel_size
    spacing = own_spacing if reading.spacing is None else reading.spacing
    findings = extract(
        opened.labels, spacing, reading.extraction, reading.how, opened.axes, progress
    )
    if reading.spacing is None and unit:
        findings.unit = unit
        for found in findings.outlined:
            found.row["unit"] = unit
    return findings


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    suffix, whole = path.suffix.lower(), Findings()
    if suffix in (".tif", ".tiff"):
        images = _tiff(path, whole.notes)
    else:
        images = {"": {".png": _png, ".npy": _npy}.get(suffix, _bmp_or_jpeg)(path)}
    if suffix == ".npy":
        array, how = images[""].labels, reading.how
        if how.kind == "outlines" or (
            how.kind == "auto" and not how.axes and _holds_outlines(array)
        ):
            return _outlines(array, reading)
    whole.parts = {name: findings_of(image, reading, progress) for name, image in images.items()}
    return whole


def write_labels(
    path: Path,
    planes: Iterable[np.ndarray],
    shape: tuple[int, ...],
    dtype: np.dtype,
    spacing: tuple[float, float],
    unit: str,
) -> None:
    """Write a label image as OME-TIFF with its pixel size, one plane at a time."""
    import tifffile

    metadata: dict[str, Any] = {}
    is_ome = dtype.itemsize <= 4 and len(shape) <= 4  # OME knows no more
    if is_ome:
        metadata["axes"] = "TZ"[: len(shape) - 2] + "YX"
        for axis, size in zip("YX", spacing, strict=True):
            metadata[f"PhysicalSize{axis}"] = size
            metadata[f"PhysicalSize{axis}Unit"] = unit if unit in MICRONS else NO_UNIT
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
            ome=is_ome,
            metadata=metadata,
            resolution=(per_unit / spacing[1], per_unit / spacing[0]),
            resolutionunit="centimeter" if unit in MICRONS else "none",
        )
