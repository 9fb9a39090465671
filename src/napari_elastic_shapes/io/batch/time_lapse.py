"""A time-lapse that was saved as one file a frame."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...motion.bodies import Bodies
from ...motion.events import look_like_a_movie
from ...outlines.extract import LINK_NOTE
from ...outlines.findings import Findings, Found
from ...outlines.geometry import filled
from ...outlines.label_image import Place
from ...outlines.linking import Tracker, renumbered, shared_areas
from ...outlines.region import Region
from ...outlines.tracks import NO_PARENT, PARENT, TRACK_NAMES, column_among
from ..finding import without_extension
from ..formats import challenge
from ..polygons import Reading
from .read_files import ReadFile, name_sources, read_file, split

_TIME = re.compile(r"(?:(?<![a-z])t|time|frame|mask|track|^)[-_ ]?(\d+)(?!\d)", re.IGNORECASE)
_TIME_WORD = re.compile(r"(?:(?<![a-z])t|time|frame|mask|track)[-_ ]?\d+[^/]*$", re.IGNORECASE)
_ANY_NUMBER = re.compile(r"(\d+)")

Frames = dict[ReadFile, int]


def is_one_plane(file: ReadFile) -> bool:
    if file.findings.scan is not None:
        return len(file.findings.scan.shape) == 2
    frames = {found.row["frame"] for found in file.findings.objects}
    return frames <= {file.first_frame} and len(file.sources()) == 1


def series_and_number(name: str, any_number: bool = True) -> tuple[str, int] | None:
    """The name with a star for the frame's number, and that number."""
    folder, slash, base = name.rpartition("/")
    bare = without_extension(base)
    found = list(_TIME.finditer(bare))
    if len(found) > 1:
        found = [each for each in found if not each[0].lower().startswith("mask")] or found
    if not found and any_number:
        found = list(_ANY_NUMBER.finditer(bare))
    if not found:
        return None
    start, end = found[-1].span(1)
    return f"{folder}{slash}{base[:start]}*{base[end:]}", int(found[-1][1])


def series_by_name(files: Sequence[ReadFile], any_number: bool) -> dict[str, Frames]:
    """Files whose names differ only in a number. Unless `any_number`, it must look like a time."""
    series: dict[str, Frames] = defaultdict(dict)
    for file in filter(is_one_plane, files):
        if found := series_and_number(file.name, any_number):
            series[found[0]][file] = found[1]
    for name, frames in series.items():
        if len(set(frames.values())) < len(frames):
            raise InputError(f"Two files named like {name} have the same number. Rename one.")
    return {name: frames for name, frames in series.items() if len(frames) > 1}


def series_names(frames: Mapping[str, int]) -> dict[str, str]:
    """The time-lapse of each source, where a table gives their frames."""
    by_number = {name: (series_and_number(name) or (name,))[0] for name in frames}
    by_folder = {name: "".join(name.rpartition("/")[:2]) + "*" for name in frames}
    for series in by_folder, by_number:
        if len({(series[name], frame) for name, frame in frames.items()}) == len(frames):
            return series
    raise InputError(
        "Several files of one folder have the same frame. Put each time-lapse in its own folder."
    )


def set_frames(frames: Frames) -> None:
    for file, frame in frames.items():
        file.first_frame = frame
        for found in file.findings.objects:
            found.row["frame"] = frame


def _renumber(findings: Findings, numbers: Mapping[int, int]) -> None:
    assert findings.scan is not None
    planes: dict[Place, dict[int, Region]] = {(): renumbered(findings.scan.planes[()], numbers)}
    findings.scan = replace(findings.scan, planes=planes, dtype="int32")
    for found in findings.objects:
        found.row["label"], found.numbered_here = numbers[found.row["label"]], True
    findings.objects.sort(key=lambda found: found.row["label"])


