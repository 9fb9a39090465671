"""The columns that "Shape analysis" groups by."""

from functools import partial
from typing import Any

from napari.layers import Labels, Layer

from ...errors import InputError
from ...study import tables
from ..sync.labels_link import NOT_CONDITIONS
from ..sync.outline_features import user_columns
from ..sync.workspace import EXPERIMENT
from .cells_widget import CellsWidget
from .controls import choice

NONE = "(none)"
FIELDS = {
    "group": ("Group by", "The column that holds the conditions."),
    "replicate": ("Replicate", "The column of dishes or images, which the test keeps whole."),
}


def _columns_of(layer: Layer) -> list[str]:
    """What a layer will bring to the study, if it is not part of it yet."""
    if isinstance(layer, Labels):
        names = [name for name in layer.features if name not in NOT_CONDITIONS]
    else:
        names = user_columns(layer)
    columns = [tables.column_name(str(name)) for name in names]
    return [*columns, "frame"] if layer.ndim > 2 else columns


class DesignChoice:
    """Its two controls show the study's `group` and `replicate`, and set them."""

    def __init__(self, widget: CellsWidget) -> None:
        self._widget, self._study = widget, widget.study
        self._showing = False
        self._available: list[str] = []
        self.controls = [
            choice(label, tooltip, partial(self._choices, name), name)
            for name, (label, tooltip) in FIELDS.items()
        ]
        self._list_soon = widget.timer(0, self.refresh)
        self.refresh()
        for control in self.controls:
            control.changed.connect(partial(self._on_chosen, control.name))
        widget.choice.one.changed.connect(self.refresh)
        widget.choice.several.changed.connect(self.refresh)
        widget.listen(self._study.events.settings, self._show)
        widget.listen(self._study.events.conditions, self.refresh)
        widget.listen(widget.workspace.opened, self.refresh)
        widget.listen(widget.workspace.layers_changed, self._on_layers)

    def _choices(self, name: str, _: Any) -> list[tuple[str, str]]:
        # The present value always stays, or a layer that comes and goes would clear it.
        names = dict.fromkeys(filter(None, [*self._available, getattr(self._study.design, name)]))
        return [(NONE, ""), *((column, column) for column in names)]

    def _on_layers(self) -> None:
        self._list_soon.start()

    def refresh(self, *_: Any) -> None:
        workspace = self._widget.workspace
        try:
            chosen = self._widget.choice.chosen()
        except InputError:
            chosen = []
        sources, columns = [], []
        for layer in chosen:
            if layer == EXPERIMENT:
                sources += workspace.fields.sources
                continue
            if view := workspace.view_of(layer):
                sources.append(view.source)
            for own in view.layers if view else [layer]:
                columns += _columns_of(own)
        if len(chosen) > 1:
            columns.append("source")
        self._available = list(dict.fromkeys([*tables.grouping_columns(sources), *columns]))
        self._show()

    def _show(self) -> None:
        self._showing = True
        for control in self.controls:
            control.reset_choices()
            control.value = getattr(self._study.design, control.name)
        self._showing = False

    def _on_chosen(self, name: str, column: str) -> None:
        if not self._showing:
            self._study.configure(**{name: column})

    def check(self) -> None:
        """Before an analysis, once the study has the chosen layers."""
        self.refresh()
        design = self._study.design
        for column in (design.group, design.replicate) if design.group else ():
            if column and column not in self._available:
                raise InputError(f"These cells have no column {column!r}. Choose another, or none.")
