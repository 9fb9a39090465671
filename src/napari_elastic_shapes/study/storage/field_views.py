"""Views of a study's fields, and of the other ways in which a doubtful file could be read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...curation.suspicion import evenly_chosen
from ...errors import InputError
from ...io.batch import overlapping
from ...io.batch.read_files import read_file
from ...io.file_errors import naming_file_in_errors
from ...io.formats.image_files import SUFFIXES, open_images
from ...io.polygons import Reading
from ...notes import Notes
from ...outlines.axes import arrange
from ...outlines.extract import extract
from ...outlines.findings import Findings
from ...outlines.label_image import Box, LabelImage, Place
from ...outlines.region import Region
from ...outlines.tiles import is_slide
from ...progress import Progress
from ...report.fields import FieldView, close_up, view_of
from ...settings import FileReading
from ..derived.results import Job
from ..model.channels import underlay_of
from ..model.document import Document
from ..model.source import Source

MOST_READINGS = 4
USUAL: dict[str, Any] = {"kind": "auto", "background": None, "objects": "auto"}

Outlined = tuple[list[np.ndarray], list[np.ndarray]]  # those that count, and the skipped ones
Pixels = Callable[[Box], np.ndarray]


class PossibleReading(NamedTuple):
    name: str
    settings: Mapping[str, Any]  # a value for each of `USUAL`
    view: FieldView


def _fullest_plane(source: Source) -> Place:
    places = source.cells.places
    return max(places, key=places.__getitem__, default=(0,) * len(source.stack()))


def _as_stored(source: Source, how: FileReading) -> LabelImage | None:
    """The file's own pixels, before anything was made of their values."""
    path, fingerprint = source.path, source.fingerprint
    if not (source.has_labels and path and fingerprint and path.suffix.lower() in SUFFIXES):
        return None
    with suppress(InputError), naming_file_in_errors(path):
        first, *others = open_images(path, Notes()).values()
        image = arrange(first.pixels, first.axes, how, Notes()).image
        if image.shape == source.shape and not others and not fingerprint.differs_from(path):
            return image
    return None


def _backdrop(
    source: Source, place: Place, regions: Sequence[Region], how: FileReading, channels: int
) -> tuple[tuple[int, ...], Pixels | None]:
    """The raw image, or else the file of labels, or else the labels as the study has them."""
    with suppress(InputError):  # the measures say why an image cannot be used
        if underlay := underlay_of(source, channels):
            image = underlay.at(place, underlay.read())
            image[0, :1, :1]  # raises now, if its pixels cannot be read
            return underlay.plane_shape, lambda box: image[(0, *box)]
    if not source.has_labels:
        return (), None
    if (stored := _as_stored(source, how)) is not None:
        return source.shape[-2:], lambda box: stored.raw(place, box)

    def painted(box: Box) -> np.ndarray:
        window = np.zeros([side.stop - side.start for side in box], np.uint32)
        for number, region in enumerate(regions, start=1):
            region.pixels.mark(window, box, number)
        return window

    return source.shape[-2:], painted


