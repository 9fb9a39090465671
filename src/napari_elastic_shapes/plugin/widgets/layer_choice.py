"""Which layer, or layers, a widget works on."""

from typing import Any

from magicgui.widgets import Select
from napari.layers import Labels, Layer
from psygnal import Signal

from ...errors import InputError
from ...study.model.source import Source
from ..layers import FIELD, is_input
from ..workspace import EXPERIMENT, Workspace
from .controls import choice

SEVERAL = "several"


class LayerChoice:
    """Two controls: `one` offers each layer, and shows `several` for a choice of more."""

    chosen_by_user = Signal()

    def __init__(self, workspace: Workspace, labels_only: bool) -> None:
        self._workspace, self._labels_only = workspace, labels_only
        self._compared: list[Source] = []
        self._follows_selection = True  # until something has been chosen or started
        self._setting = False
        kinds = "Labels layer" if labels_only else "Labels or Shapes layer"
        self.one = choice("Layer", f"The {kinds} that holds the cells.", self._choices, "layer")
        self.several = Select(
            name="layers",
            label="Layers",
            tooltip="The layers to compare. Hold Ctrl or Cmd to choose more than one.",
            choices=lambda _: [(layer.name, layer) for layer in self._inputs()],
        )
        self.several.max_height = 72
        self.one.changed.connect(self._on_chosen)
        self.several.changed.connect(self._on_several)
        self.follow_study()
        self._choose(self._selected())

    @property
    def is_several(self) -> bool:
        return self.one.value == SEVERAL

    def _inputs(self) -> list[Layer]:
        layers = filter(is_input, getattr(self._workspace.viewer, "layers", ()))
        return [layer for layer in layers if isinstance(layer, Labels) or not self._labels_only]

    def _choices(self, _: Any) -> list[tuple[str, Any]]:
        layers = sorted(self._inputs(), key=lambda layer: not isinstance(layer, Labels))
        choices: list[tuple[str, Any]] = [(layer.name, layer) for layer in layers]
        if self._workspace.fields.sources:
            choices.insert(
                0, (f"experiment: {self._workspace.study.document.shown_title()}", EXPERIMENT)
            )
        if len(layers) > 1 and not self._labels_only:
            choices.append(("several layers…", SEVERAL))
        return choices

    def _selected(self) -> list[Layer | str]:
        """What the layers that are selected in napari's list stand for, in that list's order."""
        layers, inputs = self._workspace.viewer.layers, self._inputs()
        chosen: dict[Layer | str, None] = {}
        for layer in (layer for layer in layers if layer in layers.selection):
            view = self._workspace.views.holding(layer)
            if FIELD in layer.metadata:
                chosen[EXPERIMENT] = None
            elif view is not None and view.layer in inputs:
                chosen[view.layer] = None
            elif layer in inputs:
                chosen[layer] = None
        return list(chosen)

    def _choose(self, chosen: list[Layer | str]) -> None:
        chosen = [each for each in chosen if each in self.one.choices]
        layers = [each for each in chosen if not isinstance(each, str)]
        self._setting = True
        if len(layers) > 1 and SEVERAL in self.one.choices:
            self.several.value = layers
            self.one.value = SEVERAL
        elif chosen:
            self.one.value = chosen[0]
        self._setting = False

    def _on_chosen(self) -> None:
        if self.several.native.parent() is not None:  # or showing it would open a window
            self.several.visible = self.is_several
        if self._setting:
            return
        self._follows_selection = False
        if self.is_several:
            selected = [each for each in self._selected() if not isinstance(each, str)]
            self.several.value = selected if len(selected) > 1 else self._distinct_inputs()
        self.chosen_by_user.emit()

    def _on_several(self) -> None:
        if not self._setting:
            self.chosen_by_user.emit()

    def _distinct_inputs(self) -> list[Layer]:
        """Without the outlines of labels that are listed themselves."""
        views = {layer: self._workspace.views.holding(layer) for layer in self._inputs()}
        return [layer for layer, view in views.items() if view is None or view.layer is layer]

    def follow_layers(self) -> None:
        self._setting = True
        self.one.reset_choices()
        self.several.reset_choices()
        self._setting = False

    def follow_selection(self, *_: Any) -> None:
        self.follow_layers()
        selected = self._selected()
        if self._follows_selection or (self.is_several and len(selected) > 1):
            self._choose(selected)

    def follow_study(self) -> None:
        """Show the layers that another widget has started on."""
        compared = self._workspace.study.compared
        if compared == self._compared:
            return
        self.follow_layers()
        chosen: list[Layer | str] = [
            view.layer for view in self._workspace.views.compared if not view.is_field
        ]
        if any(source.placement is None for source in compared):
            chosen = [EXPERIMENT]
        if chosen or not compared:
            self._compared = compared
            self._follows_selection = not compared
            self._choose(chosen)

    def chosen(self) -> list[Layer | str]:
        if not self.is_several:
            return [] if self.one.value is None else [self.one.value]
        layers: list[Layer | str] = [each for each in self._inputs() if each in self.several.value]
        if len(layers) < 2:
            raise InputError("Choose two or more layers in the list, with Ctrl or Cmd held.")
        return layers
