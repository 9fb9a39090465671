"""The one mechanism for every result: its inputs feed its job, and say whether it is current."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self, TypeVar

import pandas as pd

from ...errors import InputError
from ...outlines.outline import Outline
from ...progress import Progress
from ..model.document import Document

Value = TypeVar("Value")
Job = Callable[[Progress], Value]


class Counted(NamedTuple):
    """Some cells as they are now. An outline never changes, so `==` tells if these still are."""

    keys: tuple[int, ...]
    outlines: tuple[Outline, ...]

    @classmethod
    def of(cls, document: Document) -> "Counted":
        """What is compared of the cells that count."""
        outlines = document.counted_shapes()
        return cls(tuple(outlines), tuple(outlines.values()))


class Derived(ABC, Generic[Value]):
    """A kind of result, as a frozen dataclass of all that it is computed from.

    `compute` sees those fields and never the study. So it cannot use anything that the test for
    being current, which is `==`, leaves out. It can run on any thread.
    """

    @abstractmethod
    def compute(self, work: "Work") -> Value: ...

    def now(self, document: Document) -> Self | None:
        """The inputs that the same request has today. None is for a stage of another result."""
        return None

    def columns(self, value: Value) -> pd.DataFrame:
        """What the result adds to the table of cells, by key."""
        return pd.DataFrame()


@dataclass(frozen=True, eq=False)
class Result(Generic[Value]):
    inputs: Derived[Value]
    value: Value
    stages: tuple["Result[Any]", ...] = field(default=(), repr=False)  # made on the way

    @cached_property
    def columns(self) -> pd.DataFrame:
        return self.inputs.columns(self.value)


Latest = dict[type, Result[Any]]


class Work:
    """What a job has besides its inputs. Nothing here may change its value."""

    def __init__(self, known: Latest, workers: int | None, progress: Progress) -> None:
        self.workers, self.progress = workers, progress
        self._known = known
        self._made: list[Result[Any]] = []

    def earlier(self, kind: type[Derived[Value]]) -> Value | None:
        """The latest value, current or not, of which a job may reuse what still holds."""
        return self._known[kind].value if kind in self._known else None

    def value(self, inputs: Derived[Value]) -> Value:
        """Computed only if the latest result of its kind had other inputs."""
        known = self._known.get(type(inputs))
        if known is None or known.inputs != inputs:
            known = self._known[type(inputs)] = Result(inputs, inputs.compute(self))
            self._made.append(known)
        return known.value

    def result(self, inputs: Derived[Value]) -> Result[Value]:
        return Result(inputs, self.value(inputs), tuple(self._made))


class Results:
    """The latest result of each kind, in the order in which they came."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._latest: Latest = {}
        self._are_current: dict[type, bool] = {}  # as the document is now

    def __iter__(self) -> Iterator[Result[Any]]:
        return iter(list(self._latest.values()))

    def latest(self, kind: type[Derived[Value]]) -> Result[Value] | None:
        return self._latest.get(kind)

    def value(self, kind: type[Derived[Value]]) -> Value | None:
        """The latest, whether or not it is current."""
        return self._latest[kind].value if kind in self._latest else None

    def is_current(self, kind: type[Derived[Value]]) -> bool:
        if kind not in self._are_current:
            self._are_current[kind] = False
            if result := self.latest(kind):
                with suppress(InputError):  # such as for a column that is gone
                    self._are_current[kind] = result.inputs.now(self._document) == result.inputs
        return self._are_current[kind]

    def job(self, inputs: Derived[Value], workers: int | None = None) -> Job[Result[Value]]:
        known = dict(self._latest)
        return lambda progress: Work(dict(known), workers, progress).result(inputs)

    def note_change(self) -> None:
        """The document has changed."""
        self._are_current.clear()

    def store(self, result: Result[Any]) -> None:
        for each in *result.stages, result:
            self.drop(type(each.inputs))
            self._latest[type(each.inputs)] = each

    def drop(self, kind: type) -> None:
        self._latest.pop(kind, None)
        self._are_current.pop(kind, None)
