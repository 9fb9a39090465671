"""Tasks on a Dask cluster, which may have no workers yet, or be lost on the way."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any, TypeVar

from ..errors import ClusterError
from ..progress import Progress, checkpoint, silent, warn

Task = TypeVar("Task")

PACKAGE = "napari-elastic-shapes"
NO_WORKERS = "Waiting for Dask workers: the scheduler has none. Start some with `dask worker`"
JOINED = "Workers have joined"
CONNECT_SECONDS = 10
POLL_SECONDS = 0.01  # between looks at the tasks, which costs the scheduler nothing
COUNT_SECONDS = 0.5  # between asking the scheduler for its workers
TASKS_A_THREAD = 3
CLIENT_LOGGERS = "distributed.client", "distributed.batched", "distributed.comm.tcp"


@contextmanager
def _quiet_client() -> Iterator[None]:
    """A client logs tracebacks on losing its scheduler, which our one error replaces."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    for name in CLIENT_LOGGERS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in CLIENT_LOGGERS:
            logging.getLogger(name).removeFilter(drop)


def _connect(address: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "Dask's scheduler needs this package's [cluster] extra. Install it."
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one there."
        ) from None


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A `distributed.Client` as it is, or one for an address; None stays None."""
    if scheduler is None:
        yield None
    elif hasattr(scheduler, "submit"):
        with _quiet_client():
            yield scheduler
    else:
        client = _connect(scheduler)
        with _quiet_client(), client:
            yield client


def _lost() -> ClusterError:
    return ClusterError(
        "The connection to the Dask scheduler was lost. Check that it is running, and run again: "
        "finished files, and the tiles of a .zarr output, are kept."
    )


@contextmanager
def _explaining_failure(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    if client.status != "running":
        raise _lost()
    try:
        yield
    except Exception as error:  # a client without its scheduler fails in many ways
        if client.status != "running" or isinstance(error, OSError):
            raise _lost() from None
        if isinstance(error, KilledWorker | CancelledError):
            raise ClusterError(
                f"The cluster failed ({error}). See its logs, and run again."
            ) from None
        raise


def thread_count(client: Any) -> int:
    """Of all the workers that the cluster has now."""
    with _explaining_failure(client):
        return sum(client.nthreads().values())


def _on_worker(expected: str, job: Callable[[], Any]) -> Any:
    if version(PACKAGE) != expected:
        raise ClusterError(f"A worker has {PACKAGE} {version(PACKAGE)}. Install {expected} on all.")
    return job()


def on_cluster(
    client: Any,
    job_of: Callable[[Task], Callable[[], Any]],
    tasks: Iterable[Task],
    progress: Progress,
    report_work: Callable[[], None],
) -> Generator[tuple[Task, Any], None, None]:
    """Each task with the result of its job, in any order.

    A job carries all that it needs, so that Dask can run it again if a worker dies.
    `report_work` is called regularly while there are workers, and else `progress` says so.
    """
    waiting, expected = iter(tasks), version(PACKAGE)
    running: dict[Any, Task] = {}
    threads = -1
    next_count = 0.0
    try:
        while True:
            if time.monotonic() >= next_count:
                had_workers, threads = threads != 0, thread_count(client)
                if threads:
                    if not had_workers:
                        progress(JOINED, 0, 0)
                    report_work()
                elif progress is not silent:
                    progress(NO_WORKERS, 0, 0)
                elif had_workers:
                    warn(f"{NO_WORKERS}.")
                next_count = time.monotonic() + COUNT_SECONDS
            # An adaptive cluster starts workers only once it has tasks.
            room = max(TASKS_A_THREAD * max(threads, 1) - len(running), 0)
            for task in islice(waiting, room):
                job = job_of(task)
                with _explaining_failure(client):
                    running[client.submit(_on_worker, expected, job, pure=False)] = task
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                with _explaining_failure(client):
                    result = future.result()
                yield running.pop(future), result
            if not finished:
                if threads:  # or its progress would replace the news that there are none
                    checkpoint()
                time.sleep(POLL_SECONDS)
    finally:
        for future in running:
            future.release()
