"""Filling in a cell's outlines between two frames or slices."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ...curation.pixel_edits import Canvas, loose_pieces
from ...errors import InputError, some_of
from ...motion.between import interpolate_outlines
from ...notes import Note
from ...outlines.geometry import boundary_of, filled, pieces_of
from ...outlines.label_image import Place
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...outlines.tracks import FILLED, NO_PARENT
from ...progress import Progress, silent
from ...report.sentences import counted
from ..model.cell import KEEP, UNDECIDED, Cell, Drawing
from ..model.document import Document
from ..model.lineage import Movie
from ..model.source import Source
from ..model.steps import Step
from .painting import LEAST_FREE
from .repairs import Repairs
from .tracks import Retracking, compared_movies, movie_of

HOW_TO_CHOOSE = (
    "Choose the same cell in two frames or slices. In napari, click one, move the slider, and "
    "Shift+click the other."
)


class Plane(NamedTuple):
    source: Source
    place: Place
    position: int  # along the axis that is filled


def _is_by_hand(cell: Cell) -> bool:
    is_worked_on = cell.painted or cell.drawing is not None
    return cell.decision == KEEP or (is_worked_on and cell.repair != FILLED)


def _frames(movie: Movie, first: int, last: int) -> list[Plane]:
    """From one frame to another, as far as the files are there."""
    planes = ((movie.plane(frame), frame) for frame in range(first, last + 1))
    return [Plane(*plane, frame) for plane, frame in planes if plane is not None]


class Filler:
    """Gathers outlines that are filled in, and makes one step of them."""

    def __init__(self, document: Document) -> None:
        self._document, self.repairs = document, Repairs(document)
        self._planes: dict[tuple[Source, Place], dict[int, Cell]] = defaultdict(dict)
        for source in document.sources:
            for key, cell in source.cells.items():
                self._planes[source, cell.place][key] = cell
        self.made: list[Cell] = []
        self._blocked: list[str] = []

    def cells_in(self, plane: Plane) -> Iterable[Cell]:
        return self._planes[plane.source, plane.place].values()

    def _as_pixels(self, cell: Cell, points: np.ndarray, source: Source) -> Cell | None:
        shape = source.shape[-2:]
        others = [each for key, each in self._planes[source, cell.place].items() if key != cell.key]
        canvas = Canvas.around([], [points], shape)
        inside = canvas.inside(points)
        free = inside & ~canvas.mask(*(each.region.pixels for each in others if each.region))
        for other in others:
            if other.polygon is not None and not other.deleted:
                free &= ~canvas.mask(Pixels.inside(other.polygon.pixels, shape))
        pixels = canvas.pixels(free) if free.size else None
        if pixels is None or (pixels := loose_pieces(pixels)[0]).area() < LEAST_FREE * inside.sum():
            return None
        return replace(cell.retraced(Region.traced(pixels, shape)), painted=True)

    def _as_polygon(self, cell: Cell, points: np.ndarray, source: Source) -> Cell | None:
        area = free = shapely.Polygon(points)
        for other in self._planes[source, cell.place].values():
            if other.key != cell.key and other.polygon is not None and not other.deleted:
                free = free.difference(filled(other.polygon.pixels))
        piece = next(iter(pieces_of(free)), None)
        if piece is None or piece.interiors or piece.area < LEAST_FREE * area.area:
            return None
        return cell.redrawn(Drawing.checked(cell.place, boundary_of(piece)))

    def fill(
        self,
        ends: tuple[Cell, Cell],
        planes: Sequence[Plane],
        replaced: dict[int, Cell],
        track: tuple[Movie, int, int] | None,
    ) -> None:
        """`planes` begin and end with those of the `ends`. `replaced` cells are by position.

        `track` is the movie, the number and the parent of the new cells' track.
        """
        first, *between, last = planes
        shares = [
            (each.position - first.position) / (last.position - first.position) for each in between
        ]
        a, b = (self._document.outline(cell.key).pixels for cell in ends)
        for plane, points in zip(between, interpolate_outlines(a, b, shares), strict=True):
            cell = replaced.get(plane.position) or Cell(plane.place, ends[0].label)
            shaped = (self._as_pixels if plane.source.has_labels else self._as_polygon)(
                cell, points, plane.source
            )
            if shaped is None:
                self._blocked.append(f"{plane.position} (cell {self._document.name(ends[0].key)})")
                continue
            others = (each for each in self.cells_in(plane) if each.key != cell.key)
            if cell.label in (each.label for each in others):
                shaped = replace(shaped, label=self.repairs.free_label(plane.source))
            if track is not None:
                movie, number, parent = track
                shaped = movie.in_track(shaped, number, parent)
            shaped = replace(shaped, repair=FILLED, decision=UNDECIDED)
            self._planes[plane.source, plane.place][cell.key] = shaped
            self.repairs.set_cell(plane.source, shaped)
            self.made.append(shaped)

    def step(self, description: str) -> Step:
        text = (
            f"Other cells are in the way, so these frames or slices were not filled: "
            f"{some_of(self._blocked, 8)}. Split, move or erase the cells there first."
        )
        if not self.made:
            raise InputError(
                text if self._blocked else f"There is nothing to fill. {HOW_TO_CHOOSE}"
            )
        step = self.repairs.step(f"{description}: {counted(len(self.made), 'outline')}", False)
        return replace(step, warnings=[Note("not_filled", text)] if self._blocked else [])


def _slices(source: Source, first: Cell, last: Cell) -> list[Plane]:
    """Within one frame of a stack of volumes."""
    positions = range(first.place[-1], last.place[-1] + 1)
    return [Plane(source, (*first.place[:-1], at), at) for at in positions]


def _one_track(
    document: Document, movie: Movie, first: Cell, last: Cell, filler: Filler
) -> tuple[set[int], tuple[Movie, int, int]]:
    """Join the cells' tracks. Returns its keys, and the track."""
    lineage, tracks = document.lineage, Retracking(document, movie)
    earlier, later = lineage.fellows_of(first.key), lineage.fellows_of(last.key)
    if earlier != later:
        if max(earlier) >= min(later):
            raise InputError(
                f"{document.name(first.key)} and {document.name(last.key)} are in two tracks that "
                "overlap in time, so they seem to be two cells. If they are one, join them first."
            )
        tracks.connect(earlier[max(earlier)], [later[min(later)]])
    number = tracks.track_of(first.key)
    for cell in tracks.changed_cells():
        filler.repairs.set_cell(document.source_of(cell.key), cell)
    return set(tracks.tracks[number].values()), (movie, number, tracks.parent_of(number))


