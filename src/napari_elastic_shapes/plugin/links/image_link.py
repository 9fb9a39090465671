"""Which Image layer is the raw image of the user's own layers. An experiment's files need none."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from ...io.images.files import Header, interval_in
from ...io.images.layout import fits
from ...study.edits.sources import set_images
from ...study.model.raw_image import Part, RawImage
from ...study.model.source import Source
from ..jobs import Soon
from ..layers import FIELD, FILE, ROLE, file_of, keeping_selection, lay_under, lie_alike
from ..session import Session
from .labels_link import full_resolution
from .source_view import SourceView
from .views import Views

BELOW, NONE = "the one below the cells", "none"


def _part(source: Source, layer: Image, name: str = "", is_measured: bool = False) -> Part:
    """An array that was chosen for measuring is saved with the study, if it is in memory."""
    array = full_resolution(layer)
    is_layer = not (is_measured and isinstance(array, np.ndarray))
    known = source.image.parts if source.image else ()
    part = next((each for each in known if each.array is array), None) or Part.of_array(array)
    header = Header(
        tuple(map(int, array.shape)), "Q" * (layer.ndim - 2) + "YXA" if layer.rgb else ""
    )
    if layer.ndim > 2:
        header = header._replace(interval=interval_in(file_of(layer)))
    return replace(part, path=file_of(layer), header=header, name=name, is_layer=is_layer)


def _is_own(image: RawImage | None) -> bool:
    """Whether it was chosen for measuring, and so outlasts its layers."""
    return image is not None and any(
        part.array is not None and not part.is_layer for part in image.parts
    )


class ImageLink:
    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._views = session, views
        self.chosen: Image | str = BELOW
        self.channels: list[Image] = []  # those chosen for measuring, which stand in for BELOW
        self.used: list[str] = []
        self.problems: list[str] = []
        self._apply_soon = Soon(0, self.apply)
        events = session.viewer.layers.events
        for event in events.inserted, events.removed, events.reordered:
            event.connect(self._on_layers)
        for layer in self.layers():
            layer.events.data.connect(self._on_layers)

    @property
    def settled(self) -> bool:
        return not self._apply_soon.pending

    def _on_layers(self, _: Any) -> None:
        for layer in self.layers():
            layer.events.data.connect(self._on_layers)  # connecting again does nothing
        self._apply_soon.start()

    def layers(self) -> list[Image]:
        layers = getattr(self._session.viewer, "layers", ())
        return [
            each
            for each in layers
            if isinstance(each, Image) and {FIELD, ROLE}.isdisjoint(each.metadata)
        ]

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

    def _measured_image(self, source: Source) -> RawImage | None:
        layers = [each for each in self.channels if fits(full_resolution(each).shape, source.shape)]
        if not layers or any(each not in self.layers() for each in layers):
            return source.image if _is_own(source.image) else None
        self.used += [each.name for each in layers]
        names = [each.name for each in layers] if len(layers) > 1 else [""]
        return RawImage(
            tuple(_part(source, *each, True) for each in zip(layers, names, strict=True))
        )

    def _image_for(self, view: SourceView) -> RawImage | None:
        source, layer = view.source, self.chosen
        if layer == NONE:
            return None
        if layer == BELOW and (measured := self._measured_image(source)) is not None:
            return measured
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
            return RawImage((_part(source, layer),))
        if source.image is not None and source.image.paths:  # its layer was closed
            return RawImage(tuple(map(Part.of_file, source.image.paths)))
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
        for part in source.image.parts if source.image else ():
            shown = (full_resolution(each) is part.array for each in self.layers())
            if any(shown) or (part.array is None and part.path in map(file_of, self.layers())):
                continue
            layers = []
            with suppress(Exception), keeping_selection(viewer):  # each reader has its own errors
                if part.array is not None:
                    name = part.name or f"{source.name} image"
                    blending = "additive" if part.name else "translucent"
                    metadata = {FILE: part.path}
                    layers = [
                        viewer.add_image(
                            part.array, name=name, blending=blending, metadata=metadata
                        )
                    ]
                elif part.path is not None:
                    layers = viewer.open(part.path, plugin="napari", layer_type="image")
                for layer in layers:
                    lay_under(layer, source)
                    viewer.layers.move(viewer.layers.index(layer), 0)
            if not layers and part.path is not None:
                text = (
                    f"The raw image of {source.name} was {part.path}. Find it, and open it again."
                )
                self._session.say(text)
