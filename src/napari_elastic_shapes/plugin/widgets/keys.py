"""A widget's keys, which work from the canvas too."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QDockWidget

from ..jobs import mouse_is_down
from .base import StudyWidget

NAPARI_USES_IN_3D = ("Y", "O")  # it uses none of the others


class Keys:
    def __init__(self, widget: StudyWidget, only_on_show: bool = False) -> None:
        """With `only_on_show`, napari has the keys back while another tab hides the widget."""
        self._widget = widget
        self._shortcuts: list[QShortcut] = []
        if only_on_show:
            widget.timer(0, self._follow_dock).start()  # a step is made after its dock
            widget.docked.native_parent_changed.connect(self._follow_dock)
        self._only_in_2d: list[QShortcut] = []
        widget.listen(widget.workspace.viewer.dims.events.ndisplay, self._follow_display)

    def bind(self, key: str, action: Callable[[], None]) -> QShortcut:
        shortcut = QShortcut(QKeySequence(key), self._widget.native)
        shortcut.activated.connect(partial(self._on_key, action))
        # The same key may be bound in the workbench and in a dock. Qt then gives it to one.
        shortcut.activatedAmbiguously.connect(partial(self._on_key, action))
        self._shortcuts.append(shortcut)
        if key in NAPARI_USES_IN_3D:
            self._only_in_2d.append(shortcut)
            self._follow_display()
        return shortcut

    def button(
        self, key: str, text: str, tooltip: str, action: Callable[[], None], named: bool = True
    ) -> Any:
        """A button and its key. If that is `named`, the button's text says it."""
        self.bind(key, action)
        shown = f"{text} ({key})" if named else text
        return self._widget.button(shown, f"{tooltip} Key: {key}", action)

    def _follow_dock(self) -> None:
        dock = self._widget.docked.native.parent()
        if isinstance(dock, QDockWidget):
            for shortcut in self._shortcuts:
                dock.visibilityChanged.connect(shortcut.setEnabled)

    def _follow_display(self, *_: Any) -> None:
        for shortcut in self._only_in_2d:
            shortcut.setEnabled(self._widget.workspace.viewer.dims.ndisplay == 2)

    def _on_key(self, action: Callable[[], None]) -> None:
        if not mouse_is_down():  # or the rest of a stroke would land on another field
            self._widget.guarded(action)