def fill_between(document: Document, keys: Sequence[int]) -> tuple[Step, list[int]]:
    """Outlines of that cell between the two are replaced, bar those that were kept or corrected.

    Also returns the keys of the cells that were filled in.
    """
    keys = list(dict.fromkeys(keys))
    if len(keys) != 2:
        raise InputError(f"Filling takes two cells. {HOW_TO_CHOOSE}")
    frame_of, source = document.lineage.frame_of, document.source_of(keys[0])
    first, last = sorted(map(document.cell, keys), key=lambda c: (frame_of.get(c.key, 0), c.place))
    filler, track, own = Filler(document), None, set[int]()
    if len(first.place) > 1 and first.place[:-1] == last.place[:-1] and keys[1] in source.cells:
        planes = _slices(source, first, last)
    else:
        movie = movie_of(document, keys)
        planes = _frames(movie, frame_of[first.key], frame_of[last.key])
        if movie.tracks and len(planes) > 2:
            own, track = _one_track(document, movie, first, last, filler)
    if track is None and first.label == last.label:
        own = {
            cell.key
            for each in planes
            for cell in filler.cells_in(each)
            if cell.label == first.label
        }
    there = {each.position: c for each in planes for c in filler.cells_in(each) if c.key in own}
    there |= {planes[0].position: first, planes[-1].position: last}
    ends = [
        at
        for at, plane in enumerate(planes)
        if (cell := there.get(plane.position))
        if cell in (first, last) or (_is_by_hand(cell) and document.has_outline(cell.key))
    ]
    for start, end in pairwise(ends):
        if end > start + 1:
            pair = there[planes[start].position], there[planes[end].position]
            filler.fill(pair, planes[start : end + 1], there, track)
    words = f"Fill between {document.name(first.key)} and {document.name(last.key)}"
    if replaced := sum(cell.key in own for cell in filler.made):
        words += f", in place of {counted(replaced, 'outline')}"
    return filler.step(words), [cell.key for cell in filler.made]


def fill_gaps(document: Document, progress: Progress = silent) -> tuple[Step, list[int]]:
    """In every track, between any two cells that count. It makes no step if there is no gap."""
    filler, gaps = Filler(document), []
    for movie in compared_movies(document):
        for number, keys in movie.tracks.items():
            for before, after in pairwise(sorted(keys)):
                pair = document.cell(keys[before]), document.cell(keys[after])
                if after > before + 1 and all(document.counts(cell.key) for cell in pair):
                    track = movie, number, movie.parents.get(number, NO_PARENT)
                    gaps.append((pair, _frames(movie, before, after), track))
    gaps = [gap for gap in gaps if len(gap[1]) > 2]
    for done, (pair, planes, track) in enumerate(gaps):
        progress("Filling gaps", done, len(gaps))
        filler.fill(pair, planes, {}, track)
    return filler.step("Fill the gaps") if gaps else Step(), [cell.key for cell in filler.made]
