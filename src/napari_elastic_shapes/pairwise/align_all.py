"""Many outlines aligned to one."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..curves.correspondence import aligned
from ..curves.prepare import Prepared
from ..progress import Progress, silent
from ..settings import Comparison
from .threads import in_threads


def align_all(
    reference: Prepared,
    others: Sequence[Prepared],
    settings: Comparison,
    workers: int | None = None,
    progress: Progress = silent,
) -> tuple[list[np.ndarray], np.ndarray]:
    """Each outline on the reference, from its matching start, and the distances."""
    outlines: list[np.ndarray] = []
    distances = []
    for outline, distance in in_threads(
        partial(aligned, reference, settings=settings), others, workers
    ):
        progress("Aligning outlines", len(outlines), len(others))
        outlines.append(outline)
        distances.append(distance)
    return outlines, np.array(distances)
