"""An experiment's files, shown one field at a time in the same three layers."""

from functools import partial
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes
from psygnal import Signal

from ...io.batch.raw_images import check_fits
from ...progress import Progress
from ...study.model.raw_image import RawImage
from ...study.model.source import Source
from ..jobs import Runner
from ..layers import (
    FIELD,
    changing_shapes,
    insert_layer,
    lay_under,
    move,
    placement_of,
    remove_layer,
)
from ..session import Session
from .outline_features import OWN_COLUMNS
from .source_view import SourceView, outlines_name
from .views import Views


def _image_of(source: Source, raw: RawImage, _: Progress) -> Any:
    image: Any = raw.read()
    check_fits(image.shape, source.shape, source.name)
    channels_last = source.has_labels and image.shape[-2:] != source.shape[-2:]
    if channels_last and image.shape[-1] not in (3, 4):
        return np.moveaxis(image, -1, 0)
    return image


class Fields:
    changed = Signal()

    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._views = session, views
        self._loaded: RawImage | None = None
        self.shown: Source | None = None
        self.loading = Runner()  # of the raw image
        self._image: Image | None = None
        session.study.events.cells.connect(self._place_image)  # its pixel size may have changed
        session.study.events.conditions.connect(self._on_conditions)

    @property
    def sources(self) -> list[Source]:
        return [source for source in self._session.study.sources if source.placement is None]

    def show(self, source: Source, outlines: Shapes | None = None) -> SourceView:
        """Put a source on show. `outlines` is a layer that holds its shapes already."""
        if source is not self.shown:
            self._views.catch_up()
            spare = self._take_layers()
            self.shown = source
            if outlines is not None:
                outlines.metadata[FIELD] = True
                self._views.of(source).adopt_outlines(outlines)
            for layer in spare:
                self._reuse(layer, self._views.of(source))
            self.load_image()
        view = self._views.of(source)
        if view.labels is None and source.has_labels:
            view.add_labels_layer()
        view.draw_outlines()
        self.changed.emit()
        return view

    def _take_layers(self) -> list[Layer]:
        view = self._views.pop(self.shown, None) if self.shown else None
        if view is None:
            return []
        layers = [layer for layer in view.layers if layer in self._session.viewer.layers]
        view.close()
        return layers

    def _reuse(self, layer: Layer, view: SourceView) -> None:
        """Removing a layer would stall napari in a garbage collection, and lose its settings."""
        source = view.source
        where = placement_of(source)
        is_wanted = source.has_labels if isinstance(layer, Labels) else view.outlines is None
        if not is_wanted or layer.ndim != len(where["scale"]):
            remove_layer(self._session.viewer, layer)
        elif isinstance(layer, Labels):
            layer.data, layer.name, layer.features = source.pixels(), source.name, {}
            move(layer, where)
            view.link_labels(layer, {})
        else:
            layer.selected_data = set()
            with changing_shapes(self._session.viewer, layer):
                layer.data = []
            layer.name, layer.features = outlines_name(source), {}
            layer.metadata.pop(OWN_COLUMNS, None)
            move(layer, where)
            view.link_outlines(layer)

    def load_image(self) -> None:
        self.loading.cancel()
        self._loaded = self.shown.image if self.shown else None
        if self._image is not None:  # never one field's cells on another's image
            self._image.data = np.zeros(self._image.data.shape, self._image.data.dtype)
        if self.shown is not None and self.shown.image is not None:
            self.loading.start(partial(_image_of, self.shown, self.shown.image), self._show_image)
        else:
            self._remove_image()

    def _remove_image(self) -> None:
        remove_layer(self._session.viewer, self._image)
        self._image = None

    def _show_image(self, image: Any) -> None:
        viewer, source = self._session.viewer, self.shown
        view = self._views.get(source) if source else None
        if source is None or view is None:
            return
        is_colour = image.ndim > 2 and image.shape[-1] in (3, 4)
        ndim = image.ndim - 1 if is_colour else image.ndim
        layer = self._image if self._image in list(viewer.layers) else None
        if layer is not None and (layer.rgb, layer.ndim) == (is_colour, ndim):
            layer.data = image
            layer.reset_contrast_limits_range()
            layer.reset_contrast_limits()
        else:
            self._remove_image()
            layer = self._image = Image(image, rgb=is_colour, metadata={FIELD: True})
        layer.name = f"{source.name} image"
        self._place_image()
        if layer not in viewer.layers:
            insert_layer(viewer, layer, below=view.layer if view.layers else None)

    def _place_image(self) -> None:
        if self._image is not None and self.shown is not None:
            lay_under(self._image, self.shown)

    def _on_conditions(self) -> None:
        """A reload may have brought another image."""
        if self.shown is not None and self.shown.image != self._loaded:
            self.load_image()

    def close(self) -> None:
        self.loading.cancel()
        for layer in self._take_layers():
            remove_layer(self._session.viewer, layer)
        self._remove_image()
        self.shown = None
