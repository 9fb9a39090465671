"""Deciding which files of a batch are the frames of a time-lapse, and joining them."""

from pathlib import Path

from ...errors import InputError, some_of
from ...outlines.tracks import MOVIE
from ..polygons import Reading
from . import time_lapse
from .batch import TRACKS, Batch


def make_series(
    batch: Batch,
    name: str,
    frames: time_lapse.Frames,
    reading: Reading,
    track_file: Path | None = None,
) -> None:
    time_lapse.set_frames(frames)
    for file in frames:
        batch.add_conditions(file.sources()[0], {MOVIE: name})
    scans = [file.findings.scan for file in frames]
    are_masks = any(scan and scan.was_mask for scan in scans)
    if all(scans) and (reading.how.link == "yes" or (reading.how.link == "auto" and are_masks)):
        time_lapse.link(frames)
        batch.notes.remark("linked", "Objects were linked from file to file by their overlap.")
        if track_file is not None:
            text = (
                f"The objects got new numbers, so the parents in {track_file.name} were not used."
            )
            batch.notes.warn("unused_parents", f"{text} To use them, give link=no.")
    elif track_file is not None:
        time_lapse.add_parents(frames, track_file)
    elif all(file.findings.colours for file in frames if file.findings.objects):
        time_lapse.number_by_colour(frames)


def join_frames(batch: Batch, track_files: list[Path], reading: Reading) -> None:
    wanted = reading.how.time_lapse
    by_folder = {path.parent: path for path in track_files}
    files = [
        file
        for file in batch.files
        if wanted == "yes" or reading.follows_time or file.path.parent in by_folder
    ]
    series = {} if wanted == "no" else time_lapse.series_by_name(files, wanted == "yes")
    if wanted == "yes" and not series:
        raise InputError(
            "No two files of one plane have names that differ only in a number. Name the frames "
            "like mask000.tif and mask001.tif, or give a 'frame' column in the metadata. If each "
            "file is a z-stack, give volume=section."
        )
    if wanted == "auto" and not files and (likely := time_lapse.unclaimed_series(batch.files)):
        if reading.guesses_time:
            series = likely
        else:
            text = f"The files {some_of(list(likely))} look like the frames of a time-lapse."
            batch.notes.offer("maybe_frames", f"{text} To read them so, give time_lapse=yes.")
    for name, frames in series.items():
        track_file = by_folder.pop(next(iter(frames)).path.parent, None)
        time_lapse.keep_numbers(frames, reading, are_tracks=track_file is not None)
        make_series(batch, name, frames, reading, track_file)
    batch.passed_over |= dict.fromkeys(by_folder.values(), TRACKS)
    if series:
        batch.notes.offer(
            "time_lapse",
            f"The files {some_of(list(series))} were read as the frames of a time-lapse. If "
            "they are not, give time_lapse=no.",
        )
