"""Writing tracks in the Cell Tracking Challenge's format: a mask a frame, and a list of tracks."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path

import numpy as np

from ...disk.writing import check_writable, spare_inputs
from ...errors import InputError, some_of
from ...io.formats import challenge
from ...io.formats.filled_cells import describe_filled
from ...io.formats.label_files import write_labels, written_boxes
from ...notes import Note, Notes
from ...outlines.outline import spacing_of
from ...outlines.pixels import Pixels
from ...outlines.tracks import NO_PARENT
from ...progress import Progress
from ..derived.motion import require_tracks
from ..derived.results import Job
from ..edits.painting import EditedLabels, Strokes
from ..model.cell import EXCLUDE, Cell
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.lineage import Movie
from .label_export import exported_name

Plane = dict[int, Pixels]  # by key


def _plane_shape(document: Document, movie: Movie) -> tuple[int, ...]:
    """Of its labels, or else of its raw image, or else enough for all its polygons."""
    underlays = ChannelMap.of(document).underlays
    shapes = {source.shape[-2:] for source in movie.sources if source.has_labels}
    shapes = shapes or {underlays[each].plane_shape for each in movie.sources if each in underlays}
    if len(shapes) > 1:
        raise InputError(f"The frames of {movie.name} differ in size. Give them all one size.")
    corners = (document.outline(key).box[1] for keys in movie.keys.values() for key in keys)
    return (
        shapes.pop() if shapes else tuple(int(side) + 2 for side in np.max(list(corners), axis=0))
    )


def _included(document: Document, movie: Movie, frame: int) -> list[Cell]:
    cells = map(document.cell, movie.keys.get(frame, ()))
    return [cell for cell in cells if cell.decision != EXCLUDE]


def _planes(document: Document, movie: Movie, shape: tuple[int, ...]) -> list[Plane]:
    """The pixels of each cell that is not excluded, and has any that no other has taken."""
    edited = {
        source: EditedLabels(source, document.extraction, keep_excluded=False)
        for source in movie.sources
        if source.has_labels
    }
    planes: list[Plane] = []
    for frame in movie.frames:
        planes.append({})
        taken = Strokes([])
        for cell in _included(document, movie, frame):
            if (source := document.source_of(cell.key)) in edited:
                region = edited[source].region_of(cell)
                pixels = region and region.pixels
            else:
                pixels = Pixels.inside(document.outline(cell.key).pixels, shape)
                free = pixels.mask() & ~taken.window(pixels.box, np.dtype(bool))
                taken.add(pixels := Pixels.of(pixels.top, pixels.left, free), True)
            if pixels and pixels.area():
                planes[-1][cell.key] = pixels
    return planes


def _stretches(movie: Movie, planes: list[Plane]) -> tuple[dict[int, int], list[list[int]]]:
    """Each cell's label, and the lines of the list.

    The format knows no gap, and no mother who outlives a birth. There a track gets another label,
    whose parent is the label before.
    """
    rows = {key: row for row, plane in enumerate(planes) for key in plane}
    tracks = {
        number: sorted((key for key in keys.values() if key in rows), key=rows.__getitem__)
        for number, keys in movie.tracks.items()
    }
    tracks = {number: keys for number, keys in tracks.items() if keys}
    spare = count(max([0, *movie.tracks]) + 1)
    tracked = {key for keys in tracks.values() for key in keys}
    tracks |= {next(spare): [key] for key in rows if key not in tracked}
    births = {(movie.parents.get(number), rows[keys[0]]) for number, keys in tracks.items()}
    labels: dict[int, int] = {}
    lines: dict[int, list[list[int]]] = {}
    for number, keys in tracks.items():
        own = lines[number] = [[number, rows[keys[0]], rows[keys[0]] - 1, NO_PARENT]]
        for key in keys:
            row = rows[key]
            if key != keys[0] and (row > own[-1][2] + 1 or (number, row) in births):
                own.append([next(spare), row, row, own[-1][0]])
            own[-1][2], labels[key] = row, own[-1][0]
    for number, (first, *_) in lines.items():
        of_mother = lines.get(movie.parents.get(number, NO_PARENT), [])
        first[3] = next((line[0] for line in reversed(of_mother) if line[2] < first[1]), NO_PARENT)
    return labels, [line for own in lines.values() for line in own]


def _folders(movies: list[Movie], folder: Path) -> dict[Movie, Path]:
    if len(movies) == 1:
        return {movies[0]: folder}
    has_slices = any(movie.slice for movie in movies)
    folders = {}
    for movie in movies:
        own = folder / exported_name(movie.name).with_suffix("")
        folders[movie] = own / f"z{movie.slice}" if has_slices else own
    if len(set(folders.values())) < len(folders):
        raise InputError("Two time-lapses would get the same folder. Rename one of them.")
    return folders


def _movie_job(document: Document, movie: Movie, folder: Path, force: bool) -> Job[list[Note]]:
    frames = len(movie.frames)
    masks = [folder / challenge.mask_name(row, frames) for row in range(frames)]
    spare_inputs([*masks, folder / challenge.RESULT], document.input_files())
    if others := sorted(path.name for path in folder.glob("*.tif*") if path not in masks):
        raise InputError(f"{folder} holds {some_of(others, 3)}. Choose an empty folder.")
    for path in [*masks, folder / challenge.RESULT] if folder.exists() else ():
        check_writable(path, force)
    shape, source = _plane_shape(document, movie), movie.sources[0]
    planes = _planes(document, movie, shape)
    labels, lines = _stretches(movie, planes)
    filled: Mapping[int, bool] = {key: document.is_filled(key) for key in labels}
    dtype = np.promote_types(np.uint16, np.min_scalar_type(max(labels.values(), default=0)))
    notes = Notes(source.missing_pixels())
    wanted = sum(len(_included(document, movie, frame)) for frame in movie.keys)
    if wanted > len(labels):
        text = f"Outlines of {movie.name} that cover no free pixel, and were not written"
        notes.append(Note("not_written", text, tally=wanted - len(labels)))

    def work(progress: Progress) -> list[Note]:
        folder.mkdir(parents=True, exist_ok=True)
        for done, (path, plane) in enumerate(zip(masks, planes, strict=True)):
            progress("Writing tracks", done, frames)
            strokes = Strokes([(pixels, labels[key]) for key, pixels in plane.items()])
            windows = (strokes.window(box, dtype) for box in written_boxes(shape))
            description = describe_filled(((), labels[key]) for key in plane if filled[key])
            spacing = spacing_of(source.linear)
            write_labels(path, windows, shape, dtype, spacing, source.unit, None, description)
        challenge.write_tracks(folder / challenge.RESULT, lines)
        return notes

    return work


def export_job(document: Document, folder: Path, force: bool = False) -> Job[list[Note]]:
    """Several movies get a subfolder each. It returns warnings."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the tracks.")
    folders = _folders([movie for movie in require_tracks(document) if movie.tracks], folder)
    jobs = [_movie_job(document, movie, own, force) for movie, own in folders.items()]
    return lambda progress: [note for job in jobs for note in job(progress)]
