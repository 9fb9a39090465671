"""How much a tracked cell differs from itself in the neighbouring frames."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ..outlines.outline import Outline

FOLLOWED = 0.6  # the share of steps in which a cell must stay near, for labels to be tracks
Moment = tuple[Hashable, int]  # a track and a frame


def _stays_near(outline: Outline, later: Outline) -> bool:
    shift = np.abs(outline.box.mean(axis=0) - later.box.mean(axis=0)).max()
    return bool(shift < np.ptp(outline.box, axis=0).max())


def sudden_changes(
    rows: Mapping[Moment, int], outlines: Sequence[Outline], sizes: np.ndarray
) -> np.ndarray:
    """For each row of `sizes`, its distance from those before and after it; NaN if not tracked.

    A cell that divides differs from one side only, so the smaller of the two changes counts. Each
    side is two frames, so that an error that lasts for two is found too.
    """
    changes = np.full(len(sizes), np.nan)
    steps = [
        _stays_near(outlines[row], outlines[rows[track, frame + 1]])
        for (track, frame), row in rows.items()
        if (track, frame + 1) in rows
    ]
    if not steps or np.mean(steps) < FOLLOWED:
        return changes
    for (track, frame), row in rows.items():
        sides = []
        for frames in (frame - 1, frame - 2), (frame + 1, frame + 2):
            others = [rows[track, other] for other in frames if (track, other) in rows]
            if others:
                sides.append(np.linalg.norm(sizes[others] - sizes[row], axis=1))
        if len(sides) == 2:
            changes[row] = min(side.max() for side in sides)
        elif sides:
            changes[row] = sides[0].min()
    return changes
