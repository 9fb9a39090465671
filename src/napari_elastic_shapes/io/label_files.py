"""Label images in TIFF, PNG and NPY files."""

import logging
import operator
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError
from ..outlines.extract import extract
from ..outlines.findings import Findings
from ..progress import Progress, silent
from . import limits
from .atomic import replacing
from .polygons import Reading

SUFFIXES = (".tif", ".tiff", ".png", ".npy")
COLOUR = "It is a colour (RGB) image. Export the labels themselves, as one channel of numbers."

PICKLE = (
    "It is a pickle, like Cellpose's _seg.npy, and opening one can run any code. Export the masks "
    "instead: in Cellpose, File > Save masks as PNG/tif, or --save_png or --save_tif."
)
DAMAGE = re.compile("invalid|corrupt|missing|failed to|expected|truncat", re.IGNORECASE)
MICRONS = dict.fromkeys(
    ["µm", "\N{GREEK SMALL LETTER MU}m", "\\u00B5m", "um", "micron", "microns", "micrometer"], 1.0
)
MICRONS |= {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
NO_UNIT = "pixel"  # OME's name for lengths whose unit is not known


class Opened(NamedTuple):
    labels: Any
    spacing: tuple[float, float] | None
    unit: str
    notes: list[str]


def _grey(pixels: np.ndarray) -> np.ndarray:
    """The one channel of an image whose last axis holds equal colours, and perhaps alpha."""
    colours = pixels[..., :3] if pixels.shape[-1] > 2 else pixels[..., :1]
    if (colours != colours[..., :1]).any():
        raise InputError(COLOUR)
    return colours[..., 0]


@contextmanager
def _strict_tifffile() -> Iterator[None]:
    """tifffile only logs that a file lacks pages, and returns the others."""
    logger, thread = logging.getLogger("tifffile"), threading.get_ident()
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if record.thread == thread and DAMAGE.search(message):
            complaints.append(message)
        return record.thread != thread

    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if complaints:
        raise ValueError(complaints[0])


def _pixel_size(tiff: Any) -> tuple[tuple[float, float] | None, str]:
    """(row, column) size and its unit. Dots per inch are about printing, and are ignored."""
    page = tiff.series[0].keyframe
    if tiff.is_ome:
        pixels = next(
            e for e in ElementTree.fromstring(tiff.ome_metadata).iter() if e.tag.endswith("Pixels")
        )
        sizes = [float(pixels.get(f"PhysicalSize{axis}", "nan")) for axis in "YX"]
        units = [pixels.get(f"PhysicalSize{axis}Unit", "µm") for axis in "YX"]
    else:
        sizes = [1 / dots if dots else np.nan for dots in page.resolution[::-1]]
        unit = (tiff.imagej_metadata or {}).get("unit") or {3: "cm"}.get(page.resolutionunit, "")
        units = [str(unit)] * 2
    if tiff.is_ome and set(units) == {NO_UNIT} and all(size > 0 for size in sizes):
        return (sizes[0], sizes[1]), ""
    if not all(size > 0 for size in sizes) or (sizes[0] == sizes[1] and units[0] not in MICRONS):
        return None, ""
    if not set(units) <= set(MICRONS):  # still, the pixels are not square
        return (sizes[0] / sizes[1], 1.0), ""
    return (sizes[0] * MICRONS[units[0]], sizes[1] * MICRONS[units[1]]), "µm"


def _tiff(path: Path) -> Opened:
    import tifffile

    with _strict_tifffile(), tifffile.TiffFile(path) as tiff:
        first, *others = tiff.series
        limits.check(first.keyframe.size, limits.PLANE_PIXELS, "pixels in a plane")
        limits.check(first.nbytes * len(tiff.series), limits.IMAGE_BYTES, "bytes when decoded")
        for page in (page for series in tiff.series for page in series.pages):
            if page is None:
                raise ValueError("some of its planes are missing")
            ends = map(operator.add, page.dataoffsets, page.databytecounts)
            if page.parent is tiff and max(ends) > tiff.filehandle.size:
                raise ValueError("its pixels end early")
        labels, axes = first.asarray(out="memmap" if first.nbytes > 2**30 else None), first.axes
        notes = []
        if others and all(series.shape == first.shape for series in others):
            labels, axes = np.stack([labels, *(each.asarray() for each in others)]), f"T{axes}"
        elif others:
            notes.append(
                f"It holds {len(others) + 1} images of different sizes; the first was read."
            )
        if axes.endswith("S"):
            labels, axes = _grey(labels), axes[:-1]
        if "C" in axes:
            notes.append(f"Its axes are {axes}, and each channel was read as a plane of labels.")
        order = sorted(range(len(axes)), key=lambda at: {"T": 0, "Y": 2, "X": 3}.get(axes[at], 1))
        return Opened(labels.transpose(order), *_pixel_size(tiff), notes)


def _png(path: Path) -> Opened:
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(path) as image:  # not Image.open, whose size limit a slide scan exceeds
        limits.check(image.width * image.height, limits.PLANE_PIXELS, "pixels in a plane")
        pixels = np.asarray(image)  # of a palette image, the indices
    return Opened(_grey(pixels) if pixels.ndim == 3 else pixels, None, "", [])


def _npy(path: Path) -> Opened:
    with path.open("rb") as stream:
        header = stream.read(256).split(b"\n")[0]
    if path.name.lower().endswith("_seg.npy") or b"'|O'" in header or header[:1] == b"\x80":
        raise InputError(PICKLE)
    return Opened(np.lib.format.open_memmap(path, "r"), None, "", [])


def open_labels(path: Path) -> Opened:
    return {".png": _png, ".npy": _npy}.get(path.suffix.lower(), _tiff)(path)


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    """The objects of a label image. The user's spacing overrides the file's own pixel size."""
    opened = open_labels(path)
    spacing = opened.spacing if reading.spacing is None else reading.spacing
    findings = extract(opened.labels, spacing, reading.extraction, progress)
    findings.notes += opened.notes
    if reading.spacing is None and opened.unit:
        findings.unit = opened.unit
        for found in findings.outlined:
            found.row["unit"] = opened.unit
    return findings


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
