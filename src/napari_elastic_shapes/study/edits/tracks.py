"""Linking cells into tracks, and joining and breaking tracks by hand. No label changes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...errors import InputError
from ...motion.bodies import Bodies
from ...motion.linking import link
from ...notes import Note
from ...outlines.outline import Outline
from ...outlines.tracks import NO_PARENT
from ...progress import Progress
from ..model.cell import Cell
from ..model.document import Document
from ..model.lineage import Movie
from ..model.source import Source
from ..model.steps import Change, SourceFields, Step, differing
from ..model.timing import checked_interval, stated_interval

SCOPES = "cell", "track", "onwards"
NO_MOVIE = (
    "These cells are not a time-lapse. Open a stack of frames or, if each file is a frame, give "
    "time_lapse=yes."
)


class Footage(NamedTuple):
    """A movie's cells as they are now, frame by frame. Any thread can use it."""

    keys: tuple[tuple[int, ...], ...]
    outlines: tuple[tuple[Outline, ...], ...]

    @classmethod
    def of(cls, document: Document, movie: Movie) -> "Footage":
        keys = [movie.keys.get(frame, ()) for frame in movie.frames]
        outlines = (tuple(map(document.outline, own)) for own in keys)
        return cls(tuple(map(tuple, keys)), tuple(outlines))

    def bodies(self) -> list[Bodies]:
        return [Bodies.of([outline.points for outline in own]) for own in self.outlines]


def compared_movies(document: Document) -> list[Movie]:
    """Raises InputError if there is none."""
    if document.following.frames == "unrelated":
        raise InputError("The frames are set to be unrelated. Set 'Frames are' (frames) to auto.")
    movies = document.lineage.movies_of(document.compared)
    if not any(len(movie.frames) > 1 for movie in movies):
        raise InputError(NO_MOVIE)
    return movies


def _changes(document: Document, cells: Iterable[Cell]) -> dict[Source, Change]:
    by_source: dict[Source, dict[int, Cell | None]] = defaultdict(dict)
    for cell in cells:
        by_source[document.source_of(cell.key)][cell.key] = cell
    return {source: Change(own) for source, own in by_source.items()}


def linking_job(
    document: Document, movies: Sequence[Movie]
) -> Callable[[Progress], Callable[[], Step]]:
    """Work for any thread. What it returns makes the step, on the study's thread."""
    footage, settings = [Footage.of(document, movie) for movie in movies], document.linking
    sources = dict.fromkeys(source for movie in movies for source in movie.sources)

    def step(found: dict[int, tuple[int, int]]) -> Step:
        changes = {}
        for source in (source for source in sources if source in document.sources):
            cells: dict[int, Cell | None] = {}
            for key, cell in source.cells.items():
                track, parent = found.get(key, (None, None))
                if (track, parent) != (cell.track, cell.parent):
                    cells[key] = replace(cell, track=track, parent=parent)
            changes[source] = Change(cells, differing(source, SourceFields(is_linked=True)))
        return Step("Link cells", changes, aspect="conditions")

    def work(progress: Progress) -> Callable[[], Step]:
        found = {}
        for own in footage:
            links = link(own.bodies(), settings, progress)
            for (frame, position), track in links.tracks.items():
                found[own.keys[frame][position]] = track, links.parents.get(track, NO_PARENT)
        return lambda: step(found)

    return work


class Retracking:
    """Gathers changes to the tracks of one movie."""

    def __init__(self, document: Document, movie: Movie) -> None:
        self._document, self._movie = document, movie
        self.tracks = {number: dict(keys) for number, keys in movie.tracks.items()}
        self._parents = dict(movie.parents)
        self._highest = movie.highest_number()

    def _new_track(self, keys: dict[int, int]) -> int:
        self._highest += 1
        self.tracks[self._highest] = keys
        return self._highest

    def track_of(self, key: int) -> int:
        """A cell that has none gets one of its own."""
        frame = self._document.lineage.frame_of[key]
        found = (number for number, keys in self.tracks.items() if keys.get(frame) == key)
        return next(found, None) or self._new_track({frame: key})

    def _children_from(self, number: int, frame: int) -> list[int]:
        """The daughters that are first seen in this frame or later."""
        children = (child for child, parent in self._parents.items() if parent == number)
        return [child for child in children if min(self.tracks.get(child) or [-1]) >= frame]

    def cut(self, number: int, frame: int) -> int | None:
        """The track that its cells from this frame on become, with no parent; None if it ends."""
        keys = self.tracks[number]
        later = {each: key for each, key in keys.items() if each >= frame}
        if len(later) == len(keys):
            self._parents.pop(number, None)
            return number
        self.tracks[number] = {each: key for each, key in keys.items() if each < frame}
        rest = self._new_track(later) if later else None
        for child in self._children_from(number, frame):
            self._parents[child] = rest or NO_PARENT
        return rest

    def connect(self, earlier: int, later: Sequence[int]) -> None:
        """One later cell continues the track of the earlier cell. Two are its daughters."""
        frame_of = self._document.lineage.frame_of
        heirs = [self.cut(self.track_of(key), frame_of[key]) or 0 for key in later]
        own = self.track_of(earlier)
        self.cut(own, frame_of[earlier] + 1)
        if len(heirs) > 1:
            self._parents |= dict.fromkeys(heirs, own)
            return
        self._parents |= dict.fromkeys(self._children_from(heirs[0], 0), own)
        self.tracks[own] |= self.tracks.pop(heirs[0])

    def parent_of(self, number: int) -> int:
        return self._parents.get(number, NO_PARENT)

    def changed_cells(self) -> list[Cell]:
        """If tracks had to be numbered, all are written, so that the numbers cannot shift."""
        lineage, cells = self._document.lineage, []
        is_same = True
        for number, keys in self.tracks.items():
            now = number, self.parent_of(number)
            for key in keys.values():
                is_new = now != tuple(lineage.columns_of(key).values())
                is_same = is_same and not is_new
                if is_new or self._movie.is_renumbered:
                    cells.append(self._movie.in_track(self._document.cell(key), *now))
        return [] if is_same else cells

    def step(self, description: str) -> Step:
        changes = _changes(self._document, self.changed_cells())
        return Step(description, changes, aspect="conditions")


