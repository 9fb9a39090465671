"""Controls that several widgets share."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QTableView,
    QVBoxLayout,
    QWidget,
)
from superqt import QCollapsible

from ...advice import with_controls
from ...progress import OverallProgress
from ...settings import Option

ERROR_STYLE = "color: #ff5252"
BANNER_STYLE = "background: #e3a800; color: black; padding: 3px"
MAIN_STYLE = """
    QPushButton { background: #0a6ebd; color: white; font-weight: bold }
    QPushButton:hover { background: #0d82dd }
"""
NARROW_STYLE = "QComboBox { padding: 3px 0 3px 4px } QComboBox::drop-down { width: 16px }"
NARROW_LABEL = 68  # pixels
LONGEST_MESSAGE = 450  # characters; more would push the controls out of view
MOST = 2**31 - 1  # that a spin box can hold


def button(text: str, tooltip: str, action: Callable[[], None]) -> widgets.PushButton:
    control = widgets.PushButton(text=text, tooltip=tooltip)
    control.changed.connect(lambda: action())
    return control


def emphasise(control: widgets.PushButton) -> None:
    """Make it the main button."""
    control.native.setStyleSheet(MAIN_STYLE)


def choice(label: str, tooltip: str, choices: Any, name: str = "") -> widgets.ComboBox:
    control = widgets.ComboBox(name=name, label=label, tooltip=tooltip, choices=choices)
    box = control.native
    box.setMinimumContentsLength(8)  # a long layer name must not widen the dock
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return control


def cell_field(name: str, label: str, tooltip: str, placeholder: str) -> widgets.LineEdit:
    tooltip = f"{tooltip} Click it in the image, or type its label."
    control = widgets.LineEdit(name=name, label=label, tooltip=tooltip)
    control.native.setPlaceholderText(placeholder)
    return control


def channels_field(advice: str) -> widgets.LineEdit:
    tooltip = f"A name for each channel, in order and with commas between.{advice}"
    control = widgets.LineEdit(name="channels", label="Channels", tooltip=tooltip)
    control.native.setPlaceholderText("as in the files")
    return control


def control_for(name: str, option: Option) -> Any:
    """The magicgui widget for a setting. A spin box's 0 stands for None."""
    if option.choices:
        return choice(option.label, option.help, option.choices, name)
    if option.kind is bool:
        return widgets.CheckBox(name=name, text=option.label, tooltip=option.help)
    low = 0 if option.optional else option.low
    control: Any
    if option.kind is int:
        control = widgets.SpinBox(value=int(low), min=int(low), max=int(min(option.high, MOST)))
    else:
        control = widgets.FloatSpinBox(value=low, min=low, max=option.high, step=0.1)
        control.native.setDecimals(3)
    control.name, control.label, control.tooltip = name, option.label, option.help
    control.native.setKeyboardTracking(False)
    if option.optional:
        control.native.setSpecialValueText(option.unset)
    return control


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


def side_by_side(*rows: QWidget) -> QWidget:
    """Rows of a form, whose labels magicgui has made as wide as the longest."""
    for row in rows:
        row.findChild(QLabel).setMinimumWidth(NARROW_LABEL)
        box = row.findChild(QComboBox)
        box.setMinimumContentsLength(3)
        box.setStyleSheet(NARROW_STYLE)
    return stacked(*rows, across=True)


def folded(title: str, tooltip: str, *parts: Any) -> QCollapsible:
    fold = QCollapsible(title)
    fold.setToolTip(tooltip)
    fold.toggleButton().setToolTip(tooltip)
    fold.layout().setContentsMargins(0, 0, 0, 0)
    fold.content().layout().setContentsMargins(0, 0, 0, 0)
    for part in parts:
        fold.addWidget(native(part))
    # Or its controls would only have no height, and the Tab key would still reach them.
    fold.content().hide()
    fold.toggled.connect(fold.content().setVisible)
    return fold


class MessageLabel(QLabel):
    def setText(self, text: str | None) -> None:
        super().setText(with_controls(text or ""))


def text_label(text: str = "") -> QLabel:
    label = MessageLabel()
    label.setText(text)
    label.setTextFormat(Qt.TextFormat.PlainText)  # layer and file names are the user's text
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setWordWrap(True)
    label.setMinimumWidth(100)
    return label


class Banner(QFrame):
    """A message that stands out, with any buttons that answer it. It hides when it has none."""

    def __init__(self, *buttons: Any) -> None:
        super().__init__()
        self.message = text_label()
        self.message.setStyleSheet(BANNER_STYLE)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.message)
        if buttons:
            layout.addWidget(stacked(*buttons, across=True))
        self.hide()

    def say(self, message: str) -> None:
        self.message.setText(message)
        if self.parent() is not None:  # or showing it would open a window
            self.setVisible(bool(message))


class PlainTable(QTableView):
    def focusInEvent(self, event: Any) -> None:
        """Qt would go to the first entry, and so select a cell that nobody chose."""
        self.viewport().update()


class Status(QWidget):
    """A message, or a progress bar with Cancel."""

    def __init__(self, cancel: Callable[[], None], long_stages: Sequence[str] = ()) -> None:
        super().__init__()
        self._overall = OverallProgress(long_stages) if long_stages else None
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
        message = with_controls(message)
        is_long = len(message) > LONGEST_MESSAGE
        self.message.setText(
            f"{message[:LONGEST_MESSAGE]}… (hover for more)" if is_long else message
        )
        self.message.setToolTip(f"<p>{escape(message[:5000])}</p>" if is_long else "")
        self.message.setVisible(bool(message))

    def show_progress(self, progress: tuple[str, int, int] | None) -> None:
        self._working.setVisible(progress is not None)
        if progress is None:
            if self._overall:
                self._overall.reset()
            return
        stage, done, total = progress
        self.stage.setText(f"{stage}…")
        if self._overall:
            self.bar.setRange(0, 1000)
            self.bar.setValue(round(1000 * self._overall.share(stage, done, total)))
        else:
            self.bar.setRange(0, 1000 if total > 1 else 0)
            self.bar.setValue(1000 * done // max(total, 1))
