"""ImageJ's .roi files and zips of them."""

import json
import re
import string
import struct
import zipfile
from collections.abc import Mapping
from math import comb
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from ...curves.polygon import ellipse
from ...errors import InputError, NoOutlines, OutlineError
from ...notes import Level, Note, Notes
from ...outlines.collection import Outlines, names_of
from ...outlines.findings import Findings
from ...progress import Progress, silent
from .. import limits
from ..polygons import OWN, Reading, Shape, exported, from_corners, own_notes, whole_number
from .collecting import collect
from .rings import is_chain, round_chain

AREAS = ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL
MOVE, CLOSE = 0, 4  # of a Java path; 1 to 3 are Bézier segments of that degree
# ImageJ takes a backslash in a property for an escape, so ours is percent-encoded. Release 0.1
# wrote plain JSON, under OWN.
ENCODED = f"{OWN}_encoded"
_KEPT_AS_IS = " " + re.sub(r"[\\%]", "", string.punctuation)
_STRING_VALUE = re.compile(r'(?<=": ")(.*?)(?="(?:, "[^"]+": |\}, "traced"))', re.DOTALL)
CHAIN_NOTE = Note(
    "pixel_chains",
    "Its ROIs run from pixel to pixel, as Cellpose's do, so those pixels were taken as inside.",
    Level.REMARK,
)


def _subpaths(path: np.ndarray) -> list[np.ndarray]:
    """A composite ROI's rings. roifile's own reader refuses curved segments."""
    rings: list[list[np.ndarray]] = []
    at, path = 0, path.astype(float)
    while at < len(path):
        degree = int(path[at])
        count = {MOVE: 1, 1: 1, 2: 2, 3: 3, CLOSE: 0}[degree]
        points, at = path[at + 1 : at + 1 + 2 * count].reshape(count, 2), at + 1 + 2 * count
        if degree == MOVE:
            rings.append([points])
        elif degree != CLOSE:
            t, k = np.linspace(0, 1, 2 if degree == 1 else 17)[1:, None], np.arange(degree + 1)
            weights = [comb(degree, power) for power in k] * t**k * (1 - t) ** (degree - k)
            rings[-1].append(weights @ np.vstack([rings[-1][-1][-1], points]))
    return [np.vstack(ring) for ring in rings]


def _spline(xy: np.ndarray) -> np.ndarray:
    """A spline-fitted ROI stores only its handles."""
    from scipy.interpolate import CubicSpline

    closed = np.vstack([xy, xy[:1]]).astype(float)
    knots = np.append(0, np.cumsum(np.maximum(np.hypot(*np.diff(closed, axis=0).T) ** 0.5, 1e-3)))
    samples = np.interp(np.arange(16 * len(xy)) / 16, np.arange(len(knots)), knots)
    return CubicSpline(knots, closed, bc_type="periodic")(samples)


def _rings(roi: ImagejRoi) -> list[np.ndarray]:
    if roi.multi_coordinates is not None:
        return _subpaths(roi.multi_coordinates)
    if roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        xy = np.asarray(roi.coordinates())
        return [_spline(xy) if roi.options & ROI_OPTIONS.SPLINE_FIT and len(xy) > 2 else xy]
    box = [roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top]
    corner, size = np.reshape(
        [roi.xd, roi.yd, roi.widthd, roi.heightd] if roi.subpixelrect else box, (2, 2)
    )
    if roi.roitype == ROI_TYPE.RECT and not roi.rounded_rect_arc_size:
        return [corner + size * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])]
    arc = size if roi.roitype == ROI_TYPE.OVAL else np.minimum(size, roi.rounded_rect_arc_size)
    rim = ellipse(np.zeros(2), *np.diag(arc / 2))
    return [corner + size / 2 + rim + np.where(rim >= 0, 0.5, -0.5) * (size - arc)]


def _stored(properties: Mapping[str, Any]) -> dict[str, Any] | None:
    """What this package left with a ROI."""
    if ENCODED in properties:
        return json.loads(unquote(properties[ENCODED]))
    if OWN not in properties:
        return None
    try:
        notes = json.loads(properties[OWN])
    except json.JSONDecodeError:  # ImageJ has saved it again, and undone the escapes
        escaped = _STRING_VALUE.sub(lambda text: json.dumps(text[0])[1:-1], properties[OWN])
        notes = json.loads(escaped)
    return notes | {"name": str(properties.get(f"{OWN}_name", ""))[1:]}


def _restore(shape: Shape, roi: ImagejRoi, notes: Notes) -> None:
    """Take the row that was stored with a ROI, bar whatever has been edited in ImageJ since."""
    try:
        stored = _stored(roi.properties)
    except json.JSONDecodeError:
        notes.warn(
            "garbled_features", "The features stored with some ROIs are garbled, and were left out."
        )
        return
    if stored is None:
        return
    now = dict(shape.row)
    own_notes(shape, stored)
    shape.row["name"] = stored["row"].get("name", now["name"])
    if now["name"].replace("\\", "") != stored["name"].replace("\\", ""):
        shape.row["name"] = now["name"]
    if roi.position or roi.t_position or roi.z_position:
        shape.row |= {axis: now[axis] for axis in ("frame", "slice") if axis in now}


