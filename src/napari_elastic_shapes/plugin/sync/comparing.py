"""Keeping a study's distances current in the background, for as long as a widget wants them."""

import weakref
from collections.abc import Callable
from typing import Any

from ...pairwise.live_distances import Distances
from ...study.pipeline import distances_job
from ...study.state import StudyState
from ..jobs import Runner, single_shot


class Comparing:
    def __init__(self, study: StudyState, is_reading: Callable[[], bool]) -> None:
        self.runner = Runner()
        self._study, self._is_reading = study, is_reading
        self._watchers: weakref.WeakKeyDictionary[Any, bool] = weakref.WeakKeyDictionary()
        self._computing: Any = None  # the sources and settings of the running job
        self._check_soon = single_shot(0, self._check)
        study.events.cells.connect(self.check_soon)
        study.events.settings.connect(self.check_soon)
        self.runner.failed.connect(self._on_failed)

    @property
    def settled(self) -> bool:
        return not (self._check_soon.isActive() or self.runner.busy)

    @property
    def goes_first(self) -> bool:
        """Whether it has only just begun, as after an edit, so that other work should wait."""
        return self._check_soon.isActive() or self.runner.has_just_begun

    @property
    def left_behind(self) -> bool:
        """Whether the distances are out of date, and nothing is going to mend that."""
        study = self._study
        return bool(study.distances and not self._watchers and not study.distances_are_current())

    def watch(self, watcher: Any, whole: bool = False) -> None:
        """Very many cells get their full matrix only if some watcher wants it `whole`."""
        self._watchers[watcher] = whole
        self.check_soon()

    def unwatch(self, watcher: Any) -> None:
        self._watchers.pop(watcher, None)
        if not self._watchers:
            self.stop_work()

    def stop_work(self) -> None:
        self.runner.cancel()

    def cancel(self) -> None:
        self._watchers.clear()
        self.stop_work()

    def _on_failed(self, error: Exception) -> None:
        self._watchers.clear()

    def check_soon(self) -> None:
        self._check_soon.start()

    def _check(self) -> None:
        study = self._study
        wanted = study.compared, study.extraction, study.comparison
        if self.runner.busy and wanted != self._computing:
            self.runner.cancel()
        # After an edit, a running job is let finish: nearly all of it stays valid.
        if self.runner.busy or self._is_reading() or not self._watchers or not study.compared:
            return
        whole = any(self._watchers.values())
        lacking = whole and study.distances is not None and study.distances.matrix is None
        if lacking or not study.distances_are_current():
            self._computing = wanted
            self.runner.start(distances_job(study, whole), self._on_computed)

    def _on_computed(self, distances: Distances) -> None:
        self.check_soon()
        if distances.settings == self._study.comparison:
            self._study.set_distances(distances)
