"""How a study's tracked cells move: as a whole, and at the edge."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...measures.probing import EDGE_POINTS
from ...measures.track import Paths, track_measures_of
from ...motion import edge
from ...motion.bodies import Bodies
from ...motion.edge import EdgeMotion, channel_names, motion_of, unmeasured_steps
from ...motion.edge_motion import signal_at
from ...outlines.geometry import filled
from ...outlines.outline import Outline
from ...outlines.tracks import Track
from ...pairwise.live_distances import curves_of
from ...pairwise.threads import pair_distances
from ...settings import Comparison, Following
from ..edits.tracks import compared_movies
from ..model.cell import EXCLUDE
from ..model.channels import ChannelMap
from ..model.document import Document
from ..model.doubts import checked_comparison
from ..model.lineage import Movie
from ..model.raw_image import Reader
from ..model.timing import intervals_of
from .probes import Probed, probes_of
from .results import Derived, Work


class Course(NamedTuple):
    """One track, with a row for each frame from its first cell that counts to its last."""

    track: Track
    frames: range
    interval: float  # from one frame's number to the next
    unit: str
    keys: tuple[int | None, ...]  # None where it has no cell that counts
    outlines: tuple[Outline | None, ...]
    unfit: tuple[tuple[int, str], ...]  # the rows whose edge cannot be trusted, and why
    divisions: tuple[int, ...]  # the rows at which a daughter is first seen, while it goes on

    @classmethod
    def of(
        cls, document: Document, movie: Movie, number: int, interval: float, births: Iterable[int]
    ) -> Self | None:
        own = movie.tracks[number]
        counted = {frame: key for frame, key in own.items() if document.counts(key)}
        if not counted:
            return None
        frames = range(min(counted), max(counted) + 1, movie.frames.step)
        keys = tuple(map(counted.get, frames))
        unfit = {}
        for frame, key in own.items():
            if frame in frames and document.cell(key).decision != EXCLUDE:
                if document.outline(key).flags.get("on_border"):
                    unfit[frames.index(frame)] = edge.ON_BORDER
                elif document.is_filled(key):
                    unfit[frames.index(frame)] = edge.FILLED_IN
        return cls(
            *(movie.track(number), frames, interval, movie.sources[0].unit, keys),
            tuple(None if key is None else document.outline(key) for key in keys),
            tuple(unfit.items()),
            tuple(frames.index(frame) for frame in births if frame in frames),
        )

    def measured_steps(self) -> list[int]:
        """The rows that a true motion of the edge arrives at."""
        areas = np.array([each.sizes["area"] if each else np.nan for each in self.outlines])
        unmeasured = unmeasured_steps(areas, dict(self.unfit), self.divisions)
        return [row for row in range(1, len(self.frames)) if row not in unmeasured]


def has_frames(document: Document) -> bool:
    return any(len(each.frames) > 1 for each in document.lineage.movies_of(document.compared))


def has_tracks(document: Document) -> bool:
    """Whether some compared cell is followed through several frames."""
    movies = document.lineage.movies_of(document.compared)
    return any(len(keys) > 1 for movie in movies for keys in movie.tracks.values())


def count_tracks(document: Document) -> tuple[int, int]:
    """The tracks that have a cell that counts, as in their table; and the divisions among them."""
    tracks, daughters = 0, Counter[tuple[Movie, int]]()
    for movie in document.lineage.movies_of(document.compared):
        own = [
            name for name, keys in movie.tracks.items() if any(map(document.counts, keys.values()))
        ]
        tracks += len(own)
        daughters.update((movie, movie.parents[name]) for name in own if name in movie.parents)
    return tracks, sum(count > 1 for count in daughters.values())


def require_tracks(document: Document) -> list[Movie]:
    movies = compared_movies(document)
    if not has_tracks(document):
        why = next(document.lineage.notes_on(movies), "No cell is seen in two frames.")
        raise InputError(f"There are no tracks. {why}")
    return movies


def courses_of(
    document: Document, tracks: Sequence[Track] | None = None
) -> tuple[tuple[Course, ...], str]:
    """Of these tracks or of all, as far as they have a cell that counts; and the unit of time."""
    movies = document.lineage.movies_of(document.compared)
    intervals, time_unit = intervals_of(movies)
    courses = []
    for movie in movies:
        births: dict[int, list[int]] = {}
        for child, parent in movie.parents.items():
            births.setdefault(parent, []).append(min(movie.tracks[child]))
        for number in movie.tracks:
            if tracks is None or movie.track(number) in tracks:
                own = births.get(number, [])
                courses.append(Course.of(document, movie, number, intervals[movie], own))
    return tuple(filter(None, courses)), time_unit


class Travels(NamedTuple):
    """Both tables are indexed by a track's position among the courses."""

    measures: pd.DataFrame
    cells: pd.DataFrame  # as in `Paths`


