"""Tasks on a pool of threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from typing import TypeVar

from ..progress import CHECK_SECONDS, Cancelled, checkpoint, interruptible
from ..settings import WORKERS

Task = TypeVar("Task")
Result = TypeVar("Result")

NAME = "elastic-shapes worker"
MOST_READERS = 4  # each holds a whole image, and more would only wait for Python

_usual: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def with_threads(workers: int | None) -> Iterator[None]:
    """Within this context, work that is given no number of threads takes so many."""
    token = _usual.set(worker_count(workers))
    try:
        yield
    finally:
        _usual.reset(token)


def worker_count(workers: int | None) -> int:
    workers = _usual.get() if workers is None else workers
    if workers is not None:
        return WORKERS.checked("workers", workers)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def reader_count(workers: int | None) -> int:
    return min(worker_count(workers), MOST_READERS)


def in_threads(
    work: Callable[[Task], Result], tasks: Iterable[Task], workers: int | None
) -> Iterator[Result]:
    """`map`, in order, with only a few tasks under way, so that stopping is quick."""
    count = worker_count(workers)
    first = list(islice(tasks := iter(tasks), 2))
    tasks = chain(first, tasks)
    if count == 1 or len(first) < 2 or threading.current_thread().name.startswith(NAME):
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

    pool = ThreadPoolExecutor(count, thread_name_prefix=NAME)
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


def in_chunks(count: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
