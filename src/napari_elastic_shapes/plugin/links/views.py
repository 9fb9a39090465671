"""The views of all sources that are on show, and reading what the user does in their layers."""

import weakref
from collections.abc import Callable
from functools import partial

from napari.layers import Layer

from ...study.model.source import Source
from ..jobs import Runner, Soon, mouse_is_down
from ..session import Session
from .source_view import SourceView

QUIET_MILLISECONDS = 40  # after the last change to the labels, before they are read


class Views(dict[Source, SourceView]):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.reading = Runner()
        self.numbered_masks: weakref.WeakKeyDictionary[Layer, Layer] = weakref.WeakKeyDictionary()
        self._catching_up = False
        self._read_soon = Soon(QUIET_MILLISECONDS, self._read_changes)
        session.painted.connect(lambda: self._read_soon.start())
        session.study.catch_up = self.catch_up

    @property
    def compared(self) -> list[SourceView]:
        return [self[source] for source in self._session.study.compared if source in self]

    @property
    def settled(self) -> bool:
        drawn = all(view.outlines.settled for view in self.values() if view.outlines)
        return drawn and not self._read_soon.pending

    @property
    def labels_are_read(self) -> bool:
        return not any(view.labels.has_unread for view in self.values() if view.labels)

    def of(self, source: Source) -> SourceView:
        """It is made if need be, without layers."""
        if source not in self:
            self[source] = SourceView(self._session, source)
        return self[source]

    def holding(self, layer: Layer) -> SourceView | None:
        layer = self.numbered_masks.get(layer, layer)
        return next((view for view in self.values() if view.holds(layer)), None)

    def draw_outlines(self, then: Callable[[], None]) -> None:
        """Give the compared sources on show their outlines, and call `then` when all are drawn."""
        waiting = set(self.compared)

        def drawn(view: SourceView) -> None:
            waiting.discard(view)
            if not waiting:
                then()

        if not waiting:
            then()
        for view in self.compared:
            view.draw_outlines(partial(drawn, view))

    def catch_up(self, whole: bool = False) -> None:
        """Take in all changes to the layers now, so that what comes next comes after them."""
        if self._catching_up:
            return
        self._catching_up = True
        try:
            for view in list(self.values()):
                if view.labels is not None:
                    view.labels.pull(whole)
                if view.outlines is not None:
                    view.outlines.catch_up()
        finally:
            self._catching_up = False

    def _read_changes(self) -> None:
        # In the middle of a stroke, reading would make two steps of it.
        if self.reading.busy or mouse_is_down():
            self._read_soon.start()
            return
        links = [view.labels for view in self.values() if view.labels]
        jobs = [link.reading_job() for link in links if link.has_unread]

        def take(finishers: list[Callable[[], None]]) -> None:
            self._read_soon.start()  # in case a reading was overtaken
            for finish in finishers:
                finish()

        if jobs:
            self.reading.start(lambda progress: [job(progress) for job in jobs], take)
