"""Tasks on a Dask cluster, which may have no workers yet, or be lost on the way."""

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from ..errors import InputError
from ..progress import checkpoint

Task = TypeVar("Task")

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
        raise InputError(
            "Dask's scheduler needs this package's [cluster] extra. Install it."
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(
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


def _lost() -> InputError:
    return InputError(
        "The connection to the Dask scheduler was lost. Check that it is running, and run again: "
        "a .zarr output keeps what is done."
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
            raise InputError(
                f"The cluster failed ({error}). See its logs, and run again."
            ) from None
        raise


def thread_count(client: Any) -> int:
    """Of all the workers that the cluster has now."""
    with _explaining_failure(client):
        return sum(client.nthreads().values())


def on_cluster(
    client: Any,
    submit: Callable[[Task], Any],
    tasks: Iterable[Task],
    report_threads: Callable[[int], None],
) -> Generator[tuple[Task, Any], None, None]:
    """Each task with its result, in any order. `submit` gives a task's future.

    `report_threads` is called regularly with the number of threads at work, which may be 0.
    """
    waiting = iter(tasks)
    running: dict[Any, Task] = {}
    threads = 0
    next_count = 0.0
    try:
        while True:
            if time.monotonic() >= next_count:
                threads = thread_count(client)
                report_threads(threads)
                next_count = time.monotonic() + COUNT_SECONDS
            # An adaptive cluster starts workers only once it has tasks.
            room = max(TASKS_A_THREAD * max(threads, 1) - len(running), 0)
            with _explaining_failure(client):
                for task in islice(waiting, room):
                    running[submit(task)] = task
            if not running:
                return
            finished = [future for future in running if future.done()]
            for future in finished:
                with _explaining_failure(client):
                    result = future.result()
                yield running.pop(future), result
            if not finished:
                checkpoint()
                time.sleep(POLL_SECONDS)
    finally:
        for future in running:
            future.release()
