"""Outlines that are drawn over the cells for a while, such as the selection."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Image, Layer, Shapes

from ...study.model.cell import Drawing
from ..layers import changing_shapes, move, placement, remove_layer
from ..line_widths import keep_width
from ..polygons import as_keywords
from .result_layers import result_layer, show_result


@contextmanager
def _quickly(viewer: Any, layer: Shapes) -> Iterator[None]:
    """An overlay lies within other layers, so the viewer need not work out its extent again."""
    with (
        changing_shapes(viewer, layer),
        layer.block_thumbnail_update(),
        layer.events.data.blocker(),
    ):
        yield


def clear_overlay(viewer: Any, role: str) -> None:
    layer = None if viewer is None else result_layer(viewer, role)
    if layer is not None and layer.nshapes:
        with _quickly(viewer, layer):
            layer.remove(list(range(layer.nshapes)))


def draw_overlay(
    viewer: Any,
    role: str,
    name: str,
    model: Layer,
    shapes: Sequence[Drawing],
    colours: str | Sequence[str],
    on_screen: float,
) -> None:
    """Add shapes in the coordinates of `model` to the layer with this role, or to a new one.

    `on_screen` is the width of their lines.
    """
    layer = result_layer(viewer, role)
    if layer is not None and layer.ndim != model.ndim:
        remove_layer(viewer, layer)
        layer = None
    corner = np.ones(model.ndim)
    if layer is None:
        fresh = Shapes(ndim=model.ndim, name=name, opacity=1, **placement(model))
        layer = show_result(viewer, fresh, role)
    elif layer.data_to_world(corner) != model.data_to_world(corner):
        move(layer, placement(model))
    position = viewer.layers.index(layer)
    if shapes and any(isinstance(each, Image) for each in viewer.layers[position:]):
        viewer.layers.move(position, len(viewer.layers))  # an image that came later would hide it
    keep_width(viewer, layer, on_screen)
    style = {"edge_color": colours, "face_color": "transparent"}
    if shapes:
        with _quickly(viewer, layer):
            layer.add(**as_keywords(shapes), **style)
