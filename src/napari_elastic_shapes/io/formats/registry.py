"""The table of formats. One entry adds one to Python, the command and napari's File menu."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...outlines.collection import Outlines
from ...outlines.findings import Findings
from ...progress import Progress
from ..finding import is_zarr
from ..polygons import Reading
from . import (
    geojson,
    image_files,
    imagej,
    json_outlines,
    label_files,
    npz,
    ome_zarr,
    parquet,
    text_outlines,
    trackmate,
)


@dataclass(frozen=True)
class Format:
    """A kind of file that holds cells.

    Attributes
    ----------
    name : str
        As users know it.
    suffixes : tuple of str
        The endings that it is read from, in lower case.
    read : callable
        Gives the `Findings` of a file.
    detect : callable, optional
        Says from a quick look whether a file holds polygons, for napari to offer our reader.
    write : callable, optional
        Writes outlines and their provenance to a path.
    written_suffixes : tuple of str
        The endings that it is written to.
    has_sidecar : bool
        Whether the provenance needs a file of its own.
    """

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path, Reading, Progress], Findings]
    detect: Callable[[Path], bool] | None = None
    write: Callable[[Outlines, Path, Mapping[str, Any]], None] | None = None
    written_suffixes: tuple[str, ...] = ()
    has_sidecar: bool = False


FORMATS = [
    Format("label image", image_files.SUFFIXES, label_files.read),
    Format(
        "coordinates",
        (".csv", ".tsv", ".txt", ".tps", ".csv.gz", ".tsv.gz", ".txt.gz"),
        text_outlines.read,
        text_outlines.holds_outlines,
        text_outlines.write,
        written_suffixes=(".csv", ".tsv"),
        has_sidecar=True,
    ),
    Format(
        "ImageJ ROIs",
        (".roi", ".zip"),
        imagej.read,
        imagej.is_roi_file,
        imagej.write,
        written_suffixes=(".zip",),
    ),
    Format(
        "GeoJSON",
        (".geojson", ".json", ".geojson.gz", ".json.gz"),
        json_outlines.read,
        json_outlines.holds_outlines,
        geojson.write,
        written_suffixes=(".geojson", ".json"),
    ),
    Format("TrackMate", (trackmate.SUFFIX,), trackmate.read, trackmate.is_trackmate),
    Format("Parquet", (".parquet", ".geoparquet"), parquet.read, parquet.holds_outlines),
    Format("NPZ", (npz.SUFFIX,), npz.read),
    Format("OME-Zarr", (ome_zarr.SUFFIX,), ome_zarr.read),
]


def readable_suffixes() -> list[str]:
    return [suffix for each in FORMATS for suffix in each.suffixes]


def format_to_read(path: Path) -> Format | None:
    name = ome_zarr.SUFFIX if is_zarr(path) else path.name.lower()
    return next((each for each in FORMATS if name.endswith(each.suffixes)), None)


def format_to_write(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.written_suffixes), None)
