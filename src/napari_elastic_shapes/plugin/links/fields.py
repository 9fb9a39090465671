"""An experiment's files, shown one field at a time in the same layers."""

from napari.layers import Labels, Layer, Shapes
from psygnal import Signal

from ...study.model.source import Source
from ..layers import (
    FIELD,
    changing_shapes,
    move,
    placement_of,
    remove_layer,
)
from ..session import Session
from .field_images import FieldImages
from .outline_features import OWN_COLUMNS
from .slide_layers import is_too_large
from .source_view import SourceView, outlines_name
from .views import Views


class Fields:
    changed = Signal()

    def __init__(self, session: Session, views: Views) -> None:
        self._session, self._views = session, views
        self.shown: Source | None = None
        self._images = FieldImages(session)
        self.loading = self._images.loading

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
            self._images.load(source, self._layer_of_cells)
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
        if isinstance(layer, Labels) and (layer.multiscale or is_too_large(source.shape)):
            is_wanted = False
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

    def _layer_of_cells(self) -> Layer | None:
        view = self._views.get(self.shown) if self.shown else None
        return view.layer if view and view.layers else None

    def close(self) -> None:
        for layer in self._take_layers():
            remove_layer(self._session.viewer, layer)
        self._images.load(None)
        self.shown = None
