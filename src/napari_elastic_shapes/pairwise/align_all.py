"""Many outlines aligned to one."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..curves.correspondence import aligned
from ..curves.prepare import Prepared
from ..progress import Progress, interruptible, silent
from ..settings import Comparison
from ..workers.threads import in_threads

ALIGNING = "Aligning outlines"


def align_all(
    reference: Prepared,
    others: Sequence[Prepared],
    settings: Comparison,
    workers: int | None = None,
    progress: Progress = silent,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each outline on the reference, from its matching start, and the distances."""
    align = partial(aligned, reference, settings=settings)
    outlines: list[np.ndarray] = []
    distances = []
    progress(ALIGNING, 0, len(others))
    with interruptible(lambda: progress(ALIGNING, len(outlines), len(others))):
        for outline, distance in in_threads(align, others, workers):
            outlines.append(outline)
            distances.append(distance)
            progress(ALIGNING, len(outlines), len(others))
    return outlines, np.array(distances)
