"""What every part of the plugin shares in one viewer: the study, its colours and the messages."""

import weakref
from collections.abc import Callable
from typing import Any

from napari.utils.notifications import show_warning
from psygnal import Signal

from ..advice import with_controls
from ..study.model.source import Source
from ..study.model.steps import Step
from ..study.study import Study
from .colouring import Colouring
from .jobs import Runner, mouse_is_down


class Session:
    said = Signal()
    replayed = Signal(Step)
    failed = Signal(Exception)
    painted = Signal()  # a Labels layer may have changes that the study has not read

    def __init__(self, viewer: Any) -> None:
        self._viewer = weakref.ref(viewer)
        self.study, self.colouring = Study(), Colouring()
        self.opening = Runner()  # of studies and of layers
        self.widgets: weakref.WeakSet[Any] = weakref.WeakSet()
        self.messages: list[str] = []  # since the user last started something
        # Whether the user is waiting for a suggestion, which work on all cells should let pass.
        self.is_awaited: Callable[[], bool] = lambda: False
        self._news: dict[str, int] = {}  # messages, and the study's revision at each
        self.study.events.noted.connect(self.say)
        self.study.events.saved.connect(self._drop_old_news)

    @property
    def viewer(self) -> Any:
        return self._viewer()

    def say(self, message: str, warn: bool = True) -> None:
        """A warning stays until the user starts something. Other news goes with the next change."""
        if not warn:
            self._news[message] = self.study.revision
        if message and message not in self.messages:
            self.messages = [*self.messages[-4:], message]
            self.said.emit()
            if warn and not self.widgets:
                show_warning(with_controls(message))

    def _drop_old_news(self) -> None:
        old = {text for text, revision in self._news.items() if revision != self.study.revision}
        self._news = {text: revision for text, revision in self._news.items() if text not in old}
        if old.intersection(self.messages):
            self.messages = [message for message in self.messages if message not in old]
            self.said.emit()

    def replay(self, forwards: bool, source: Source | None = None) -> None:
        """Undo or redo in the compared sources or, from another source's layer, in that one."""
        if mouse_is_down():
            return
        step = self.study.replay(forwards, None if source in self.study.compared else source)
        self.messages = []
        if step is None:
            self.say(f"There is nothing to {'redo' if forwards else 'undo'} here.", warn=False)
            return
        self.say(f"{'Redone' if forwards else 'Undone'}: {step.description}.", warn=False)
        self.replayed.emit(step)
