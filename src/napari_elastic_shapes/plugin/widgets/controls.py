"""Controls that several widgets share."""

from collections.abc import Callable
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QTableView,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from ...settings import Option

ERROR_STYLE = "color: #ff5252"


def button(text: str, tooltip: str, action: Callable[[], None]) -> widgets.PushButton:
    made = widgets.PushButton(text=text, tooltip=tooltip)
    made.changed.connect(lambda: action())
    return made


def choice(label: str, tooltip: str, choices: Any) -> widgets.ComboBox:
    made = widgets.ComboBox(label=label, tooltip=tooltip, choices=choices)
    made.native.setMinimumContentsLength(8)  # a long layer name must not widen the dock
    made.native.setSizeAdjustPolicy(
        made.native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    return made


def cell_field(label: str, tooltip: str, placeholder: str) -> widgets.LineEdit:
    made = widgets.LineEdit(
        label=label, tooltip=f"{tooltip} Click it in the image, or type its label."
    )
    made.native.setPlaceholderText(placeholder)
    return made


def control_for(option: Option, value: Any) -> Any:
    """The magicgui widget for a setting. A spin box's 0 stands for None."""
    made: Any
    if option.choices:
        made = choice(option.label, option.help, option.choices)
        made.value = value
        return made
    if option.kind is bool:
        return widgets.CheckBox(value=value, text=option.label, tooltip=option.help)
    spin = widgets.SpinBox if option.kind is int else widgets.FloatSpinBox
    low, step = 0 if option.optional else option.low, 1 if option.kind is int else 0.1
    made = spin(
        value=value or 0, min=low, max=min(option.high, 2**31 - 1), step=step, label=option.label
    )
    made.tooltip = option.help
    made.native.setKeyboardTracking(False)
    if option.optional:
        made.native.setSpecialValueText(option.unset)
    return made


def form(*controls: Any) -> widgets.Container:
    made = widgets.Container(widgets=controls)
    made.margins = (0, 0, 0, 0)
    return made


def native(part: Any) -> QWidget:
    return getattr(part, "native", part)


def stacked(*parts: Any, across: bool = False) -> QWidget:
    """Qt or magicgui widgets in a column, or `across` in a row."""
    holder = QWidget()
    layout = QHBoxLayout(holder) if across else QVBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for part in parts:
        layout.addWidget(native(part))
    return holder


def folded(title: str, tooltip: str, *parts: Any) -> QCollapsible:
    fold = QCollapsible(title)
    fold.setToolTip(tooltip)
    fold.toggleButton().setToolTip(tooltip)
    fold.layout().setContentsMargins(0, 0, 0, 0)
    for part in parts:
        fold.addWidget(native(part))
    return fold


def text_label() -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)  # layer and file names are the user's text
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    label.setMinimumWidth(100)
    return label


def ask_where_to_save(parent: Any, name: str, kinds: str) -> str:
    """A path that the user has agreed to overwrite if it exists; empty if they cancel."""
    return QFileDialog.getSaveFileName(native(parent), "Save", name, kinds)[0]


class PlainTable(QTableView):
    def focusInEvent(self, event: Any) -> None:
        """Qt would go to the first entry, and so select a cell that nobody chose."""
        self.viewport().update()


class Status(QWidget):
    """A message, or a progress bar with Cancel."""

    def __init__(self, cancel: Callable[[], None]) -> None:
        super().__init__()
        self.message, self.stage, self.bar = text_label(), text_label(), QProgressBar()
        self.is_error = False
        self.bar.setToolTip("Progress of the work in the background.")
        self.cancel_button = button("Cancel", "Stop the work in the background.", cancel)
        self._working = stacked(self.stage, stacked(self.bar, self.cancel_button, across=True))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in self._working, self.message:
            layout.addWidget(part)
            part.hide()

    def say(self, message: str, error: bool = False) -> None:
        if error != self.is_error:
            self.is_error = error
            self.message.setStyleSheet(ERROR_STYLE if error else "")
        self.message.setText(message)
        self.message.setVisible(bool(message))

    def show_progress(self, progress: tuple[str, int, int] | None) -> None:
        self._working.setVisible(progress is not None)
        if progress is not None:
            stage, done, total = progress
            self.stage.setText(f"{stage}…")
            self.bar.setRange(0, 1000 if total > 1 else 0)
            self.bar.setValue(1000 * done // max(total, 1))
