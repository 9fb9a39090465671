"""The tick boxes for what a classifier learns from."""

from collections.abc import Sequence
from typing import Any

from magicgui.widgets import CheckBox
from magicgui.widgets.bases import ValuedContainerWidget

from ...analysis.contents import checked_use

TOOLTIPS = {
    "shape": "Learn from the cell's outline and size.",
    "nucleus": "Learn from the shape, size and place of its nucleus.",
    "image": "Learn from its brightness and pattern in each channel.",
}


class UseChoice(ValuedContainerWidget):
    """Its value lists the boxes that are ticked."""

    def __init__(self, value: Sequence[str]) -> None:
        self.boxes = {
            name: CheckBox(text=name.capitalize(), tooltip=tip) for name, tip in TOOLTIPS.items()
        }
        super().__init__(
            widgets=list(self.boxes.values()),
            layout="horizontal",
            labels=False,
            name="use",
            label="Learn from",
            tooltip="What the classifier looks at.",
            value=value,
        )
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(0)
        self.native.setStyleSheet("QCheckBox { spacing: 2px }")  # so that all fit a narrow dock
        for box in self.boxes.values():
            box.changed.connect(self._on_ticked)

    def _on_ticked(self, _: Any) -> None:
        self.changed.emit(self.value)

    def get_value(self) -> tuple[str, ...]:
        return tuple(name for name, box in self.boxes.items() if box.value)

    def set_value(self, value: Sequence[str]) -> None:
        wanted, before = checked_use(value), self.get_value()
        for name, box in self.boxes.items():
            with box.changed.blocked():
                box.value = name in wanted
        if wanted != before:
            self.changed.emit(wanted)
