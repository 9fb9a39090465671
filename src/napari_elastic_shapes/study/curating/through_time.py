"""The same fault in the frames that follow."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...curation.carrying import carried_cut, counterparts
from ...curation.evidence import probe_reach
from ...curation.proposals import union_of
from ...outlines.outline import Outline
from ..model.cell import KEEP
from ..model.document import Document
from ..model.lineage import Movie


class Repair(NamedTuple):
    """A split or a join in one frame."""

    replaces: Mapping[int, Outline]  # by key, as they were
    outlines: tuple[np.ndarray, ...]  # in pixels


def in_pixels(parts: Sequence[Outline], whole: Outline) -> tuple[np.ndarray, ...]:
    """Of parts that are in physical units."""
    return tuple(np.linalg.solve(whole.linear, part.points.T).T for part in parts)


class Reel:
    """The outlines of a movie as they are now, frame by frame. Any thread can use it."""

    def __init__(self, document: Document, movie: Movie) -> None:
        listed = document.listing.outlines
        planes = (movie.keys.get(frame, ()) for frame in movie.frames)
        keys = [[key for key in own if key in listed] for own in planes]
        self._planes = [{listed[key]: key for key in own} for own in keys]
        self._rows = {key: row for row, own in enumerate(keys) for key in own}
        self._kept = {key for key in self._rows if document.cell(key).decision == KEEP}

    def before(self, key: int) -> list[list[Outline]]:
        """The frames before a cell's own, the latest first."""
        return [list(plane) for plane in reversed(self._planes[: self._rows[key]])]

    def following(self, repair: Repair) -> Iterator[Repair]:
        """For as long as the next frame has the same fault. A cell that was kept has none."""
        key, first = next(iter(repair.replaces.items()))
        wrong, is_split = list(repair.replaces.values()), len(repair.replaces) == 1
        parts = [Outline(points @ first.linear.T) for points in repair.outlines]
        for plane in self._planes[self._rows[key] + 1 :]:
            wrong = counterparts(wrong, list(plane))
            replaces = {plane[outline]: outline for outline in wrong}
            if not wrong or (len(wrong) == 1) != is_split or not self._kept.isdisjoint(replaces):
                return
            if is_split:
                parts = carried_cut(parts, wrong[0])
                outlines = in_pixels(parts, wrong[0])
            else:
                boundary = union_of(wrong, 3 * probe_reach(wrong[0]))
                outlines = () if boundary is None else (boundary,)
            if not outlines:
                return
            yield Repair(replaces, outlines)
