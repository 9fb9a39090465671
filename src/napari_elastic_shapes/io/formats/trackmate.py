"""TrackMate's XML: spots, perhaps with outlines, and the edges that link them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...errors import InputError, NoOutlines
from ...notes import Level, Note, Notes
from ...outlines.findings import Findings
from ...outlines.tracks import NO_PARENT, PARENT, TRACK
from ...progress import Progress, silent
from .. import limits
from ..polygons import Reading, Shape
from . import calibration
from .collecting import collect

SUFFIX, KIND = ".xml", "TrackMate"


@dataclass
class Spot:
    """In pixels, as rows and columns. TrackMate too has pixel centres at whole numbers."""

    id: int
    frame: int
    centre: np.ndarray
    radius: float
    outline: np.ndarray | None
    track: int = 0
    parent: int = NO_PARENT


@dataclass
class Model:
    spots: list[Spot]
    pixel_size: calibration.PixelSize
    interval: float | None  # in seconds
    image: str  # the name of the file that was tracked
    notes: Notes = field(default_factory=Notes)


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(2048).replace(b"\0", b"")  # so that UTF-16 reads alike


def is_trackmate(path: Path) -> bool:
    return b"<TrackMate" in _start(path)


def _number(element: ElementTree.Element, name: str, default: float | None = None) -> float:
    try:
        number = float(element.get(name, "nan" if default is None else default))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        which = f"The {element.tag} {element.get('ID', '')}".strip()
        raise InputError(f"{which} has no number for {name}. Save the file from TrackMate again.")
    return number


def _spot(element: ElementTree.Element, pixel: np.ndarray) -> Spot:
    centre = np.array([_number(element, "POSITION_Y"), _number(element, "POSITION_X")])
    identity, frame, outline = int(_number(element, "ID")), int(_number(element, "FRAME")), None
    if frame < 0:
        raise InputError(f"The Spot {identity} is in frame {frame}. Count frames from 0.")
    if "ROI_N_POINTS" in element.attrib:
        try:
            around = np.array((element.text or "").split(), float)
            around = around.reshape(int(_number(element, "ROI_N_POINTS")), 2)
        except ValueError:
            raise InputError(
                f"The outline of Spot {identity} does not have its ROI_N_POINTS pairs of numbers. "
                "Save the file from TrackMate again."
            ) from None
        outline = (centre + around[:, ::-1]) / pixel
    radius = _number(element, "RADIUS", 0) / pixel.min()
    return Spot(identity, frame, centre / pixel, radius, outline)


def _edges(model: ElementTree.Element, notes: Notes) -> Iterator[list[int]]:
    """Of the tracks that passed TrackMate's filters."""
    shown = {each.get("TRACK_ID") for each in model.iterfind("FilteredTracks/TrackID")}
    tracks = model.findall("AllTracks/Track")
    if model.find("FilteredTracks") is not None:
        if hidden := sum(track.get("TRACK_ID") not in shown for track in tracks):
            text = "Tracks that TrackMate's filters hide, whose spots were left unlinked"
            notes.append(Note("hidden_tracks", text, Level.CHOICE, hidden))
        tracks = [track for track in tracks if track.get("TRACK_ID") in shown]
    for edge in (edge for track in tracks for edge in track.iterfind("Edge")):
        yield [int(_number(edge, f"SPOT_{end}_ID")) for end in ("SOURCE", "TARGET")]


