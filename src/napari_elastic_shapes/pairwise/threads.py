"""Blocks of work on a pool of threads."""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from ..curves.curve_set import CurveSet
from ..progress import CHECK_SECONDS, Cancelled, Progress, checkpoint, interruptible, silent
from ..settings import WORKERS

Task = TypeVar("Task")
Result = TypeVar("Result")

BLOCK_SECONDS = 0.03  # short enough for Cancel to feel prompt, long enough to hide Python
FEWEST_NODES = 60  # below this, a pair takes hardly less time
COMPARING = "Comparing shapes"


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return WORKERS.checked("workers", workers)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int | None
) -> Iterator[Result]:
    """`map`, in order, with only a few tasks under way, so that stopping is quick."""
    count = worker_count(workers)
    if count == 1:
        yield from map(work, tasks)
        return
    stopped = threading.Event()
    at_checkpoint = threading.Event()

    def check() -> None:
        at_checkpoint.set()
        if stopped.is_set():
            raise Cancelled

    def work_until_stopped(task: Task) -> Result:
        with interruptible(check):
            return work(task)

    def result_of(future: Future[Result]) -> Result:
        while not wait([future], CHECK_SECONDS).done:
            # Only on a thread's behalf, or progress would replace the news that one is compiling.
            if at_checkpoint.is_set():
                at_checkpoint.clear()
                checkpoint()
        return future.result()

    pool = ThreadPoolExecutor(count, thread_name_prefix="elastic-shapes")
    waiting: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            waiting.append(pool.submit(work_until_stopped, task))
            if len(waiting) > 2 * count:
                yield result_of(waiting.popleft())
        while waiting:
            yield result_of(waiting.popleft())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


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