def some_sources(document: Document, most: int, column: str = "") -> list[Source]:
    """Those in doubt come first. The others are spread over the groups of `column`."""
    groups: dict[object, list[Source]] = {}
    for source in document.compared:
        if source.cells:
            groups.setdefault(source.conditions.get(column), []).append(source)
    spread = [
        [own[at] for at in evenly_chosen(np.arange(len(own)), -(-most // len(groups)))]
        for own in groups.values()
    ]
    in_turn = [own[at] for at in range(most) for own in spread if at < len(own)]
    doubtful = [source for source in document.compared if source.is_doubtful][: most // 2]
    chosen = set(list(dict.fromkeys([*doubtful, *in_turn]))[:most])
    return [source for source in document.compared if source in chosen]


def _view_job(document: Document, source: Source) -> Callable[[], FieldView]:
    place, how, channels = _fullest_plane(source), document.origin.how, len(document.channels)
    cells = [cell for cell in source.cells.values() if cell.place == place]
    counted: list[np.ndarray] = []
    left_out: list[np.ndarray] = []
    for cell in cells:
        if document.is_listed(cell.key):
            own = counted if document.counts(cell.key) else left_out
            own.append(document.outline(cell.key).pixels)
        elif cell.region:
            left_out.append(cell.region.trace)
    regions = [cell.region for cell in cells if cell.region]
    where = "".join(f", {name} {at}" for name, at in source.identity(place).items() if place)
    return lambda: view_of(
        source.name + where, counted, left_out, *_backdrop(source, place, regions, how, channels)
    )


def views_job(document: Document, sources: Sequence[Source]) -> Job[list[FieldView]]:
    """Of a stack, it shows the plane that has the most objects."""
    jobs = [_view_job(document, source) for source in sources]

    def work(progress: Progress) -> list[FieldView]:
        views = []
        for done, job in enumerate(jobs):
            progress("Drawing fields", done, len(jobs))
            views.append(job())
        return views

    return work


def _readings_of_image(plane: np.ndarray) -> Iterator[tuple[str, dict[str, Any]]]:
    is_grey = plane.ndim == 2 or bool((plane[..., :3] == plane[..., :1]).all())
    grey = plane if plane.ndim == 2 else plane[..., 0]
    low, high = (int(grey.min()), int(grey.max())) if is_grey else (None, None)
    if is_grey and len(np.unique(grey)) > 2:
        values, counts = np.unique(grey, return_counts=True)
        commonest = int(values[counts.argmax()])
        yield "Each value a cell", {"kind": "labels", "background": 0}
        yield f"Background is {commonest}", {"background": commonest}
    elif not is_grey:
        yield "Each colour a cell", {"kind": "labels"}
    yield "Cells between lines", {"kind": "lines"}
    yield "Bright objects", {"kind": "mask", "background": low}
    yield "Each patch a cell", {"kind": "classes", "background": low}
    if is_grey:
        yield "Dark objects", {"kind": "mask", "background": high}


READINGS_OF_POLYGONS: list[tuple[str, dict[str, Any]]] = [
    ("Each cell once", {"objects": "distinct"}),
    ("All polygons", {"objects": "all"}),
    ("Each piece a cell", {"kind": "classes"}),
    ("Largest pieces", {"kind": "labels"}),
]


def _outlines_in(findings: Findings) -> Outlined:
    """Those of the first plane that has any."""

    def plane_of(row: Mapping[str, Any]) -> list[Any]:
        return list(map(row.get, ("source", "frame", "slice")))

    own = [
        each for each in findings.objects if plane_of(each.row) == plane_of(findings.objects[0].row)
    ]
    return (
        [each.outline.pixels for each in own if each.outline],
        [each.region.trace for each in own if each.region and not each.outline],
    )


def readings_job(document: Document, source: Source) -> Job[list[PossibleReading]]:
    """The ways to read one plane of a file that give different cells. The present one is first."""
    origin, extraction, place = document.origin, document.extraction, _fullest_plane(source)
    present = {name: getattr(origin.how, name) for name in USUAL}

    def work(progress: Progress) -> list[PossibleReading]:
        stored = _as_stored(source, origin.how)
        if source.path is None or is_slide(source.shape) or (source.has_labels and stored is None):
            return []
        plane = None if stored is None else stored.raw(place)
        others = READINGS_OF_POLYGONS if plane is None else list(_readings_of_image(plane))
        readings: dict[tuple[int, int], tuple[str, dict[str, Any], Outlined]] = {}
        for done, (name, settings) in enumerate([("First guess", present), *others]):
            progress("Trying other readings", done, len(others) + 1)
            how = replace(origin.how, **USUAL | settings)
            try:
                if plane is None:
                    findings = read_file(
                        source.path, Reading(None, extraction, origin.encoding, how)
                    )
                    overlapping.check(findings, how.objects)
                else:
                    how = replace(how, axes="", channel="", volume="planes")
                    findings = extract(plane, None, extraction, how, "YXA"[: plane.ndim])
            except InputError:
                continue
            counted, left_out = _outlines_in(findings)
            if counted or not done:
                outcome = len(counted), sum(map(len, counted))
                readings.setdefault(outcome, (name, USUAL | settings, (counted, left_out)))

        shown = list(readings.values())[:MOST_READINGS]
        shape, pixels = ((), None) if plane is None else (plane.shape[:2], plane.__getitem__)
        box = close_up(next((counted for *_, (counted, _) in shown if counted), []), shape)
        return [
            PossibleReading(name, settings, view_of(source.name, *outlined, shape, pixels, box))
            for name, settings, outlined in shown
        ]

    return work
