"""How much a tracked cell differs from itself in the neighbouring frames."""

from collections.abc import Sequence

import numpy as np

from ..outlines.outline import Outline
from ..outlines.tracks import Moment

FOLLOWED = 0.6  # the share of steps in which a cell must stay near, for labels to be tracks


def _stays_near(outline: Outline, later: Outline) -> bool:
    shift = np.abs(outline.box.mean(axis=0) - later.box.mean(axis=0)).max()
    return bool(shift < np.ptp(outline.box, axis=0).max())


def sudden_changes(
    moments: Sequence[Moment], outlines: Sequence[Outline], sizes: np.ndarray
) -> np.ndarray:
    """For each row of `sizes`, its distance from those before and after it; NaN if not tracked.

    A cell that divides differs from one side only, so the smaller of the two changes counts. Each
    side is two frames, so that an error that lasts for two is found too.
    """
    changes = np.full(len(sizes), np.nan)
    at = {(moment.track, moment.frame): row for row, moment in enumerate(moments)}
    steps = [
        _stays_near(outlines[row], outlines[at[track, frame + 1]])
        for (track, frame), row in at.items()
        if (track, frame + 1) in at
    ]
    if not steps or np.mean(steps) < FOLLOWED:
        return changes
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