def shape_of(content: bytes, file_name: str, notes: Notes) -> Shape:
    roi = ImagejRoi.frombytes(content)
    second_header = struct.unpack(">i", content[60:64])[0]
    if second_header:  # roifile reads a ROI that lacks its end without complaint
        texts = struct.unpack_from(">16xii16xii", content, second_header)
        if max(texts[0] + 2 * texts[1], texts[2] + 2 * texts[3]) > len(content):
            raise ValueError(f"{file_name} ends early")
    name = roi.name or Path(file_name).stem
    row: dict[str, Any] = {"label": whole_number(name), "name": name}
    if roi.t_position and roi.z_position:
        row |= {"frame": roi.t_position - 1, "slice": roi.z_position - 1}
    else:
        row["frame"] = max(roi.t_position or roi.z_position or roi.position, 1) - 1
    if roi.roitype == ROI_TYPE.POINT:
        return Shape([], row, "is a point selection")
    if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE):
        return Shape([], row, "is text or an image")
    if roi.roitype not in AREAS:
        return Shape([], row, "is an open line")
    traced = True if roi.roitype == ROI_TYPE.TRACED else None
    shape = Shape([from_corners(ring) for ring in _rings(roi)], row, traced=traced)
    shape.may_be_class = True
    _restore(shape, roi, notes)
    centres = shape.rings[0] + 0.5 if len(shape.rings) == 1 else np.empty((0, 2))
    if shape.traced is None and len(centres) and is_chain(centres):
        try:
            edges = round_chain(centres)
        except OutlineError as error:
            return Shape([], row, error.reason)
        if edges is not None:
            shape.rings, shape.traced = [edges], True
            notes.append(CHAIN_NOTE)
    return shape


def _entries(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    named = (entry for entry in archive.infolist() if entry.filename.lower().endswith(".roi"))
    return [entry for entry in named if not entry.filename.startswith("__MACOSX/")]


def is_roi_file(path: Path) -> bool:
    if path.suffix.lower() == ".roi":
        with path.open("rb") as stream:
            return stream.read(4) == b"Iout"
    with zipfile.ZipFile(path) as archive:
        return bool(_entries(archive))


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    notes = Notes()
    if path.suffix.lower() == ".roi":
        limits.check(path.stat().st_size, limits.ROI_BYTES, "bytes")
        return collect(
            [shape_of(path.read_bytes(), path.name, notes)], reading, "ImageJ ROI", notes
        )
    with zipfile.ZipFile(path) as archive:
        entries = _entries(archive)
        if not entries and archive.infolist():
            raise NoOutlines("The zip holds no .roi files. Unzip it, and name the files in it.")
        sizes = [entry.file_size for entry in entries]
        limits.check(len(entries), limits.ZIP_ENTRIES, "ROIs")
        limits.check(sum(sizes), limits.UNZIPPED_BYTES, "bytes when unzipped")
        limits.check(max(sizes, default=0), limits.ROI_BYTES, "bytes in one ROI", "Simplify it.")
        shapes = [shape_of(archive.read(entry), entry.filename, notes) for entry in entries]
    return collect(shapes, reading, "ImageJ ROIs", notes, progress)


def _roi(xy: np.ndarray, notes: dict[str, Any], name: str, stacked: bool) -> ImagejRoi:
    row = notes["row"]
    if np.abs(xy).max() >= 2**24 or np.ptp(xy, axis=0).max() > 32767:
        raise InputError(f"Outline {name} is too large or too far out for a ROI. Write GeoJSON.")
    roi = ImagejRoi.frompoints(xy.astype(int) if notes["traced"] else xy, name=name)
    roi.roitype = ROI_TYPE.TRACED if notes["traced"] else ROI_TYPE.POLYGON
    if notes["traced"]:
        roi.right, roi.bottom = roi.right - 1, roi.bottom - 1
    if roi.subpixelresolution:  # the 16-bit box is then only a hint, and may wrap round
        for side in "left", "top", "right", "bottom":
            setattr(roi, side, (getattr(roi, side) + 32768) % 65536 - 32768)
    if "slice" in row:
        roi.t_position, roi.z_position = int(row.get("frame", 0)) + 1, int(row["slice"]) + 1
    elif stacked:
        roi.position = int(row.get("frame", 0)) + 1
    roi.properties = {ENCODED: quote(json.dumps(notes | {"name": name}), safe=_KEPT_AS_IS)}
    return roi


def write(outlines: Outlines, path: Path, provenance: Mapping[str, Any]) -> None:
    stacked = bool(outlines.table["frame"].any())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = json.dumps(provenance).encode()[:65535]
        for (xy, notes), name in zip(exported(outlines), names_of(outlines.table), strict=True):
            name = name.replace("/", "_")  # ImageJ names a ROI after its entry
            archive.writestr(f"{name}.roi", _roi(xy, notes, name, stacked).tobytes())
