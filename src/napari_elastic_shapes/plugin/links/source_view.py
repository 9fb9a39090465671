"""The layers that stand for one source of the study."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes

from ...outlines.label_image import Place
from ...study.edits import sources as edits
from ...study.model.source import Source
from ..jobs import Connections
from ..layers import (
    FIELD,
    TRANSFORMS,
    insert_layer,
    linear_part,
    move,
    placement,
    placement_of,
    remove_layer,
    stored_placement,
    unit_of,
)
from ..line_widths import keep_width
from ..polygons import OUTLINE_ON_SCREEN, OUTLINE_STYLE
from ..session import Session
from .labels_link import CLEAR, GREY, LabelsLink
from .outline_link import OutlineLink
from .shape_rows import is_crowded, recognise_rows
from .slide_layers import labels_data

OPACITY_ON_IMAGE = 0.25  # of labels


def outlines_name(source: Source) -> str:
    if is_crowded(source):
        return f"{source.name} outlines in view"
    return f"{source.name} outlines" if source.has_labels else source.name


class SourceView:
    """A Labels layer with its outlines' Shapes layer, or either alone."""

    def __init__(self, session: Session, source: Source) -> None:
        self.session, self.study, self.source = session, session.study, source
        self.labels: LabelsLink | None = None
        self.outlines: OutlineLink | None = None
        self._connections = Connections()
        self._is_moving = False

    @property
    def is_field(self) -> bool:
        """Whether it shows one field of an experiment, and not a layer that the user opened."""
        return self.source.placement is None

    @property
    def layers(self) -> list[Layer]:
        return [link.layer for link in (self.labels, self.outlines) if link is not None]

    @property
    def layer(self) -> Layer:
        """The layer whose name and position count."""
        return self.layers[0]

    def holds(self, layer: Layer) -> bool:
        return any(layer is own for own in self.layers)

    def link_labels(self, layer: Labels, checksums: Mapping[Place, int]) -> None:
        self.labels = LabelsLink(self.session, self.source, layer, checksums)
        self._follow_layers()

    def link_outlines(self, layer: Shapes, keys: Sequence[int | None] = ()) -> None:
        self.outlines = OutlineLink(self.session, self.source, layer, keys)
        self.outlines.columns_elsewhere = lambda: self.labels.columns if self.labels else ()
        self._follow_layers()

    def adopt_outlines(self, layer: Shapes) -> None:
        """Link a layer that has shown this source before, or was made to."""
        keys = recognise_rows(layer, self.source)
        self.link_outlines(layer, keys)
        assert self.outlines is not None
        self.outlines.push_soon()

    def add_labels_layer(self) -> None:
        """Show the label image that the study holds."""
        layer = Labels(labels_data(self.source), name=self.source.name, **placement_of(self.source))
        if self.is_field:
            layer.metadata[FIELD] = True
        if self.source.image:
            layer.opacity = OPACITY_ON_IMAGE
        below = self.outlines.layer if self.outlines else None
        self.link_labels(layer, {})
        insert_layer(self.session.viewer, layer, below=below)

    def draw_outlines(self, then: Callable[[], None] | None = None) -> None:
        """Make sure that the outlines have a layer, and that it is up to date."""
        if self.outlines is None:
            where = placement(self.layer) if self.layers else placement_of(self.source)
            ndim = len(where["scale"])
            layer = Shapes(ndim=ndim, name=outlines_name(self.source), **OUTLINE_STYLE, **where)
            if self.is_field:
                layer.metadata[FIELD] = True
            keep_width(self.session.viewer, layer, OUTLINE_ON_SCREEN)
            self.link_outlines(layer)
            assert self.outlines is not None
            # It joins the viewer when it is full, which spares a redrawing for each batch.
            self.outlines.when_drawn.append(partial(self._insert_outlines, layer))
        if then is not None:
            self.outlines.when_drawn.append(then)
        self.outlines.push()

    def _insert_outlines(self, layer: Shapes) -> None:
        viewer = self.session.viewer
        insert_layer(viewer, layer, above=self.labels.layer if self.labels else None)
        if len(viewer.layers.selection) < 2:  # or the user is choosing several
            viewer.layers.selection.active = layer

    def release(self, layer: Layer) -> None:
        """Let go of a layer that is leaving the viewer."""
        if self.labels is not None and layer is self.labels.layer:
            self.labels.close()
            self.labels = None
        arrived = self.outlines is not None and self.outlines.layer in self.session.viewer.layers
        if self.outlines is not None and (layer is self.outlines.layer or not arrived):
            self.outlines.close()
            self.outlines = None
        self._follow_layers()

    def close(self) -> None:
        for link in self.labels, self.outlines:
            if link is not None:
                link.close()
        self.labels = self.outlines = None
        self._connections.close()

    def _follow_layers(self) -> None:
        self._connections.close()
        if not self.layers:
            return
        connect = self._connections.connect
        for name in TRANSFORMS:
            connect(getattr(self.layer.events, name), self._on_moved)
        if not self.is_field and (self.labels is not None or not self.source.has_labels):
            connect(self.layer.events.name, self._on_renamed)
            if self.labels is not None and self.layer in self.session.viewer.layers:
                self._on_renamed()
        if self.labels is not None:
            connect(self.labels.layer.events.mode, self._show_colouring)
            connect(self.session.colouring.changed, self._show_colouring)
            connect(self.study.events.conditions, self._show_colouring)  # it may have an image now
            connect(self.study.events.cells, self._check_dimensions)
        if self.is_field:
            connect(self.study.events.cells, self._follow_source)
        self._on_moved()
        self._show_colouring()

    def _on_renamed(self, *_: Any) -> None:
        ours = self.outlines is not None and self.outlines.layer.name == outlines_name(self.source)
        self.study.perform(edits.rename(self.study.document, self.source, self.layer.name))
        if ours and self.outlines is not None and self.labels is not None:
            self.outlines.layer.name = outlines_name(self.source)

    def _follow_source(self) -> None:
        """A reload can give a field another pixel size."""
        where, lead = placement_of(self.source), self.layer
        is_there = np.allclose(linear_part(lead), self.source.linear, rtol=1e-9, atol=0)
        if self._is_moving or (is_there and unit_of(lead) == self.source.unit):
            return
        self._is_moving = True
        try:
            for layer in self.layers:
                if layer.ndim == len(where["scale"]):
                    move(layer, where)
        finally:
            self._is_moving = False

    def _on_moved(self, *_: Any) -> None:
        if self._is_moving or any(layer.ndim != self.layer.ndim for layer in self.layers):
            return
        for layer in self.layers[1:]:
            move(layer, placement(self.layer))
        sources = [self.source]
        if self.is_field:  # the fields of one experiment come from one microscope
            fields = (source for source in self.study.sources if source.placement is None)
            sources = [
                other
                for other in fields
                if other.unit == self.source.unit
                and np.array_equal(other.linear, self.source.linear)
            ]
        else:
            self.study.perform(edits.place(self.source, stored_placement(self.layer)))
        self.study.perform(edits.rescale(sources, linear_part(self.layer), unit_of(self.layer)))

    def _check_dimensions(self) -> None:
        """An image was replaced by a stack, or the reverse, which needs another Shapes layer."""
        if self.outlines is not None and self.outlines.layer.ndim != self.layer.ndim:
            layer = self.outlines.layer
            self.release(layer)
            remove_layer(self.session.viewer, layer)
            self.draw_outlines()

    def _show_colouring(self, *_: Any) -> None:
        """The labels give way to the cells' colours and to a field's image, but not the brush."""
        painting = self.labels is not None and self.labels.is_painting
        if self.outlines is not None and self.outlines.see_through != painting:
            self.outlines.see_through = painting
            self.outlines.push_soon()
        if self.labels is not None:
            coloured = self.session.colouring.owner and self.study.document.is_compared(self.source)
            gives_way = coloured or (self.is_field and self.source.image)
            shade = CLEAR if self.source.image else GREY
            self.labels.mute(shade if gives_way and self.outlines and not painting else None)
