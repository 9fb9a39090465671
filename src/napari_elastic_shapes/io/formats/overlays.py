"""The ROIs that ImageJ saves within a TIFF, in its overlay or as its selection."""

from pathlib import Path
from typing import Any

from ...errors import NoOutlines
from ...notes import Notes
from ...outlines.findings import Findings
from .. import limits
from ..polygons import Reading, Shape
from . import calibration
from .collecting import collect
from .imagej import shape_of
from .tiff import open_tiff

KIND = "TIFF overlay"
BARS = "|SB|", "|CB|"  # ImageJ's names for the parts of a scale bar and of a calibration bar


def _shapes(tiff: Any, key: str, notes: Notes) -> list[Shape]:
    stored = (tiff.imagej_metadata or {}).get(key, [])
    contents = stored if isinstance(stored, list | tuple) else [stored]
    limits.check(len(contents), limits.ZIP_ENTRIES, "ROIs")
    shapes = []
    for content in contents:
        limits.check(len(content), limits.ROI_BYTES, "bytes in one ROI", "Simplify it.")
        shape = shape_of(bytes(content), "", notes)
        if not shape.row["name"]:
            del shape.row["name"]
        if shape.row.get("name") not in BARS:
            shapes.append(shape)
    return shapes


def count_areas(path: Path) -> int:

    with open_tiff(path) as tiff:
        return sum(not shape.problem for shape in _shapes(tiff, "Overlays", Notes()))


def read(path: Path, reading: Reading) -> Findings:
    """The TIFF itself is their raw image."""

    notes = Notes()
    with open_tiff(path) as tiff:
        shapes = _shapes(tiff, "Overlays", notes) or _shapes(tiff, "ROI", notes)
        if not shapes:
            raise NoOutlines("It has no overlay of ROIs. To read its pixels, give kind=auto.")
        spacing, unit = calibration.of_tiff(tiff, 0)
        interval, page = calibration.interval_of_tiff(tiff, 0), tiff.pages.first
        size = page.imagelength, page.imagewidth
    for shape in shapes:
        shape.spacing, shape.image_size = shape.spacing or spacing, size
        if unit and reading.spacing is None:
            shape.row.setdefault("unit", unit)
    notes.offer(
        "overlay",
        "The ROIs in its overlay were read as cells, and its pixels as their image. If the pixels "
        "are the labels, give kind=labels.",
    )
    findings = collect(shapes, reading, KIND, notes)
    findings.image, findings.interval = path, interval
    return findings
