"""Which cells of a study are one cell at different times, and which cell came from which.

A cell's track is the first of these that it has: one that linking or a person gave it, one in a
column that came with it, or else its label.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ...errors import some_of
from ...io.polygons import whole_number
from ...notes import Level, Note, Notes
from ...outlines.label_image import Place
from ...outlines.region import ON_BORDER
from ...outlines.tracks import (
    MOST_JUMPS,
    MOVIE,
    NO_PARENT,
    PARENT,
    PARENT_NAMES,
    TRACK,
    TRACK_NAMES,
    UNTRACKED,
    Moment,
    Track,
    column_among,
    describe_jumps,
    frame_range,
    jumps_in,
)
from ...settings import Extraction
from .cell import Cell
from .source import Source, Value

Name = int | str  # of a track, as it was given


@dataclass(eq=False)
class Movie:
    """The frames of one stack or time-lapse, at one depth. Tracks are numbers here."""

    name: str
    slice: int
    sources: list[Source] = field(default_factory=list)
    # By frame, with those on the border. Keys, because a decision replaces a cell but not this.
    keys: dict[int, list[int]] = field(default_factory=dict)
    frames: range = range(0)
    tracks: dict[int, dict[int, int]] = field(default_factory=dict)  # each one's keys, by frame
    parents: dict[int, int] = field(default_factory=dict)
    labels_are_tracks: bool = False  # for a cell that was given no other
    is_renumbered: bool = False  # whether some tracks had names or the number 0
    doubt: Note | None = None  # why the labels were not taken for tracks

    def track(self, number: int) -> Track:
        return Track(self.name, self.slice, number)

    def highest_number(self) -> int:
        labels = (source.cells.highest_label() for source in self.sources)
        return max([0, *self.tracks, *self.parents.values(), *labels])

    def in_track(self, cell: Cell, number: int, parent: int) -> Cell:
        """Where its label says the same, that goes on being its track, also if it is renumbered."""
        is_label = self.labels_are_tracks and cell.label == number
        return replace(cell, track=None if is_label else number, parent=parent)

    def plane(self, frame: int) -> tuple[Source, Place] | None:
        """Where the cells of a frame belong; None if it is a file that is missing."""
        for source in self.sources:
            places = source.cells.places
            if len(self.sources) > 1 or MOVIE in source.conditions:
                place = next(iter(places), ())
                if source.identity(place)["frame"] == frame:
                    return source, place
            elif len(stack := source.stack()) > 1:
                return source, (frame, *map(int, np.unravel_index(self.slice, stack[1:])))
            else:
                return source, (frame,)
        return None


def _name(value: Value) -> Name | None:
    """None also for a negative number, by which trackers say "none"."""
    if (number := whole_number(value)) is not None:
        return number
    is_text = isinstance(value, str) and value.strip() and not value.startswith("-")
    return str(value) if is_text else None


def _centre(cell: Cell) -> Sequence[float]:
    if cell.polygon is not None:
        return cell.polygon.box.mean(axis=0)
    assert cell.region is not None
    top, left, height, width = cell.region.pixels[:4]
    return top + height / 2, left + width / 2


def _column(source: Source, names: Iterable[str]) -> dict[int, Name | None]:
    """By key, the first of these columns; empty if no cell has a value in it."""
    columns = {name for own in set(map(tuple, source.features.values())) for name in own}
    column = column_among(sorted(columns), names)
    if column is None:
        return {}
    values = {key: source.features.get(key, {}).get(column) for key in source.cells}
    if all(value is None for value in values.values()):
        return {}
    return {key: _name(value) for key, value in values.items()}


class Lineage:
    """It is of a document at one moment, and never changes."""

    def __init__(self, sources: Iterable[Source], settings: Extraction, frames: str) -> None:
        """`frames` is the setting of that name."""
        self.movies: list[Movie] = []
        self.movie_of: dict[int, Movie] = {}  # these three are by key
        self.frame_of: dict[int, int] = {}
        self.number_of: dict[int, int] = {}  # of its track, if it has one
        self.notes: dict[Movie, Notes] = defaultdict(Notes)
        if frames != "unrelated":
            self._gather(sources, settings)
        columns = {
            source: (_column(source, TRACK_NAMES), _column(source, PARENT_NAMES))
            for source in dict.fromkeys(each for movie in self.movies for each in movie.sources)
        }
        for movie in (movie for movie in self.movies if len(movie.frames) > 1):
            tracks, parents = (
                {key: name for each in movie.sources for key, name in columns[each][at].items()}
                for at in (0, 1)
            )
            self._number(movie, self._names(movie, tracks, frames == "tracked"), parents)
        self.users_columns = {
            name: self._users_column(name, sources=list(columns)) for name in (TRACK, PARENT)
        }

    def _gather(self, sources: Iterable[Source], settings: Extraction) -> None:
        movies: dict[tuple[str, int], Movie] = {}
        files: dict[str, list[Source]] = defaultdict(list)
        for source in sources:
            series = source.conditions.get(MOVIE)
            if series is None and not source.stack():
                continue
            name = source.name if series is None else str(series)
            files[name].append(source)
            identities = {place: source.identity(place) for place in source.cells.places}
            for cell in source.ordered_cells():
                is_there = (cell.region or cell.polygon) and not cell.deleted
                if is_there and cell.why_skipped(settings) in ("", ON_BORDER):
                    frame, depth = (identities[cell.place].get(k, 0) for k in ("frame", "slice"))
                    if (name, depth) not in movies:
                        movies[name, depth] = Movie(name, depth, files[name])
                    movies[name, depth].keys.setdefault(frame, []).append(cell.key)
                    self.movie_of[cell.key], self.frame_of[cell.key] = movies[name, depth], frame
        for movie in movies.values():
            movie.keys = dict(sorted(movie.keys.items()))
            first = movie.sources[0]
            if first.has_labels and first.stack():
                movie.frames = range(first.first_frame, first.first_frame + first.stack()[0])
            else:
                empty = (each.first_frame for each in movie.sources if each.has_labels)
                movie.frames = frame_range({*movie.keys, *empty})
        self.movies = list(movies.values())

    def jumps(self, numbered: Sequence[tuple[Cell, int]]) -> tuple[int, int]:
        """As `jumps_in`, if these cells of one movie had these tracks."""
        moments = [Moment("", 0, track, self.frame_of[cell.key], 0) for cell, track in numbered]
        return jumps_in(moments, np.reshape([_centre(cell) for cell, _ in numbered], (-1, 2)))

    def _cells_of(self, movie: Movie) -> dict[int, Cell]:
        cells = {key: cell for source in movie.sources for key, cell in source.cells.items()}
        return {key: cells[key] for keys in movie.keys.values() for key in keys}

    def _names(
        self, movie: Movie, column: Mapping[int, Name | None], sure: bool
    ) -> dict[int, Name]:
        """Of the track of each cell that has one. `sure` is whether its labels must be tracks."""
        cells = self._cells_of(movie).values()
        as_read = (cell for cell in cells if not cell.repair)  # a part inherits its columns
        is_label = all(column.get(cell.key) in (None, cell.label) for cell in as_read)
        movie.labels_are_tracks = is_label and not any(each.is_linked for each in movie.sources)
        by_label = [cell for cell in cells if cell.track is None]
        if movie.labels_are_tracks and not (sure or column):
            jumped, steps = self.jumps([(cell, cell.label) for cell in by_label])
            has_frames = len({self.frame_of[cell.key] for cell in by_label}) > 1
            are_all_new = len({cell.label for cell in by_label}) == len(by_label)
            if jumped > MOST_JUMPS * steps or (has_frames and are_all_new):
                movie.labels_are_tracks = False
                movie.doubt = Note(UNTRACKED, describe_jumps(jumped, steps), Level.CHOICE)
        names: dict[int, Name | None] = {cell.key: cell.track for cell in cells}
        for cell in by_label:
            names[cell.key] = cell.label if movie.labels_are_tracks else column.get(cell.key)
        return {key: name for key, name in names.items() if name is not None}

    def _number(
        self, movie: Movie, names: Mapping[int, Name], parents: Mapping[int, Name | None]
    ) -> None:
        """A track keeps its number, unless that is 0, which as a parent means none."""
        own = dict.fromkeys(names.values())
        free = count(max([0, *(name for name in own if isinstance(name, int))]) + 1)
        numbers = {name: name if name and isinstance(name, int) else next(free) for name in own}
        if changed := [f"{name} is {number}" for name, number in numbers.items() if name != number]:
            movie.is_renumbered = True
            text = f"Tracks are numbered from 1, so in {movie.name} track {some_of(changed, 3)}."
            self.notes[movie].remark("renumbered_tracks", text)
        uses = Counter((name, self.frame_of[key]) for key, name in names.items())
        for key, name in names.items():
            if uses[name, self.frame_of[key]] == 1:
                self.number_of[key] = numbers[name]
                movie.tracks.setdefault(numbers[name], {})[self.frame_of[key]] = key
        movie.tracks = dict(sorted(movie.tracks.items()))
        if twice := list(dict.fromkeys(str(name) for (name, _), n in uses.items() if n > 1)):
            self.notes[movie].warn(
                "forked_tracks",
                f"In {movie.name}, these tracks have several cells in one frame, and those cells "
                f"have no track: {some_of(twice)}. Give each daughter a track of its own, or link "
                "the cells.",
            )
        if any(name == 0 and parents.get(key) == 0 for key, name in names.items()):
            del numbers[0]  # a track is not its own parent, so here too 0 means none
        cells = self._cells_of(movie)
        for number, keys in movie.tracks.items():
            for key in keys.values():
                parent, given = cells[key].parent, parents.get(key)
                if parent is None and given is not None:
                    parent = numbers.get(given, given if isinstance(given, int) else None)
                if parent and parent != number:
                    movie.parents.setdefault(number, parent)

    def _users_column(self, name: str, sources: Sequence[Source]) -> bool:
        """Whether the user has a column of this name that says something else than ours."""
        return any(
            row.get(name) is not None and whole_number(row[name]) != self.columns_of(key).get(name)
            for source in sources
            for key, row in source.features.items()
            if key in self.number_of
        )

    def columns_of(self, key: int) -> dict[str, Value]:
        """A cell's track and parent. It is empty if no cell of its movie has a track."""
        movie = self.movie_of.get(key)
        if movie is None or not movie.tracks:
            return {}
        if (number := self.number_of.get(key)) is None:
            return {TRACK: np.nan, PARENT: NO_PARENT}
        return {TRACK: number, PARENT: movie.parents.get(number, NO_PARENT)}

    def track_of(self, key: int) -> Track | None:
        return self.movie_of[key].track(self.number_of[key]) if key in self.number_of else None

    def fellows_of(self, key: int) -> dict[int, int]:
        """The keys of a cell's track by frame. Without a track, it is the cell alone."""
        if key not in self.number_of:
            return {self.frame_of.get(key, 0): key}
        return self.movie_of[key].tracks[self.number_of[key]]

    def movies_of(self, sources: Iterable[Source]) -> list[Movie]:
        among = set(sources)
        return [movie for movie in self.movies if not among.isdisjoint(movie.sources)]

    def notes_on(self, movies: Sequence[Movie]) -> Iterator[Note]:
        doubted = [movie for movie in movies if movie.doubt]
        if doubted and (doubt := doubted[0].doubt):
            names = some_of(list(dict.fromkeys(movie.name for movie in doubted)), 3)
            text = f"The cells' numbers in {names} are not tracks. {doubt}"
            yield Note(UNTRACKED, text, doubt.level)
        for movie in movies:
            yield from self.notes.get(movie, ())
            loose = sum(map(len, movie.keys.values())) - sum(map(len, movie.tracks.values()))
            if loose and movie.tracks and not movie.doubt:
                text = f"Cells of {movie.name} that have no track, until you join or link them"
                yield Note("without_track", text, Level.CHOICE, loose)
