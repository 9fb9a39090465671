"""The Cell Tracking Challenge's list of tracks. A line is label, first and last frame, parent."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...disk.writing import replacing
from ...errors import InputError
from ...outlines.axes import MOST_SAMPLES
from ..file_errors import naming_file_in_errors
from ..tables.text import Text
from .tiff import open_tiff

RESULT = "res_track.txt"
TRACK_FILES = RESULT, "man_track.txt"
_FRAME = re.compile(r"(mask|man_track|man_seg)\d+\.tiff?")


def _fields(line: str) -> list[int] | None:
    fields = line.split()
    is_track = len(fields) == 4 and all(each.isascii() and each.isdigit() for each in fields)
    return list(map(int, fields)) if is_track else None


def is_track_list(path: Path) -> bool:
    """By its name, or else by its first line."""
    if path.name in TRACK_FILES or path.suffix.lower() != ".txt":
        return path.name in TRACK_FILES
    with naming_file_in_errors(path):
        return _fields(next(filter(str.strip, Text.of_file(path).lines()), "")) is not None


def is_volume(path: Path) -> bool:
    """Whether it is one frame of a 3D set. The Challenge's files do not name their axes."""
    named = _FRAME.fullmatch(path.name)
    if named is None:
        return False
    if named[1] == "mask" and not any(path.with_name(name).exists() for name in TRACK_FILES):
        return False

    with naming_file_in_errors(path), open_tiff(path) as tiff:
        shape = tiff.series[0].shape
        return len(shape) == 3 and shape[-1] > MOST_SAMPLES


def read_parents(path: Path) -> dict[int, int]:
    """By label."""
    parents: dict[int, int] = {}
    with naming_file_in_errors(path):
        for number, line in enumerate(Text.of_file(path).lines(), start=1):
            if not line.strip():
                continue
            if (fields := _fields(line)) is None:
                raise InputError(
                    f"Line {number} is not four whole numbers. Correct the line, or remove it."
                )
            parents[fields[0]] = fields[3]
    return parents


def mask_name(frame: int, frames: int) -> str:
    return f"mask{frame:0{max(len(str(frames - 1)), 3)}}.tif"


def write_tracks(path: Path, tracks: Iterable[list[int]]) -> None:
    lines = (" ".join(map(str, track)) + "\n" for track in sorted(tracks))
    with replacing(path) as scratch:
        scratch.write_text("".join(lines), "ascii", newline="")
