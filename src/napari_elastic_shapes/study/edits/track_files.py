"""Taking tracks from a tracker's file. They become the cells' columns `track` and `parent`."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ...errors import InputError
from ...io.file_errors import naming_file_in_errors
from ...io.formats import challenge, trackmate
from ...io.metadata.joining import Joined
from ...notes import Note, Notes
from ...outlines.geometry import filled
from ...outlines.tracks import (
    MOST_JUMPS,
    NO_PARENT,
    PARENT,
    PARENT_NAMES,
    TRACK,
    TRACK_NAMES,
    column_among,
)
from ..model.document import Document
from ..model.lineage import Movie
from ..model.source import Row
from ..model.steps import Change, SourceFields, Step, differing
from .tracks import compared_movies

Rows = Mapping[int, Row]  # by key


def _movie_for(document: Document, path: Path, image: str = "") -> list[Movie]:
    """Its slices. Among several movies, it is the one that is named like the file or its image."""
    movies = compared_movies(document)
    if len({movie.name for movie in movies}) > 1:
        stems = [Path(name).stem for name in (path.name, image) if name]
        movies = [
            movie
            for movie in movies
            if any(Path(movie.name).stem.startswith(stem) for stem in stems)
            or any(each.path and each.path.parent == path.parent for each in movie.sources[1:])
        ]
        if len({movie.name for movie in movies}) != 1:
            raise InputError(
                f"It is unclear which time-lapse {path.name} is of. Give it the name of that "
                "time-lapse's file, or give a table with the columns file, frame, label and track."
            )
    return movies


def of_challenge(document: Document, path: Path) -> tuple[Rows, list[Note]]:
    parents = challenge.read_parents(path)
    rows = {
        cell.key: {TRACK: cell.label, PARENT: parents.get(cell.label, NO_PARENT)}
        for movie in _movie_for(document, path)
        for keys in movie.keys.values()
        for cell in map(document.cell, keys)
    }
    labels = {document.cell(key).label for key in rows}
    if labels.isdisjoint(parents):
        raise InputError(
            f"{path.name} lists none of these cells' labels. Give the list that belongs to them."
        )
    text = f"Labels that {path.name} does not list, and that became tracks without a parent"
    unlisted = len(labels - parents.keys())
    return rows, [Note("unlisted_labels", text, tally=unlisted)] if unlisted else []


def of_trackmate(document: Document, path: Path) -> tuple[Rows, list[Note], float | None]:
    """Each cell gets the track of the one spot in it. Also returns the file's interval."""
    with naming_file_in_errors(path):
        found = trackmate.parse(path)
    movie, *deeper = _movie_for(document, path, found.image)
    if deeper:
        raise InputError(f"{movie.name} has slices too. Give the plane that TrackMate tracked.")
    spots: dict[int, list[trackmate.Spot]] = {}
    for spot in found.spots:
        spots.setdefault(spot.frame, []).append(spot)
    rows: dict[int, Row] = {}
    for frame, keys in movie.keys.items():
        own = spots.get(frame, [])
        areas = shapely.STRtree([filled(document.outline(key).unsmoothed) for key in keys])
        points = shapely.points(np.reshape([spot.centre for spot in own], (-1, 2)))
        # The centre of a bent cell can lie outside it.
        reach = max([1.0, *(spot.radius for spot in own)])
        pairs = areas.query_nearest(points, max_distance=reach, all_matches=False).T.tolist()
        held = Counter(cell for _, cell in pairs)
        for spot, cell in pairs:
            if held[cell] == 1:
                rows[keys[cell]] = {TRACK: own[spot].track, PARENT: own[spot].parent}
    if 2 * len(rows) <= min(len(found.spots), sum(map(len, movie.keys.values()))):
        raise InputError(
            f"Only {len(rows):,} of the {len(found.spots):,} spots in {path.name} lie alone in a "
            f"cell of {movie.name}. Give the masks of the image that was tracked, without cropping."
        )
    notes = Notes(note.about(path.name) for note in found.notes)
    if unused := len(found.spots) - len(rows):
        text = f"{path.name}: Spots that lie in no cell or share one, and were not used"
        notes.append(Note("unused_spots", text, tally=unused))
    return rows, notes, found.interval


def of_table(path: Path, joined: Joined, rows: Rows) -> tuple[Rows, list[Note]]:
    track, parent = (column_among(joined.columns, names) for names in (TRACK_NAMES, PARENT_NAMES))
    if track is None or joined.by_source or joined.by_frame is not None:
        raise InputError(
            f"{path.name} does not say which cell is in which track. Give it the columns frame, "
            "label and track, and perhaps parent."
        )
    return {
        key: {TRACK: row[track], **({PARENT: row[parent]} if parent else {})}
        for key, row in rows.items()
        if row[track] is not None
    }, joined.notes


def _check_fit(document: Document, path: Path, rows: Rows) -> None:
    """The tracks of other masks, or of frames that count from 1, leap from cell to cell."""
    numbers: dict[object, int] = {}
    for movie in compared_movies(document) if document.following.frames == "auto" else ():
        keys = (key for own in movie.keys.values() for key in own if key in rows)
        jumped, steps = document.lineage.jumps(
            [(document.cell(k), numbers.setdefault(rows[k][TRACK], len(numbers))) for k in keys]
        )
        if jumped > MOST_JUMPS * steps:
            raise InputError(
                f"The tracks in {path.name} do not fit {movie.name}: in {jumped:,} of {steps:,} "
                "steps, a track jumps to another cell. Give the masks that were tracked, and "
                "count frames from 0. If cells do move that far, set 'Frames are' (frames) to "
                "tracked."
            )


def step_of(
    document: Document, path: Path, rows: Rows, notes: list[Note], interval: float | None = None
) -> Step:
    """The file's tracks replace all others in the time-lapses that it is of."""
    _check_fit(document, path, rows)
    changes = {}
    named = dict.fromkeys(map(document.source_of, rows))
    for source in dict.fromkeys(each for own in named for each in document.frames_with(own)):
        features = {}
        for key in source.cells:
            earlier = source.features.get(key, {}).items()
            row = {k: v for k, v in earlier if not column_among([k], TRACK_NAMES + PARENT_NAMES)}
            features[key] = {**row, TRACK: None, **rows.get(key, {})}
        cells = {
            key: replace(cell, track=None, parent=None)
            for key, cell in source.cells.items()
            if (cell.track, cell.parent) != (None, None)
        }
        fields = SourceFields(
            features=features, is_linked=False, interval=interval or source.interval
        )
        changes[source] = Change(cells, differing(source, fields))
    return Step(f"Take tracks from {path.name}", changes, aspect="conditions", warnings=notes)
