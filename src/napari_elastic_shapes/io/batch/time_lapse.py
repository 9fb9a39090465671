"""A time-lapse that was saved as one file a frame."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...outlines.label_image import Place
from ...outlines.linking import Tracker, renumbered
from ...outlines.region import Region
from ..file_errors import naming_file_in_errors
from ..finding import without_extension
from ..tables.text import Text
from .read_files import ReadFile

TRACK_FILES = "res_track.txt", "man_track.txt"  # of the Cell Tracking Challenge
_TIME = re.compile(r"(?:(?<![a-z])t|time|frame|mask|track|^)[-_ ]?(\d+)(?!\d)", re.IGNORECASE)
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


def link(frames: Frames) -> None:
    """Renumber the objects of label images, so that each keeps its number from file to file."""
    tracker = Tracker()
    for file in sorted(frames, key=frames.__getitem__):
        findings = file.findings
        assert findings.scan is not None
        plane = findings.scan.planes[()]
        numbers = tracker.numbers(plane)
        planes: dict[Place, dict[int, Region]] = {(): renumbered(plane, numbers)}
        findings.scan = replace(findings.scan, planes=planes, dtype="int32")
        for found in findings.objects:
            found.row["label"], found.numbered_here = numbers[found.row["label"]], True
        findings.objects.sort(key=lambda found: found.row["label"])


def add_parents(frames: Frames, track_file: Path) -> None:
    """A line of the file is a track's label, first frame, last frame and parent."""
    parents = {}
    with naming_file_in_errors(track_file):
        for number, line in enumerate(Text.of_file(track_file).lines(), start=1):
            fields = line.split()
            if fields and (len(fields) != 4 or not all(map(str.isdecimal, fields))):
                raise InputError(f"Line {number} is not four whole numbers. Mend or remove it.")
            if fields:
                parents[int(fields[0])] = int(fields[3])
    for file in frames:
        for found in file.findings.objects:
            found.row["parent"] = parents.get(found.row["label"], 0)
