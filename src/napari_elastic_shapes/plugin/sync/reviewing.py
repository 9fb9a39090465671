"""Keeping a study's review queue current in the background, for as long as a widget wants it."""

import weakref
from collections.abc import Callable
from typing import Any

from psygnal import Signal

from ...study import review
from ...study.ranking import Ranking, ranking_of
from ...study.state import StudyState
from ..jobs import Runner, single_shot

WAIT_MILLISECONDS = 30


class Reviewing:
    changed = Signal()  # the ranking

    def __init__(
        self, study: StudyState, is_reading: Callable[[], bool], must_wait: Callable[[], bool]
    ) -> None:
        self.runner = Runner()
        self._study, self._is_reading = study, is_reading
        self._must_wait = must_wait
        self._watchers: weakref.WeakSet[Any] = weakref.WeakSet()
        self._ranking: Ranking | None = None
        self._reviewed: Any = None  # the sources and settings of the running job
        self._check_soon = single_shot(0, self._check)
        events = study.events
        for signal in events.cells, events.conditions:
            signal.connect(self.check_soon)
        for signal in events.cells, events.decisions, events.review:
            signal.connect(self._forget_ranking)
        self.runner.failed.connect(self._on_failed)

    @property
    def settled(self) -> bool:
        return not (self._check_soon.isActive() or self.runner.busy)

    @property
    def is_watched(self) -> bool:
        return bool(self._watchers)

    @property
    def ranking(self) -> Ranking:
        if self._ranking is None:
            self._ranking = ranking_of(self._study)
        return self._ranking

    def _forget_ranking(self) -> None:
        self._ranking = None
        self.changed.emit()

    def watch(self, watcher: Any) -> None:
        self._watchers.add(watcher)
        self.check_soon()

    def unwatch(self, watcher: Any) -> None:
        self._watchers.discard(watcher)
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
        study = self._study
        wanted = study.compared, study.extraction
        if self.runner.busy and wanted != self._reviewed:
            self.runner.cancel()
        if self.runner.busy or self._is_reading() or not self._watchers or not study.compared:
            return
        if self._must_wait():
            self._check_soon.start(WAIT_MILLISECONDS)
        elif not review.is_current(study):
            self._reviewed = wanted
            # New cells get a queue at once, which the elastic distances then refine.
            known = study.review.cells.values() if study.review else ()
            seen_before = not set(known).isdisjoint(study.listing.outlines.values())
            elastic = seen_before or not study.listing.outlines
            self.runner.start(review.review_job(study, elastic), self._on_reviewed)

    def _on_reviewed(self, found: review.Review) -> None:
        self.check_soon()
        review.set_review(self._study, found)
