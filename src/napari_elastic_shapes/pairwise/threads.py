"""Comparisons in blocks, on a pool of threads."""

import math
from collections.abc import Callable

import numpy as np

from ..curves.curve_set import CurveSet
from ..progress import Progress, interruptible, silent
from ..workers.threads import in_threads, worker_count

BLOCK_SECONDS = 0.03  # short enough for Cancel to feel prompt, long enough to hide Python
FEWEST_NODES = 60  # below this, a pair takes hardly less time
COMPARING = "Comparing shapes"


def _block_size(curves: CurveSet) -> int:
    """Pairs that take roughly BLOCK_SECONDS. Only responsiveness depends on this guess."""
    nodes = max(len(curves.nodes) / max(len(curves.curves), 1), FEWEST_NODES)
    seconds = curves.metric.seconds_a_pair(nodes, curves.settings) * curves.forms
    return max(int(BLOCK_SECONDS / seconds), 1)


def in_blocks(
    curves: CurveSet,
    work: Callable[[int, int], None],
    total: int,
    workers: int | None,
    progress: Progress = silent,
    stage: str = COMPARING,
) -> None:
    """Call `work(start, stop)` for blocks of `total` comparisons among `curves`."""
    equal_share = max(math.ceil(total / worker_count(workers)), 1)
    size = min(_block_size(curves), equal_share)

    def block(start: int) -> int:
        stop = min(start + size, total)
        work(start, stop)
        return stop

    done = 0
    progress(stage, done, total)
    with interruptible(lambda: progress(stage, done, total)):
        for done in in_threads(block, range(0, total, size), workers):
            progress(stage, done, total)


def pair_distances(
    curves: CurveSet,
    rows: np.ndarray,
    columns: np.ndarray,
    workers: int | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """`CurveSet.distances` on all threads."""
    values = np.empty(len(rows))

    def work(start: int, stop: int) -> None:
        values[start:stop] = curves.distances(rows[start:stop], columns[start:stop])

    in_blocks(curves, work, len(rows), workers, progress)
    return values
