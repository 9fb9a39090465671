"""Which of the user's own layers are the channels and the nuclei of the cells."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Select
from napari.layers import Image, Labels

from ...errors import InputError, some_of
from ...io.images.layout import fits
from ...study.edits.sources import set_nuclei
from ...study.model.nuclei import Nuclei
from ...study.storage.opening import nuclei_of_labels
from ..jobs import Connections
from ..layers import is_input, lie_alike
from ..links.image_link import BELOW
from ..links.labels_link import full_resolution
from ..workspace import EXPERIMENT
from .cells_widget import CellsWidget
from .controls import choice

AS_BEFORE, NONE = "(as before)", "(none)"
QUIET_MILLISECONDS = 400


class ContentsChoice:
    """An experiment's files bring their own, so for those the controls are hidden."""

    def __init__(self, widget: CellsWidget, on_new_nuclei: Callable[[], None]) -> None:
        self._widget, self._workspace = widget, widget.workspace
        self._offered: list[Image] = []
        self.images = Select(
            name="images",
            label="Images",
            choices=lambda _: [(layer.name, layer) for layer in self._offered],
            tooltip="The Image layers to measure. Each is a channel. Ctrl-click to choose several.",
        )
        self.images.native.setFixedHeight(64)
        tooltip = "The Labels layer of the nuclei. They are paired with the cells by overlap."
        self.nuclei = choice("Nuclei", tooltip, self._nuclei_choices, "nuclei")
        self.controls = [self.images, self.nuclei]
        self._painting = Connections()
        self._read_soon = widget.timer(QUIET_MILLISECONDS, on_new_nuclei)
        widget.native.destroyed.connect(self._painting.close)

    def _own_layer(self) -> Any:
        """That of the cells, if they are in one layer of the user's."""
        try:
            layer, *others = self._widget.choice.chosen()
        except (InputError, ValueError):
            return None
        view = None if layer == EXPERIMENT else self._workspace.views.holding(layer)
        if others or layer == EXPERIMENT or (view is not None and view.is_field):
            return None
        return view.layer if view else layer

    def _nuclei_choices(self, _: Any) -> list[tuple[str, Any]]:
        own, layers = self._own_layer(), getattr(self._workspace.viewer, "layers", ())
        others = [
            each
            for each in layers
            if isinstance(each, Labels) and is_input(each) and each is not own
        ]
        view = self._workspace.views.holding(own) if own is not None else None
        before = [(AS_BEFORE, AS_BEFORE)] if view and view.source.nuclei else []
        return [*before, (NONE, NONE), *((each.name, each) for each in others)]

    def refresh(self, *_: Any) -> None:
        """An image that is new in the list is chosen."""
        own, earlier, chosen = self._own_layer(), self._offered, list(self.images.value)
        shape = tuple(full_resolution(own).shape) if isinstance(own, Labels) else ()
        layers = [] if own is None else self._workspace.images.layers()
        self._offered = [each for each in layers if fits(full_resolution(each).shape, shape)]
        self.images.reset_choices()
        self.images.value = [
            each for each in self._offered if each in chosen or each not in earlier
        ]
        had_before = AS_BEFORE in self.nuclei.choices
        self.nuclei.reset_choices()
        if not had_before and AS_BEFORE in self.nuclei.choices and self.nuclei.value == NONE:
            self.nuclei.value = AS_BEFORE
        for control in self.controls:
            control.visible = own is not None

    def doubts(self) -> list[str]:
        """About layers that are not measured as the viewer shows them."""
        if (own := self._own_layer()) is None:
            return []
        doubts, used = [], [*self.images.value, self.nuclei.value]
        if unfit := [e.name for e in self._workspace.images.layers() if e not in self._offered]:
            doubts.append(f"Not measured, as the size is not that of the cells: {some_of(unfit)}.")
        layers = (each for each in used if isinstance(each, Image | Labels))
        if moved := [each.name for each in layers if not lie_alike(each, own)]:
            doubts.append(
                f"The viewer shows {some_of(moved)} moved or scaled against the cells. The "
                "measurement ignores this, and pairs pixels by their row and column."
            )
        return doubts

    @property
    def busy(self) -> bool:
        return self._read_soon.pending

    def stop(self) -> None:
        self._painting.close()
        self._read_soon.stop()

    def apply(self, then: Callable[[], None]) -> None:
        """Give them to the study, once that has the cells."""
        study, images, layer = self._widget.study, self._workspace.images, self.nuclei.value
        self.stop()
        if self._own_layer() is None:
            then()
            return
        (source,) = study.compared
        images.chosen, images.channels = BELOW, list(self.images.value)
        images.apply()

        def attach(nuclei: Nuclei | None) -> None:
            if not (nuclei is not None and nuclei.is_like(source.nuclei)):
                study.perform(set_nuclei({source: nuclei}))
            then()

        if not isinstance(layer, Labels):
            attach(source.nuclei if layer == AS_BEFORE else None)
            return
        for event in layer.events.data, layer.events.paint:
            self._painting.connect(event, lambda _: self._read_soon.start())
        labels, name = full_resolution(layer), f"the layer {layer.name}"
        self._widget.runner.start(
            lambda progress: nuclei_of_labels(source, labels, name, progress), attach
        )
