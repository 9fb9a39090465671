"""Sharing tasks out: among threads or, within `on_scheduler`, among a cluster's workers.

The choice is a context, like `interruptible`, as the tasks arise deep within readers and measures.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from ..progress import Progress, checkpoint, silent, warn
from .cluster import connected, on_cluster
from .finished import Finished
from .threads import in_threads, with_threads

Task = TypeVar("Task")
Result = TypeVar("Result")

MOST_BYTES = 2**20  # of a way to read pixels. One that is larger holds the pixels themselves


class OnlyForClient(Exception):
    """A worker hands its task back, so that it can be shared out in parts."""


@dataclass(frozen=True)
class Resuming(Generic[Task, Result]):
    """How the results of some tasks are kept. `decode` raises if its bytes no longer hold."""

    identity: Callable[[Task], str]
    encode: Callable[[Task, Result], bytes | None]  # None for a result that is not to be kept
    decode: Callable[[Task, bytes], Result]


@dataclass
class _Team:
    client: Any
    finished: Finished = field(default_factory=Finished)
    _said: set[str] = field(default_factory=set)

    def say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            warn(message)


class _Outcome(NamedTuple):
    result: Any = None
    encoded: bytes | None = None
    failure: str | None = None  # empty if the task was only handed back


_team: ContextVar[_Team | None] = ContextVar("team", default=None)
_worker = threading.local()


def current_client() -> Any:
    """None if the work is for threads."""
    team = _team.get()
    return team and team.client


def is_on_worker() -> bool:
    return getattr(_worker, "is_at_work", False)


@contextmanager
def on_scheduler(scheduler: Any) -> Iterator[None]:
    """Use a `distributed.Client`, or an address. None changes nothing."""
    if scheduler is None:
        yield
        return
    with connected(scheduler) as client:
        token = _team.set(team := _Team(client))
        try:
            yield
        except BaseException:
            if team.finished.has_any:
                warn("The finished files were kept. To resume, give the same command again.")
            raise
        finally:
            _team.reset(token)
        team.finished.clear()


class _Counter:
    size = 0

    def write(self, content: Any) -> None:
        self.size += memoryview(content).nbytes
        if self.size > MOST_BYTES:
            raise OverflowError


def is_light(function: Callable[..., Any]) -> bool:
    """Whether a function can be sent to a worker with each task."""
    import cloudpickle

    with suppress(Exception):  # open files and locks refuse in many ways
        cloudpickle.dump(function, _Counter())
        return True
    return False


def _outcome(work: Callable[[Any], Any], encode: Any, task: Any) -> _Outcome:
    result = work(task)
    encoded = encode and encode(task, result)
    return _Outcome(result) if encoded is None else _Outcome(encoded=encoded)


def _on_worker(work: Callable[[Any], Any], encode: Any, task: Any) -> _Outcome:
    _worker.is_at_work = True
    try:
        with with_threads(1):  # Dask has a task for each of them
            return _outcome(work, encode, task)
    except OnlyForClient:
        return _Outcome(failure="")
    except Exception as error:  # if it is the task's own fault, the client will meet it too
        return _Outcome(failure=str(error) or type(error).__name__)
    finally:
        _worker.is_at_work = False


def _on_team(
    team: _Team,
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    progress: Progress,
    resuming: Resuming[Task, Result] | None,
) -> Iterator[Result]:
    ready: dict[int, Result] = {}
    encode, position = resuming and resuming.encode, 0

    def unfinished() -> Iterator[tuple[int, Task]]:
        for number, task in enumerate(tasks):
            checkpoint()
            if resuming and (kept := team.finished.get(resuming.identity(task))) is not None:
                with suppress(Exception):  # it is damaged or out of date, and is made anew
                    ready[number] = resuming.decode(task, kept)
                    team.say_once("resumed", "Resuming: finished files are not read again.")
            if number not in ready:
                yield number, task

    def job_of(numbered: tuple[int, Task]) -> Callable[[], _Outcome]:
        return partial(_on_worker, work, encode, numbered[1])

    with closing(on_cluster(team.client, job_of, unfinished(), progress, checkpoint)) as outcomes:
        for (number, task), outcome in outcomes:
            if (failure := outcome.failure) is not None:
                outcome = _outcome(work, encode, task)
                if failure and outcome.encoded is not None:
                    team.say_once(
                        "failure",
                        f"Some work is done on this computer, because a worker failed at it: "
                        f"{failure} Workers need the files under the same paths as here.",
                    )
            ready[number] = outcome.result
            if resuming and outcome.encoded is not None:
                team.finished.put(resuming.identity(task), outcome.encoded)
                ready[number] = resuming.decode(task, outcome.encoded)
            while position in ready:
                yield ready.pop(position)
                position += 1
    yield from (ready.pop(number) for number in sorted(ready))


def shared_out(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    progress: Progress = silent,
    workers: int | None = None,
    resuming: Resuming[Task, Result] | None = None,
) -> Iterator[Result]:
    """`map`, in order. `work` must change nothing, as it may run elsewhere, or twice.

    `progress` only hears that a cluster has no workers. A task that fails there is done here.
    """
    team = _team.get()
    if team is None or is_on_worker():
        return in_threads(work, tasks, workers)
    return _on_team(team, work, tasks, progress, resuming)
