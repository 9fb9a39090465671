"""Decoding TIFF, PNG, BMP, JPEG and NPY files, of labels and of raw images alike."""

import logging
import math
import operator
import re
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from ...errors import InputError
from ...notes import Notes
from ...outlines.label_image import Array
from ...outlines.tiles import is_slide
from .. import limits
from . import calibration, ome_sets
from .calibration import PixelSize
from .filled_cells import filled_in
from .tiff import open_tiff

SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg", ".npy")
PICKLE = (
    "It is a pickle, like Cellpose's _seg.npy, and opening one can run any code. Export the masks "
    "instead: in Cellpose, File > Save masks as PNG/tif, or --save_png or --save_tif."
)
DAMAGE = re.compile("invalid|corrupt|missing|failed to|expected|truncat", re.IGNORECASE)
PRIVATE_TAG = re.compile(r"TiffTag (\d{5})")
FIRST_PRIVATE_TAG = 32768
MOST_AT_ONCE = 2**28  # bytes
JPEG_TINT = 16  # how far compression moves red, green and blue apart in a grey picture


class Opened(NamedTuple):
    """An image as its file has it. In `axes`, A is a picture's colours and alpha."""

    pixels: Any
    axes: str = ""
    pixel_size: PixelSize = PixelSize()
    interval: float | None = None  # in seconds
    filled: frozenset[tuple[int, ...]] = frozenset()  # as from `filled_in`
    z_step: float | None = None  # in µm
    members: tuple[Path, ...] = ()  # other files that hold some of its planes


_complaints: ContextVar[list[str] | None] = ContextVar("complaints", default=None)


def _keep_complaint(record: logging.LogRecord) -> bool:
    """This filter stays, as one thread could not remove it safely while another is reading."""
    complaints, message = _complaints.get(), record.getMessage()
    tag = PRIVATE_TAG.search(message)
    is_private = tag is not None and int(tag[1]) >= FIRST_PRIVATE_TAG
    if complaints is not None and DAMAGE.search(message) and not is_private:
        complaints.append(message)
    return complaints is None


@contextmanager
def _strict_tifffile() -> Iterator[None]:
    """tifffile only logs that a file lacks pages, and returns the others."""
    logging.getLogger("tifffile").addFilter(_keep_complaint)
    complaints: list[str] = []
    token = _complaints.set(complaints)
    try:
        yield
    finally:
        _complaints.reset(token)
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


@dataclass(frozen=True)
class Mapped:
    """Uncompressed pixels in a file. A lasting map would keep all that was read in memory."""

    path: Path
    dtype: np.dtype
    shape: tuple[int, ...]
    offset: int
    is_fortran: bool = False

    def __getitem__(self, index: Any) -> np.ndarray:
        order: Literal["C", "F"] = "F" if self.is_fortran else "C"
        return np.array(
            np.memmap(self.path, self.dtype, "r", self.offset, self.shape, order)[index]
        )


class Tiled:
    """Compressed pixels in a TIFF. A worker that is sent this opens the file for itself."""

    def __init__(self, path: Path, number: int) -> None:
        import tifffile

        from .tiff_store import as_zarr

        own = tifffile.TiffFile(path)  # which stays open for as long as this is in use
        weakref.finalize(self, own.close)
        self._place = path, number
        self._pixels = cast(Array, as_zarr(own.series[number]))
        self.shape, self.dtype = self._pixels.shape, self._pixels.dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        return self._pixels[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return Tiled, self._place


def axes_of(series: Any) -> str:
    return re.sub("[^TZCSYX]", "Q", series.axes)


def tiff_pixels(tiff: Any, number: int) -> Array:
    """One of its images. A large one is read only as far as it is sliced."""
    series, path = tiff.series[number], Path(tiff.filehandle.path)
    page = series.keyframe
    if series.nbytes <= MOST_AT_ONCE and not is_slide((page.imagelength, page.imagewidth)):
        return series.asarray()
    if series.dataoffset is not None and not series.is_multifile:
        dtype = series.dtype.newbyteorder(tiff.byteorder)
        return Mapped(path, dtype, series.shape, series.dataoffset)
    return Tiled(path, number)


def _tiff(path: Path, notes: Notes) -> dict[str, Opened]:
    """Its images by name. One alone has no name."""

    def calibrated(pixels: Array, axes: str, number: int) -> Opened:
        interval = calibration.interval_of_tiff(tiff, number)
        size, filled = calibration.of_tiff(tiff, number), filled_in(tiff.pages.first.description)
        return Opened(
            pixels, axes, size, interval, filled, calibration.z_step_of_tiff(tiff, number)
        )

    def opened(number: int) -> Opened:
        return calibrated(tiff_pixels(tiff, number), axes_of(tiff.series[number]), number)

    def of_set(image: ome_sets.SetImage) -> Opened:
        if image.missing:
            text = "Their planes were left empty. For all the cells, copy the whole set."
            notes.warn("part_of_set", f"{image.describe_missing()} {text}")
        members = tuple(each for each in image.files if each not in (path, *image.missing))
        return calibrated(image, image.axes, image.number)._replace(members=members)

    with _strict_tifffile(), open_tiff(path) as tiff:
        if own := ome_sets.images_in(tiff, path):
            return {f"series{each.number}" if own[1:] else "": of_set(each) for each in own}
        _check_whole(tiff)
        count = len(tiff.series)
        if tiff.is_ome and count > 1:
            return {f"series{number}": opened(number) for number in range(count)}
        first = opened(0)
        if count > 1 and all(series.shape == first.pixels.shape for series in tiff.series):
            # A movie that was written page by page.
            frames = [first.pixels[...], *(series.asarray() for series in tiff.series[1:])]
            return {"": first._replace(pixels=np.stack(frames), axes=f"T{first.axes}")}
        if count > 1:
            notes.warn(
                "first_image", f"It holds {count} images of different sizes; the first was read."
            )
        return {"": first}


def _picture(pixels: np.ndarray) -> Opened:
    return Opened(pixels, "YXA" if pixels.ndim == 3 else "YX")


def read_png(path: Path) -> Opened:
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


def read_npy(path: Path) -> Opened:
    with path.open("rb") as stream:
        header = stream.read(256).split(b"\n")[0]
    if path.name.lower().endswith("_seg.npy") or b"'|O'" in header or header[:1] == b"\x80":
        raise InputError(PICKLE)
    array = np.lib.format.open_memmap(path, "r")
    has_channels_last = array.ndim > 2 and array.shape[-1] <= 4
    limits.check_image(math.prod(array.shape[-3 if has_channels_last else -2 :]), array.nbytes)
    if is_slide(array.shape[:-1] if has_channels_last else array.shape):
        return Opened(Mapped(path, array.dtype, array.shape, array.offset, np.isfortran(array)))
    return Opened(array)


def open_images(path: Path, notes: Notes) -> dict[str, Opened]:
    """A file's images by name. One alone has no name."""
    suffix = path.suffix.lower()
    if suffix in (".tif", ".tiff"):
        return _tiff(path, notes)
    return {"": {".png": read_png, ".npy": read_npy}.get(suffix, _bmp_or_jpeg)(path)}
