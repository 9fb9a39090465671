"""The Cell Tracking Challenge's list of tracks. A line is label, first and last frame, parent."""

from collections.abc import Iterable
from pathlib import Path

from ...disk.writing import replacing
from ...errors import InputError
from ..file_errors import naming_file_in_errors
from ..tables.text import Text

RESULT = "res_track.txt"
TRACK_FILES = RESULT, "man_track.txt"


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


def read_parents(path: Path) -> dict[int, int]:
    """By label."""
    parents: dict[int, int] = {}
    with naming_file_in_errors(path):
        for number, line in enumerate(Text.of_file(path).lines(), start=1):
            if not line.strip():
                continue
            if (fields := _fields(line)) is None:
                raise InputError(f"Line {number} is not four whole numbers. Mend or remove it.")
            parents[fields[0]] = fields[3]
    return parents


def mask_name(frame: int, frames: int) -> str:
    return f"mask{frame:0{max(len(str(frames - 1)), 3)}}.tif"


def write_tracks(path: Path, tracks: Iterable[list[int]]) -> None:
    lines = (" ".join(map(str, track)) + "\n" for track in sorted(tracks))
    with replacing(path) as scratch:
        scratch.write_text("".join(lines), "ascii", newline="")
