"""Giving the cells that a repair makes their places in the tracks."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...curation.carrying import shared_areas
from ...motion.linking import LONGEST_MERGE
from ...outlines.outline import Outline
from ...outlines.tracks import NO_PARENT
from ..model.cell import Cell
from ..model.document import Document
from ..model.lineage import Movie

LEAST_OVERLAP = 0.15  # intersection over union, with the track's cell in the nearest frame


class Member(NamedTuple):
    """A cell of a track."""

    outline: Outline
    track: int
    parent: int
    label: int | None = None  # if the track has one label throughout


class Continuation:
    """It knows the repairs that are still to be made, so that each can continue the one before."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._replaced: set[int] = set()
        self._made: dict[tuple[Movie, int], list[Member]] = defaultdict(list)
        self._labels: dict[tuple[Movie, int], int | None] = {}  # by track, as in `Member`
        self._highest: dict[Movie, int] = {}

    def _new_track(self, movie: Movie) -> int:
        self._highest[movie] = (self._highest.get(movie) or movie.highest_number()) + 1
        return self._highest[movie]

    def _members(self, movie: Movie, frame: int) -> list[Member]:
        members = list(self._made.get((movie, frame), ()))
        for key in movie.keys.get(frame, ()):
            track = self._document.lineage.number_of.get(key)
            if track is not None and key not in self._replaced:
                members.append(self._member(movie, track, self._document.outline(key)))
        return members

    def _member(self, movie: Movie, track: int, outline: Outline) -> Member:
        if (movie, track) not in self._labels:
            labels = {self._document.cell(key).label for key in movie.tracks[track].values()}
            is_stable = len(labels) == 1 and len(movie.tracks[track]) > 2
            label = labels.pop() if is_stable else None
            self._labels[movie, track] = track if movie.labels_are_tracks else label
        return Member(
            outline, track, movie.parents.get(track, NO_PARENT), self._labels[movie, track]
        )

    def _nearby_frames(self, movie: Movie, frame: int) -> Iterator[int]:
        for steps in range(1, LONGEST_MERGE + 1):
            yield from (frame - steps * movie.frames.step, frame + steps * movie.frames.step)

    def _matches(self, movie: Movie, frame: int, parts: Sequence[Outline]) -> dict[int, Member]:
        """By position, the track of each part that has one: from the frame that explains most."""
        # Neither a track that has another cell here, nor a mother who has divided already.
        taken = {member.track for member in self._members(movie, frame)}
        taken |= {
            parent
            for child, parent in movie.parents.items()
            if max(movie.tracks.get(parent) or [frame]) < frame
            and min(movie.tracks[child]) <= frame
        }
        best: dict[int, Member] = {}
        for other in self._nearby_frames(movie, frame):
            free = {each.outline: each for each in self._members(movie, other)}
            free = {outline: each for outline, each in free.items() if each.track not in taken}
            overlaps = np.zeros((len(parts), len(free)))
            for row, part in enumerate(parts):
                shared = shared_areas([part], list(free))
                for column, outline in enumerate(free):
                    area = shared.get(outline, 0)
                    overlaps[row, column] = area / (
                        part.sizes["area"] + outline.sizes["area"] - area
                    )
            members = list(free.values())
            pairs = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
            found = {int(a): members[b] for a, b in pairs if overlaps[a, b] > LEAST_OVERLAP}
            best = found if len(found) > len(best) else best
            if len(best) == len(parts):
                break
        return best

    def _is_free(self, label: int, cell: Cell, changes: Mapping[int, Cell | None]) -> bool:
        """Whether no other object in this cell's plane has the label, after these changes."""
        source = self._document.source_of(cell.key)
        holders = {each.key: each for each in source.cells.labelled(label)} | dict(changes)
        return not any(
            each and each.key != cell.key and (each.place, each.label) == (cell.place, label)
            for each in holders.values()
        )

    def continued(
        self,
        old: Sequence[Cell],
        cells: Sequence[Cell],
        changes: Mapping[int, Cell | None],
        free_label: Callable[[], int],
    ) -> list[Cell]:
        """The `cells` that replace the `old` ones, each with its label and its track.

        The first has the key and the label of the first old one, and the others have no label yet.
        `changes` are the other changes to their source.
        """
        document, first = self._document, cells[0]
        lineage = document.lineage
        movie = lineage.movie_of.get(first.key)
        if movie is None or not movie.tracks:
            return [first, *(replace(cell, label=free_label()) for cell in cells[1:])]
        frame, source = lineage.frame_of[first.key], document.source_of(first.key)
        self._replaced.update(cell.key for cell in old)
        outlines = [source.outline_of(cell, document.extraction) for cell in cells]
        members = self._matches(movie, frame, outlines)
        own, spare = lineage.number_of.get(first.key), set(range(len(cells))) - members.keys()
        if spare and own and own not in (each.track for each in members.values()):
            members[min(spare)] = self._member(movie, own, outlines[0])

        wanted = {at: each.label for at, each in members.items() if each.label}
        labels = {at: each for at, each in wanted.items() if self._is_free(each, first, changes)}
        if not movie.labels_are_tracks and first.label not in labels.values():
            labels.setdefault(0, first.label)
        made = []
        for at, cell in enumerate(cells):
            label = labels.get(at) or free_label()
            if at not in members:
                track = label if movie.labels_are_tracks else self._new_track(movie)
                members[at] = Member(outlines[at], track, NO_PARENT, label)
            member = members[at]
            self._made[movie, frame].append(member._replace(outline=outlines[at]))
            made.append(movie.in_track(replace(cell, label=label), member.track, member.parent))
        return made
