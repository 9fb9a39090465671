"""Linking the cells of a movie into tracks, through gaps, divisions and merges."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from ..progress import Progress, silent
from ..settings import Linking
from .bodies import Bodies
from .events import Event, Outcome, events_between

LONGEST_MERGE = 10  # frames, after which a cell that is hidden in another is given up
LONGEST_BREAK = 3  # frames. Two parts that are one again so soon were no daughters

Spot = tuple[int, int]  # a frame, and a cell's position in it
Outcomes = dict[bytes, Outcome]  # by the cells that they are of


@dataclass
class Links:
    """Tracks are numbered from 1."""

    tracks: dict[Spot, int] = field(default_factory=dict)
    parents: dict[int, int] = field(default_factory=dict)
    # The objects that were two cells before, and whether those part again.
    merged: dict[Spot, bool] = field(default_factory=dict)
    broken: set[Spot] = field(default_factory=set)  # pieces of a cell that is soon whole again
    outcomes: Outcomes = field(default_factory=dict)


class _Hidden(NamedTuple):
    """A cell that has merged with another."""

    track: int
    since: int
    offset: np.ndarray  # from the other cell, when they were last apart


class _Lost(NamedTuple):
    track: int
    last_frame: int
    body: Bodies


class _Linker:
    def __init__(self, frames: Sequence[Bodies], settings: Linking, known: Outcomes) -> None:
        self._frames, self._settings, self._known = frames, settings, known
        self.links = Links()
        self._numbers = count(1)
        self._spots: dict[int, list[Spot]] = {}  # by track
        self._hidden: dict[int, list[_Hidden]] = {}  # by the track that they are hidden in
        self._lost: list[_Lost] = []

    def _put(self, spot: Spot, track: int) -> None:
        self.links.tracks[spot] = track
        self._spots.setdefault(track, []).append(spot)
        if self._hidden_in(track, spot[0]):
            self.links.merged[spot] = False

    def _hidden_in(self, track: int, frame: int) -> list[_Hidden]:
        return [each for each in self._hidden.get(track, ()) if frame - each.since < LONGEST_MERGE]

    def _outcome(self, before: Bodies, after: Bodies) -> Outcome:
        lost = Bodies.joined(Bodies.of([]), *(each.body for each in self._lost))
        parts = (array.tobytes() for bodies in (before, lost, after) for array in bodies[:2])
        key, reach = b"|".join(parts), self._settings.max_distance or np.inf
        self.links.outcomes[key] = self._known.get(key) or events_between(
            before, lost, after, reach
        )
        return self.links.outcomes[key]

    def _part(self, frame: int, track: int, parts: Sequence[int]) -> None:
        """One object has become two: cells that had merged, or else daughters."""
        cells = self._frames[frame]
        larger, smaller = sorted(parts, key=lambda part: -cells.areas[part])
        if hidden := self._hidden_in(track, frame):
            way = cells.centres[smaller] - cells.centres[larger]
            freed = max(hidden, key=lambda each: abs(each.offset @ way))
            self._hidden[track] = [each for each in hidden if each is not freed]
            other, own = (smaller, larger) if freed.offset @ way > 0 else (larger, smaller)
            for spot in self._spots[track]:
                if spot[0] >= freed.since and spot in self.links.merged:
                    self.links.merged[spot] = True
            self._put((frame, own), track)
            self._put((frame, other), freed.track)
        elif self._settings.divisions:
            for part in parts:
                self._put((frame, part), daughter := next(self._numbers))
                self.links.parents[daughter] = track
        else:
            self._put((frame, larger), track)

    def _merge(self, frame: int, event: Event) -> None:
        before, parents = self._frames[frame - 1], self.links.parents
        larger, smaller = sorted(event.before, key=lambda part: -before.areas[part])
        track, other = (self.links.tracks[frame - 1, part] for part in (larger, smaller))
        are_sisters = track in parents and parents[track] == parents.get(other)
        if are_sisters and frame - self._spots[track][0][0] <= LONGEST_BREAK:
            self.links.broken.update(self._spots[track], self._spots[other])
            mother = parents.pop(track)
            del parents[other]
            for spot in self._spots.pop(track):
                self._put(spot, mother)
            track = mother
        else:
            offset = before.centres[smaller] - before.centres[larger]
            self._hidden[track] = [
                *self._hidden_in(track, frame),
                *self._hidden_in(other, frame),
                _Hidden(other, frame, offset),
            ]
        self._put((frame, event.after[0]), track)

    def advance(self, frame: int) -> None:
        before, after = self._frames[frame - 1] if frame else Bodies.of([]), self._frames[frame]
        events, drift = self._outcome(before, after)
        earlier = [self.links.tracks[frame - 1, at] for at in range(len(before.areas))]
        earlier += [each.track for each in self._lost]
        for event in sorted(events, key=lambda event: event.after):
            if len(event.before) > 1:
                self._merge(frame, event)
            elif len(event.after) > 1:
                self._part(frame, earlier[event.before[0]], event.after)
            else:
                self._put((frame, event.after[0]), earlier[event.before[0]])
        for at in range(len(after.areas)):
            if (frame, at) not in self.links.tracks:
                self._put((frame, at), next(self._numbers))

        found = {at for event in events for at in event.before}
        lost = [each for at, each in enumerate(self._lost, len(before.areas)) if at not in found]
        for at in sorted(set(range(len(before.areas))) - found):
            lost.append(_Lost(earlier[at], frame - 1, before.at([at])))
        self._lost = [
            each._replace(body=each.body.shifted(drift))
            for each in lost
            if frame - each.last_frame <= self._settings.max_gap
        ]


def link(
    frames: Sequence[Bodies],
    settings: Linking,
    progress: Progress = silent,
    known: Outcomes | None = None,
) -> Links:
    """`known` is from an earlier call with the same settings, and spares unchanged frames."""
    linker = _Linker(frames, settings, known or {})
    for frame in range(len(frames)):
        progress("Linking cells", frame, len(frames))
        linker.advance(frame)
    links = linker.links
    # Pieces that proved to be no daughters have left numbers unused.
    numbers = {track: at for at, track in enumerate(sorted(set(links.tracks.values())), start=1)}
    links.tracks = {spot: numbers[track] for spot, track in links.tracks.items()}
    links.parents = {numbers[child]: numbers[parent] for child, parent in links.parents.items()}
    return links
