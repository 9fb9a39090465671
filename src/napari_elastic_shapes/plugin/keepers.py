"""Keeping a result current in the background, for as long as a widget wants it."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from psygnal import Signal

from ..errors import InputError
from ..study.curating.ranking import Ranking, ranking_of
from ..study.derived.distances import Compared
from ..study.derived.intensities import Measured
from ..study.derived.results import Derived, Result
from ..study.derived.review import Reviewed
from ..study.study import Study
from .jobs import Runner, Soon

WAIT_MILLISECONDS = 30


class Keeper(ABC):
    def __init__(
        self, study: Study, is_reading: Callable[[], bool], must_wait: Callable[[], bool] = bool
    ) -> None:
        self.runner = Runner()
        self._study, self._is_reading, self._must_wait = study, is_reading, must_wait
        self._watchers: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()
        self._running_for: tuple[object, ...] = ()
        self._check_soon = Soon(0, self._check)
        for signal in study.events.cells, study.events.settings, study.events.conditions:
            signal.connect(self.check_soon)
        self.runner.failed.connect(self._on_failed)

    @abstractmethod
    def _wanted(self) -> Derived[Any] | None:
        """What is to be computed next; None if all is current."""

    def _scope(self) -> tuple[object, ...]:
        """If this changes, little of a running job stays valid. After an edit nearly all does."""
        return self._study.compared, self._study.extraction

    @property
    def settled(self) -> bool:
        return not (self._check_soon.pending or self.runner.busy)

    @property
    def goes_first(self) -> bool:
        """Whether it has only just begun, as after an edit, so that other work should wait."""
        return self._check_soon.pending or self.runner.has_just_begun

    @property
    def is_watched(self) -> bool:
        return bool(self._watchers)

    def watch(self, watcher: Any, whole: bool = False) -> None:
        """Very many cells get their full matrix only if some watcher wants it `whole`."""
        self._watchers[watcher] = whole
        self.check_soon()

    def unwatch(self, watcher: Any) -> None:
        self._watchers.pop(watcher, None)
        if not self._watchers:
            self.runner.cancel()

    def cancel(self) -> None:
        self._watchers.clear()
        self.runner.cancel()

    def _on_failed(self, error: Exception) -> None:
        self._watchers.clear()

    def check_soon(self) -> None:
        self._check_soon.start(0)

    def _check(self) -> None:
        if self.runner.busy and self._scope() != self._running_for:
            self.runner.cancel()
        if self.runner.busy or self._is_reading() or not (self._watchers and self._study.compared):
            return
        if self._must_wait():
            self._check_soon.start(WAIT_MILLISECONDS)
            return
        try:
            inputs = self._wanted()
        except InputError as error:
            self.runner.failed.emit(error)
            return
        if inputs is not None:
            self._running_for = self._scope()
            self.runner.start(self._study.results.job(inputs), self._on_computed)

    def _on_computed(self, result: Result[Any]) -> None:
        self.check_soon()
        if self._scope() == self._running_for:
            self._study.store(result)


class DistanceKeeper(Keeper):
    @property
    def left_behind(self) -> bool:
        """Whether the distances are out of date, and nothing is going to mend that."""
        study = self._study
        return bool(study.distances and not self._watchers and not study.distances_are_current())

    def _scope(self) -> tuple[object, ...]:
        return *super()._scope(), self._study.comparison

    def _wanted(self) -> Compared | None:
        study, whole = self._study, any(self._watchers.values())
        is_lacking = whole and study.distances is not None and study.distances.matrix is None
        is_due = is_lacking or not study.distances_are_current()
        return Compared.of(study.document, whole) if is_due else None


class IntensityKeeper(Keeper):
    def _wanted(self) -> Measured | None:
        return self._study.unmeasured()


class QueueKeeper(Keeper):
    changed = Signal()  # the ranking

    def __init__(
        self, study: Study, is_reading: Callable[[], bool], must_wait: Callable[[], bool]
    ) -> None:
        super().__init__(study, is_reading, must_wait)
        self._ranking: Ranking | None = None
        for signal in study.events.cells, study.events.decisions, study.events.review:
            signal.connect(self._forget_ranking)

    @property
    def ranking(self) -> Ranking:
        if self._ranking is None:
            ranking = ranking_of(self._study.document, self._study.review, border=True)
            self._ranking = ranking.with_debris_last()
        return self._ranking

    def _forget_ranking(self) -> None:
        self._ranking = None
        self.changed.emit()

    def _wanted(self) -> Reviewed | None:
        study = self._study
        return None if study.results.is_current(Reviewed) else Reviewed.of(study.document)