def link(frames: Frames) -> None:
    """Renumber the objects of label images, so that each keeps its number from file to file."""
    tracker = Tracker()
    for file in sorted(frames, key=frames.__getitem__):
        assert file.findings.scan is not None
        _renumber(file.findings, tracker.numbers(file.findings.scan.planes[()]))


def number_by_colour(frames: Frames) -> None:
    """Each file has numbered its own colours. In a movie, a colour is one cell throughout."""
    colours = sorted({colour for file in frames for colour in file.findings.colours.values()})
    numbers = {colour: number for number, colour in enumerate(colours, start=1)}
    for findings in (file.findings for file in frames if file.findings.scan):
        _renumber(findings, {label: numbers[own] for label, own in findings.colours.items()})


def link_polygons(findings: Findings, reading: Reading) -> None:
    """Those of a movie that have no numbers of their own are linked as a mask's objects are."""
    outlined = findings.outlined
    if findings.scan is not None or len({found.row["frame"] for found in outlined}) < 2:
        return
    is_wanted = reading.how.link == "yes" or (
        reading.how.link == "auto"
        and reading.follows_time
        and all(found.numbered_here for found in outlined)
        and len({found.row["label"] for found in outlined}) == len(outlined)
        and not column_among(outlined[0].row, TRACK_NAMES)
    )
    if not is_wanted:
        return
    planes: dict[tuple[Any, ...], dict[int, Found]] = defaultdict(dict)
    for found in sorted(outlined, key=lambda found: found.row["frame"]):
        place = tuple(map(found.row.get, ("source", "slice", "frame")))
        planes[place][len(planes[place]) + 1] = found
    trackers: dict[tuple[Any, ...], Tracker] = defaultdict(lambda: Tracker(overlaps=shared_areas))
    for place, plane in planes.items():
        areas = {at: filled(each.outline.pixels) for at, each in plane.items() if each.outline}
        for at, number in trackers[place[:2]].numbers(areas).items():
            plane[at].row["label"], plane[at].numbered_here = number, True
    spare = max(found.row["label"] for found in outlined) + 1
    for number, found in enumerate((each for each in findings.objects if not each.outline), spare):
        found.row["label"] = number
    findings.notes.append(LINK_NOTE)


def keep_numbers(frames: Frames, reading: Reading, are_tracks: bool) -> None:
    """Read as labels the odd frame that, taken by itself, seemed to be a mask.

    A label in two pieces can look so. Its objects would get new numbers, and lose their tracks.
    """
    scans = {file: file.findings.scan for file in frames if file.findings.scan}
    masks = [file for file, scan in scans.items() if scan.was_mask]
    numbered = sum(len(scan.planes[()]) > 1 and not scan.was_mask for scan in scans.values())
    if reading.how.kind == "auto" and (are_tracks or numbered > len(masks)):
        as_labels = replace(reading, how=replace(reading.how, kind="labels"))
        for file in masks:
            (again,) = split(file.name, file.path, read_file(file.path, as_labels))
            file.findings = replace(again.findings, nuclei=file.findings.nuclei)
            name_sources(file, alone=False)


def add_parents(frames: Frames, track_file: Path) -> None:
    parents = challenge.read_parents(track_file)
    for file in frames:
        for found in file.findings.objects:
            found.row[PARENT] = parents.get(found.row["label"], NO_PARENT)


def unclaimed_series(files: Sequence[ReadFile]) -> dict[str, Frames]:
    """Files that are named like frames, and whose cells are found again from one to the next."""

    def bodies(file: ReadFile) -> Bodies:
        return Bodies.of([found.outline.points for found in file.findings.objects if found.outline])

    try:
        series = series_by_name([each for each in files if _TIME_WORD.search(each.name)], False)
    except InputError:  # two have the same number, so they are no frames
        return {}
    return {
        name: frames
        for name, frames in series.items()
        if look_like_a_movie([bodies(file) for file in sorted(frames, key=frames.__getitem__)[:9]])
    }
