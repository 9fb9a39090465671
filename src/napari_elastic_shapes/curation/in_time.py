"""What the neighbouring frames say of each cell."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..motion.linking import Links, Spot
from ..outlines.outline import Outline
from ..outlines.tracks import Moment

MERGED, BROKEN, DIVIDING, SUDDEN = "merged", "broken", "dividing", "sudden"
STILL_MERGED = 0.05  # of the evidence in the first frame
BEFORE_DIVISION, AFTER_DIVISION = 2, 3  # frames in which a cell may look unlike the others


def sudden_changes(moments: Sequence[Moment], sizes: np.ndarray) -> np.ndarray:
    """For each row of `sizes`, its distance from those before and after it; NaN if not tracked.

    A cell that divides differs from one side only, so the smaller of the two changes counts. Each
    side is two frames, so that an error that lasts for two is found too.
    """
    changes = np.full(len(sizes), np.nan)
    at = {(moment.track, moment.frame): row for row, moment in enumerate(moments)}
    for (track, frame), row in at.items():
        sides = []
        for frames in (frame - 1, frame - 2), (frame + 1, frame + 2):
            others = [at[track, other] for other in frames if (track, other) in at]
            if others:
                sides.append(np.linalg.norm(sizes[others] - sizes[row], axis=1))
        if len(sides) == 2:
            changes[row] = min(side.max() for side in sides)
        elif sides:
            changes[row] = sides[0].min()
    return changes


def _dividing(links: Links) -> Iterator[Spot]:
    spots: dict[int, list[Spot]] = {}
    for spot, track in sorted(links.tracks.items()):
        spots.setdefault(track, []).append(spot)
    for daughter, mother in links.parents.items():
        yield from spots[mother][-BEFORE_DIVISION:]
        yield from spots[daughter][:AFTER_DIVISION]


class Happenings:
    """The outlines, among those of some movies, that something unusual is happening to."""

    def __init__(self) -> None:
        self.merged: dict[Outline, bool] = {}  # and whether its cells are seen to part again
        self._just_merged: set[Outline] = set()
        self.broken: set[Outline] = set()
        self.dividing: set[Outline] = set()

    def add(self, links: Links, frames: Sequence[Sequence[Outline]]) -> None:
        self.merged |= {frames[at][cell]: parts for (at, cell), parts in links.merged.items()}
        earlier = {(at + 1, links.tracks[at, cell]) for at, cell in links.merged}
        first = (spot for spot in links.merged if (spot[0], links.tracks[spot]) not in earlier)
        self._just_merged |= {frames[at][cell] for at, cell in first}
        self.broken |= {frames[at][cell] for at, cell in links.broken}
        self.dividing |= {frames[at][cell] for at, cell in _dividing(links)}
        self.dividing -= {*self.merged, *self.broken}

    def evidence(self, outlines: Sequence[Outline]) -> Mapping[str, np.ndarray]:
        """A column for each of the three that occurs.

        A merge counts most in its first frame, from which one repair mends the others.
        """
        merged = dict.fromkeys(self.merged, STILL_MERGED) | dict.fromkeys(self._just_merged, 1.0)
        kinds = {
            MERGED: merged,
            BROKEN: dict.fromkeys(self.broken, 1.0),
            DIVIDING: dict.fromkeys(self.dividing, 1.0),
        }
        return {
            name: np.array([own.get(outline, 0.0) for outline in outlines])
            for name, own in kinds.items()
            if own
        }
