"""The classes that the user names, each with a button that marks the selected cells."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from magicgui.widgets import LineEdit
from matplotlib.colors import to_hex
from qtpy.QtWidgets import QLabel

from ...errors import InputError
from ...report.colours import colour_of, ink_on
from ...study.derived import classes
from ...study.edits import cells as edits
from ...study.model.steps import Step
from .base import StudyWidget
from .controls import stacked
from .keys import Keys

FEWEST, MOST = 2, 9


class ClassRows:
    def __init__(self, widget: StudyWidget, keys: Keys, mark: Callable[[str], None]) -> None:
        self._widget, self._study, self._mark = widget, widget.study, mark
        self.buttons: list[Any] = []
        self.fields: list[LineEdit] = []
        self._counts: list[QLabel] = []
        self._rows = [self._row(position, keys) for position in range(MOST)]
        self.native = stacked(*self._rows)
        self.follow_study()

    @property
    def names(self) -> list[str]:
        return list(self._study.document.class_order)

    def _set_names(self, names: list[str]) -> None:
        if names != self.names:
            self._study.perform(Step(fields={"class_order": tuple(names)}, needs_saving=False))

    def _row(self, position: int, keys: Keys) -> Any:
        digit = str(position + 1)
        tooltip = "Mark the selected cells as examples of this class."
        button = keys.button(digit, "Mark", tooltip, partial(self._mark_as, position))
        colour = colour_of(position, of_kind=True)
        button.native.setStyleSheet(f"background: {to_hex(colour)}; color: {ink_on(colour)}")
        field = LineEdit(tooltip="The name of the class. Type to change it.")
        field.native.editingFinished.connect(self._widget.guard(partial(self._rename, position)))
        self.buttons.append(button)
        self.fields.append(field)
        self._counts.append(QLabel())
        return stacked(button, field, self._counts[-1], across=True)

    def _mark_as(self, position: int) -> None:
        if position < len(self.names):
            self._rename(position)
            self._mark(self.names[position])

    def _spare_name(self) -> str:
        names = (f"class {number}" for number in range(len(self.names) + 1, 3 * MOST))
        return next(name for name in names if name not in self.names)

    def add(self) -> None:
        if len(self.names) >= MOST:
            raise InputError(f"There is room for {MOST} classes. For more, use Python.")
        self._set_names([*self.names, self._spare_name()])
        self.follow_study()
        field = self.fields[len(self.names) - 1].native
        field.setFocus()
        field.selectAll()

    def _rename(self, position: int) -> None:
        if position >= len(self.names):
            return
        field, old = self.fields[position], self.names[position]
        new = field.value.strip()
        field.native.clearFocus()  # or the next digit would be typed into the name
        if new == old or self.names[position] != old:
            return
        if not new or new in self.names:
            field.value = old
            raise InputError("Each class needs a name of its own. To drop one, unmark its cells.")
        self._set_names([new if name == old else name for name in self.names])
        study = self._study
        keys = [key for key in study.listing.outlines if study.cell(key).example == old]
        study.perform(edits.set_examples(study.document, keys, new))

    def follow_study(self) -> None:
        """Classes that came by a file, a script or undo take the rows of those with no example."""
        counts = Counter(classes.examples(self._study.document).values())
        for name in sorted(counts.keys() - set(self.names)):
            names = self.names
            unused = next((at for at, own in enumerate(names) if own not in counts), len(names))
            self._set_names([*names[:unused], name, *names[unused + 1 :]])
        while len(self.names) < FEWEST:
            self._set_names([*self.names, self._spare_name()])
        for position, row in enumerate(self._rows):
            row.setHidden(position >= len(self.names))
        for name, field, count in zip(self.names, self.fields, self._counts, strict=False):
            if not field.native.hasFocus():
                field.value = name
            count.setText(f"{counts[name]} marked")