def _give_tracks(spots: Mapping[int, Spot], edges: Iterator[list[int]], notes: Notes) -> None:
    """One of TrackMate's tracks is a whole family. Here a track ends at each division."""
    sources: dict[int, list[Spot]] = defaultdict(list)
    for ends in edges:
        if all(end in spots for end in ends):
            earlier, later = sorted((spots[end] for end in ends), key=lambda spot: spot.frame)
            if earlier.frame < later.frame:
                sources[later.id].append(earlier)
    mothers = {later: max(own, key=lambda spot: spot.radius) for later, own in sources.items()}
    if merges := sum(len(own) > 1 for own in sources.values()):
        text = "Places where tracks merge, and only the track of the largest spot continues"
        notes.append(Note("merged_tracks", text, Level.CHOICE, merges))
    heirs: dict[int, int] = defaultdict(int)
    for mother in mothers.values():
        heirs[mother.id] += 1
    numbers = count(1)
    for spot in sorted(spots.values(), key=lambda spot: (spot.frame, spot.id)):
        before = mothers.get(spot.id)
        if before is not None and heirs[before.id] == 1:
            spot.track, spot.parent = before.track, before.parent
        else:
            spot.track, spot.parent = next(numbers), before.track if before else NO_PARENT


def _root(path: Path) -> ElementTree.Element:
    if not is_trackmate(path):
        raise NoOutlines("It is not a file of TrackMate, which is the only XML that is read.")
    limits.check(path.stat().st_size, limits.XML_BYTES, "bytes")
    if b"<!DOCTYPE" in _start(path):  # whose entities can grow without end
        raise InputError("It has a DOCTYPE, which TrackMate never writes. Remove that.")
    try:
        return ElementTree.parse(path).getroot()
    except ElementTree.ParseError as error:
        raise InputError(f"Its XML is broken ({error}). Save it from TrackMate again.") from None


def parse(path: Path) -> Model:
    root, notes = _root(path), Notes()
    model, image = root.find("Model"), root.find("Settings/ImageData")
    if model is None or image is None:
        raise InputError(
            "It lacks TrackMate's model or its image's calibration. Use the Save button in "
            "TrackMate, and not 'Export tracks to XML file'."
        )
    pixel = np.array([_number(image, "pixelheight", 1), _number(image, "pixelwidth", 1)])
    if pixel.min() <= 0:
        raise InputError("Its pixel size is not positive. Calibrate the image, and track it again.")
    if _number(image, "nslices", 1) > 1:
        raise InputError(
            "It was tracked in a 3D image, but this program needs 2D cells. Track a plane or "
            "projection."
        )
    elements = model.findall("AllSpots/SpotsInFrame/Spot")
    spots = [_spot(each, pixel) for each in elements if _number(each, "VISIBILITY", 1)]
    if hidden := len(elements) - len(spots):
        text = "Spots that TrackMate's filters hide, and that were left out"
        notes.append(Note("hidden_spots", text, Level.CHOICE, hidden))
    _give_tracks({spot.id: spot for spot in spots}, _edges(model, notes), notes)
    unit = model.get("spatialunits", "")
    size = calibration.pixel_size(pixel.tolist(), ["" if unit == calibration.NO_UNIT else unit] * 2)
    interval = calibration.seconds_in(_number(image, "timeinterval", 0), model.get("timeunits", ""))
    if not size.unit and interval == 1:  # what TrackMate writes for an uncalibrated image
        interval = None
    return Model(spots, size, interval, image.get("filename", ""), notes)


def read(path: Path, reading: Reading, progress: Progress = silent) -> Findings:
    model = parse(path)
    if model.spots and all(spot.outline is None for spot in model.spots):
        raise NoOutlines(
            "Its spots have no outlines. Open the cells' masks, and give tracks= this file."
        )
    spacing, unit = model.pixel_size
    shapes = []
    for spot in model.spots:
        row = {"label": spot.track, "frame": spot.frame, TRACK: spot.track, PARENT: spot.parent}
        row |= {"spot_id": spot.id}
        shape = Shape([], dict(row), "is a spot without an outline", False, spacing)
        if spot.outline is not None:
            shape.rings, shape.problem = [spot.outline], ""
        if unit and reading.spacing is None:
            shape.row["unit"] = unit
        shapes.append(shape)
    findings = collect(shapes, reading, KIND, model.notes, progress)
    findings.interval = model.interval
    return findings
