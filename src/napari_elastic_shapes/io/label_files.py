"""Label images in TIFF, PNG and NPY files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..outlines.collection import Findings
from ..outlines.extract import extract
from ..progress import Progress, silent
from ..settings import Extraction
from . import limits

SUFFIXES = (".tif", ".tiff", ".png", ".npy")
COLOUR = "It is a colour (RGB) image. Export the labels themselves, as one channel of numbers."

Opened = tuple[Any, tuple[float, float] | None, list[str]]  # labels, pixel size, notes


@contextmanager
def _tiff(path: Path) -> Iterator[Opened]:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        series = tiff.series[0]
        if "S" in series.axes and series.keyframe.photometric == tifffile.PHOTOMETRIC.RGB:
            raise InputError(COLOUR)
        limits.check(series.keyframe.size, limits.PLANE_PIXELS, "pixels in a plane")
        yield series.asarray(), None, []


@contextmanager
def _png(path: Path) -> Iterator[Opened]:
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(path) as image:  # not Image.open, whose size limit a slide scan exceeds
        limits.check(image.width * image.height, limits.PLANE_PIXELS, "pixels in a plane")
        pixels = np.asarray(image)  # of a palette image, the indices
    if pixels.ndim == 3:
        colours = pixels[..., :3] if pixels.shape[-1] > 2 else pixels[..., :1]
        if (colours != colours[..., :1]).any():
            raise InputError(COLOUR)
        pixels = colours[..., 0]
    yield pixels, None, []


def read_labels(
    path: Path, spacing: Any, settings: Extraction, progress: Progress = silent
) -> Findings:
    """The outlines in a label image. `spacing` overrides the file's own pixel size."""
    opener = {".png": _png}.get(path.suffix.lower(), _tiff)
    with opener(path) as (labels, own_spacing, notes):
        found = extract(labels, own_spacing if spacing is None else spacing, settings, progress)
    found.notes += notes
    return found
