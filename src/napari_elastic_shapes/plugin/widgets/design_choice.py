"""The columns that "Shape analysis" groups by."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from magicgui.widgets import LineEdit
from napari.layers import Labels, Layer
from qtpy.QtWidgets import QCompleter

from ...analysis.effects import MOST_SCREENED, name_of
from ...errors import InputError
from ...io.polygons import plain_value
from ...measures.registry import outline_measures
from ...outlines.tracks import MOVIE
from ...study.model import tables
from ...study.model.source import Source
from ..links.labels_link import NOT_CONDITIONS
from ..links.outline_features import user_columns
from ..workspace import EXPERIMENT
from .cells_widget import CellsWidget
from .controls import choice

NONE = "(none)"
FIELDS = {
    "group": ("Group by", "The column that holds the conditions."),
    "replicate": (
        "Replicate",
        "The column of dishes or images. The tests compare these, because cells of one dish are "
        "not independent.",
    ),
    "block": ("Block", "The column of days, donors or plates that each hold several groups."),
    "control": (
        "Control",
        "The control group. Every other group is compared with it. Without a control, all pairs "
        "of groups are compared.",
    ),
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
    """Its controls show the study's design, and set it."""

    def __init__(self, widget: CellsWidget, fields: Sequence[str] = tuple(FIELDS)) -> None:
        self._widget, self._study = widget, widget.study
        self._showing = False
        self._available: list[str] = []
        self._groups: list[str] = []
        self._across_tracks = {"frame"}  # the columns that have the same cells in several values
        self.controls = [
            choice(*FIELDS[name], partial(self._choices, name), name) for name in fields
        ]
        self._list_soon = widget.timer(0, self.refresh)
        self.refresh()
        for control in self.controls:
            control.changed.connect(partial(self._on_chosen, control.name))
        widget.choice.one.changed.connect(self.refresh)
        widget.choice.several.changed.connect(self.refresh)
        widget.listen(self._study.events.settings, self.refresh)
        widget.listen(self._study.events.conditions, self.refresh)
        widget.listen(widget.workspace.opened, self.refresh)
        widget.listen(widget.workspace.layers_changed, self._on_layers)

    def _choices(self, name: str, _: Any) -> list[tuple[str, str]]:
        # The present value always stays, or a layer that comes and goes would clear it.
        offered = self._groups if name == "control" else self._available
        if name in ("replicate", "block") and self._study.document.following.frames != "unrelated":
            offered = [column for column in offered if column not in self._across_tracks]
        names = dict.fromkeys(filter(None, [*offered, getattr(self._study.design, name)]))
        return [(NONE, ""), *((column, column) for column in names)]

    def _groups_in(self, sources: list[Source], layers: list[Layer]) -> list[str]:
        column = self._study.design.group
        if not column:
            return []
        values = {value for source in sources for value in tables.values_in(source, column)}
        for layer in layers:
            if column in layer.features:
                values |= set(map(plain_value, layer.features[column].unique()))
        return sorted({name_of(value) for value in values - {None}})[: MOST_SCREENED + 1]

    def _on_layers(self) -> None:
        self._list_soon.start()

    def refresh(self, *_: Any) -> None:
        workspace = self._widget.workspace
        try:
            chosen = self._widget.choice.chosen()
        except InputError:
            chosen = []
        sources, columns, layers = [], [], []
        for layer in chosen:
            if layer == EXPERIMENT:
                sources += workspace.fields.sources
                continue
            if view := workspace.views.holding(layer):
                sources.append(view.source)
            for own in view.layers if view else [layer]:
                columns += _columns_of(own)
                layers.append(own)
        self._groups = self._groups_in(sources, layers)
        self._across_tracks = {
            "frame",
            *(["source"] if any(MOVIE in s.conditions for s in sources) else []),
        }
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
            cleared = {"control": ""} if name == "group" else {}
            self._study.configure(**{name: column}, **cleared)

    def check(self) -> None:
        """Before an analysis, once the study has the chosen layers."""
        self.refresh()
        design = self._study.design
        for column in design.columns if design.group else ():
            if column and column not in self._available:
                raise InputError(f"These cells have no column {column!r}. Choose another, or none.")


class PlannedChoice:
    """The measures that the experiment was planned to test."""

    def __init__(self, widget: CellsWidget) -> None:
        self._study = widget.study
        self.control = LineEdit(
            name="primary",
            label="Planned",
            tooltip="The measures that you planned to test, with commas between. Effects in these "
            "measures are then easier to show. Name them before you look at the results.",
        )
        field = self.control.native
        field.setPlaceholderText("all measures, or e.g. area")
        field.setCompleter(QCompleter(outline_measures(), field))
        self.control.changed.connect(lambda text: self._study.configure(primary=text))
        widget.listen(self._study.events.settings, self._show)
        widget.listen(widget.workspace.opened, self._show)
        self._show()

    def _show(self) -> None:
        if self.control.value != self._study.design.primary:
            self.control.value = self._study.design.primary