@dataclass(frozen=True)
class Tracked(Derived[Travels]):
    """The measures of each track."""

    courses: tuple[Course, ...]
    time_unit: str
    comparison: Comparison

    @classmethod
    def of(cls, document: Document) -> Self:
        return cls(*courses_of(document), checked_comparison(document))

    def now(self, document: Document) -> Self:
        return self.of(document)

    def positions(self) -> dict[int, int]:
        """By each cell's key, that of its track among the courses."""
        return {key: at for at, each in enumerate(self.courses) for key in each.keys if key}

    def _cells(self) -> pd.DataFrame:
        """The centre and the area of a cell that the border cuts are not its own."""
        rows = [
            (at, frame * course.interval, outline.points)
            for at, course in enumerate(self.courses)
            for frame, outline in zip(course.frames, course.outlines, strict=True)
            if outline is not None and not outline.flags.get("on_border")
        ]
        bodies = Bodies.of([points for *_, points in rows])
        columns = {"time": [time for _, time, _ in rows], "area": bodies.areas}
        columns |= {"y": bodies.centres[:, 0], "x": bodies.centres[:, 1]}
        return pd.DataFrame(columns, [at for at, *_ in rows], dtype=float)

    def _steps(self, work: Work) -> pd.DataFrame:
        tracks, times, pairs = [], [], list[Outline]()
        for at, course in enumerate(self.courses):
            for row in course.measured_steps():
                tracks.append(at)
                times.append(course.frames.step * course.interval)
                pairs += filter(None, course.outlines[row - 1 : row + 1])
        work.progress("Measuring tracks", 0, 0)
        areas = {outline: filled(outline.points) for outline in pairs}
        before, after = ([areas[each] for each in pairs[at::2]] for at in (0, 1))
        shared = shapely.area(shapely.intersection(before, after))
        columns = {"time": times, "change": np.zeros(len(times))}
        columns["protruded"] = np.maximum(shapely.area(after) - shared, 0)
        columns["retracted"] = np.maximum(shapely.area(before) - shared, 0)
        if pairs:
            curves, rows = curves_of(pairs, self.comparison, work.progress), np.arange(len(pairs))
            columns["change"] = pair_distances(
                curves, rows[1::2], rows[::2], work.workers, work.progress
            )
        return pd.DataFrame(columns, tracks, dtype=float)

    def compute(self, work: Work) -> Travels:
        paths = Paths(pd.RangeIndex(len(self.courses)), self._cells(), self._steps(work))
        return Travels(track_measures_of(paths), paths.cells)


@dataclass(frozen=True)
class Moved(Derived[Mapping[Track, EdgeMotion]]):
    """The motion of the edge, for each track of two cells or more."""

    among: tuple[Track, ...] | None  # if it is not of all tracks
    courses: tuple[Course, ...]
    time_unit: str
    probes: tuple[Probed, ...]
    channels: tuple[str, ...]
    following: Following
    edge_width: float

    @classmethod
    def of(cls, document: Document, among: tuple[Track, ...] | None = None) -> Self:
        courses, time_unit = courses_of(document, among)
        courses = tuple(each for each in courses if len(each.frames) > 1)
        found, outlines = ChannelMap.of(document), {}
        for course in courses:
            for key, outline in zip(course.keys, course.outlines, strict=True):
                if key and outline and not outline.flags.get("on_border"):
                    outlines[key] = outline
        probes = tuple(probes_of(document, outlines, found))
        channels = tuple(found.all_names(document.compared))
        width = document.measuring.edge_width
        return cls(among, courses, time_unit, probes, channels, document.following, width)

    @classmethod
    def of_cell(cls, document: Document, key: int) -> Self:
        require_tracks(document)
        track = document.lineage.track_of(key)
        inputs = cls.of(document, (track,) if track else ())
        if not inputs.courses:
            raise InputError(
                f"Cell {document.name(key)} is not usable in two frames of its track. Choose "
                "another cell, or join this one to its track."
            )
        return inputs

    def now(self, document: Document) -> Self:
        return self.of(document, self.among)

    def _motion(self, course: Course) -> EdgeMotion:
        motion = motion_of(
            [None if outline is None else outline.points for outline in course.outlines],
            np.array(course.frames),
            course.frames.step * course.interval,
            EDGE_POINTS,
            self.following.matching,
            dict(course.unfit),
            course.divisions,
        )
        shape = len(course.frames), len(self.channels), EDGE_POINTS
        return replace(
            motion,
            signal=np.full(shape, np.nan) if self.channels else None,
            channels=channel_names(self.channels),
            unit=course.unit,
            time_unit=self.time_unit,
        )

    def compute(self, work: Work) -> dict[Track, EdgeMotion]:
        motions, rows = {}, dict[int | None, tuple[EdgeMotion, int]]()
        for done, course in enumerate(self.courses):
            work.progress("Following the edges", done, len(self.courses))
            motion = motions[course.track] = self._motion(course)
            rows |= {key: (motion, row) for row, key in enumerate(course.keys)}
        reader, band = Reader(), (self.following.depth, self.edge_width)
        for done, cell in enumerate(self.probes):  # frame by frame, as that is how images are read
            work.progress("Measuring along the edges", done, len(self.probes))
            motion, row = rows[cell.key]
            assert motion.signal is not None
            values = signal_at(motion.points[row], cell.outline, *cell.window(reader), band)
            motion.signal[row, list(map(self.channels.index, cell.channels))] = values
        return motions