def movie_of(document: Document, keys: Sequence[int]) -> Movie:
    """The one that all these cells are in."""
    compared_movies(document)
    movies = {document.lineage.movie_of.get(key) for key in keys}
    if len(movies) > 1 or (movie := movies.pop()) is None:
        raise InputError(
            "These cells are in different time-lapses or slices. Choose cells from the same "
            "time-lapse and slice."
        )
    return movie


def join(document: Document, keys: Sequence[int]) -> Step:
    keys, frame_of = list(dict.fromkeys(keys)), document.lineage.frame_of
    remedy = (
        "Choose a cell, and the same cell in a later frame; or a mother and her two daughters. In "
        "napari, click the first, move the slider, and Shift+click the others."
    )
    if len(keys) not in (2, 3):
        raise InputError(f"Joining tracks needs two cells or three. {remedy}")
    tracks = Retracking(document, movie_of(document, keys))
    earlier, *later = sorted(keys, key=frame_of.__getitem__)
    if frame_of[earlier] == frame_of[later[0]]:
        raise InputError(f"The first two cells are in the same frame. {remedy}")
    if len(later) > 1 and later[1] in document.lineage.fellows_of(later[0]).values():
        raise InputError(f"The two later cells are one cell, and cannot be sisters. {remedy}")
    fellows = document.lineage.fellows_of(earlier)
    if len(later) == 1 and later[0] in fellows.values():
        raise InputError("These cells are in one track already. Choose a cell of another track.")
    tracks.connect(earlier, later)
    first, others = document.name(earlier), " and ".join(map(document.name, later))
    words = "Join the tracks of {} and {}" if len(later) == 1 else "Make {} the mother of {}"
    step = tracks.step(words.format(first, others))
    goes_on = [earlier] if max(fellows) > frame_of[earlier] else []
    goes_on += [key for key in later if min(document.lineage.fellows_of(key)) < frame_of[key]]
    text = (
        f"The join has cut an earlier track at {' and '.join(map(document.name, goes_on))}. The "
        "rest of it is now a track of its own."
    )
    return replace(step, warnings=[Note("cut_by_join", text)] if goes_on else [])


def break_before(document: Document, key: int) -> Step:
    """The cell begins a new track. If it was the first of its track, it loses its parent."""
    tracks = Retracking(document, movie_of(document, [key]))
    if key in document.lineage.number_of:
        tracks.cut(tracks.track_of(key), document.lineage.frame_of[key])
    step = tracks.step(f"Break the track before {document.name(key)}")
    if not step:
        raise InputError(
            f"No track leads to cell {document.name(key)}. Choose the first cell after the break."
        )
    return step


def in_scope(document: Document, keys: Sequence[int], scope: str) -> list[int]:
    """These cells, or all of their tracks, or those from their frames on."""
    if scope not in SCOPES:
        raise InputError(f"scope is {scope!r}. Give one of {', '.join(map(repr, SCOPES))}.")
    if scope == "cell":
        return list(keys)
    lineage, found = document.lineage, []
    for key in keys:
        if key not in lineage.number_of:
            raise InputError(
                f"Cell {document.name(key)} has no track. Link the cells first, or decide on this "
                "cell alone."
            )
        first = lineage.frame_of[key] if scope == "onwards" else 0
        found += [key, *(each for at, each in lineage.fellows_of(key).items() if at >= first)]
    return list(dict.fromkeys(found))


def set_interval(document: Document, interval: float | str | None, name: str | None = None) -> Step:
    """For the time-lapse of a source of that name; or for those whose files state none, or all.

    None brings back what the files say.
    """
    fields = SourceFields(given_interval=checked_interval(interval))
    sources = list(document.sources)
    if name is not None:
        sources = list(document.frames_with(document.source(name)))
    elif fields["given_interval"] is not None:
        lacking = (each for each in document.lineage.movies if not stated_interval(each.sources))
        sources = [source for movie in lacking for source in movie.sources] or sources
    changes = {source: Change(fields=differing(source, fields)) for source in sources}
    return Step("Set the interval", {source: each for source, each in changes.items() if each})
