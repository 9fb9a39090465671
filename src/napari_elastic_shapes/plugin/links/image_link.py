"""Which Image layer is the raw image of the user's own layers. An experiment's files need none."""

from contextlib import suppress
from typing import Any

from napari.layers import Image, Layer

from ...io.batch.raw_images import fits
from ...study.edits.sources import set_images
from ...study.model.raw_image import RawImage
from ...study.model.source import Source
from ..jobs import Soon
from ..layers import FIELD, file_of, keeping_selection, lay_under, lie_alike
from ..session import Session
from .labels_link import full_resolution
from .source_view import SourceView
from .views import Views

BELOW, NONE = "the one below the cells", "none"


class ImageLink:
    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._views = session, views
        self.chosen: Image | str = BELOW
        self.used: list[str] = []
        self.problems: list[str] = []
        self._apply_soon = Soon(0, self.apply)
        events = session.viewer.layers.events
        for event in events.inserted, events.removed, events.reordered:
            event.connect(self._on_layers)

    @property
    def settled(self) -> bool:
        return not self._apply_soon.pending

    def _on_layers(self, _: Any) -> None:
        self._apply_soon.start()

    def layers(self) -> list[Image]:
        layers = getattr(self._session.viewer, "layers", ())
        return [each for each in layers if isinstance(each, Image) and FIELD not in each.metadata]

    def _below(self, source: Source, layer: Layer) -> Image | None:
        """The nearest Image layer that lies under the cells, or else the nearest above them."""
        layers = self._session.viewer.layers
        suitable = []
        for image in self.layers():
            shape = full_resolution(image).shape
            if fits(shape, source.shape) and (source.has_labels or lie_alike(image, layer)):
                depth = layers.index(layer) - layers.index(image)
                suitable.append((depth < 0, abs(depth), image))
        return min(suitable, key=lambda entry: entry[:2])[-1] if suitable else None

    def _image_for(self, view: SourceView) -> RawImage | None:
        source, layer = view.source, self.chosen
        if layer == NONE:
            return None
        if not isinstance(layer, Image) or layer not in self.layers():
            layer = self._below(source, view.layer)
        elif not source.has_labels and not lie_alike(layer, view.layer):
            self.problems.append(
                f"{source.name} is judged without {layer.name}. Give both the same scale and "
                "position."
            )
            return None
        if layer is not None:
            self.used.append(layer.name)
            return RawImage.of_layer(full_resolution(layer), file_of(layer))
        if source.image is not None and source.image.path is not None:  # its layer was closed
            return RawImage.of_file(source.image.path)
        if self.layers():
            self.problems.append(
                f"No image has the size and place of the layer {source.name!r}, so its cells are "
                "judged without one."
            )
        return None

    def apply(self) -> None:
        """Give each compared source the chosen image."""
        self.used, self.problems = [], []
        layers = getattr(self._session.viewer, "layers", ())
        views = [
            view for view in self._views.compared if not view.is_field and view.layer in layers
        ]
        self._session.study.perform(
            set_images({each.source: self._image_for(each) for each in views})
        )

    def reopen(self, view: SourceView) -> None:
        """Give a resumed source's raw image a layer again, or say where it was."""
        source, viewer = view.source, self._session.viewer
        path = source.image.path if source.image else None
        if path is None or path in map(file_of, self.layers()):
            return
        with suppress(Exception), keeping_selection(viewer):  # each reader has errors of its own
            for layer in viewer.open(path, plugin="napari", layer_type="image"):
                lay_under(layer, source)
                viewer.layers.move(viewer.layers.index(layer), 0)
            return
        self._session.say(f"The raw image of {source.name} was {path}. Find it, and open it again.")
