"""Where results are drawn, and the few layers that hold them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Layer, Points, Tracks, Vectors

from ..layers import ROLE, changing_shapes, insert_layer, move_if_needed, placement, remove_layer

OUTDATED = " (outdated)"
GIVEN_NAME = "elastic_shapes_name"  # metadata: the name that we gave a layer
# Results whose roles begin with these share the square to the right of the image.
RIVALS = "pair", "mean shapes", "average cell"
REFILLED = {
    Points: ("data", "size", "face_color", "border_width"),
    Vectors: ("data", "edge_color", "edge_width"),
    Tracks: ("data", "graph", "features", "color_by"),
    Image: ("data", "colormap", "contrast_limits_range", "contrast_limits"),
}


def result_layer(viewer: Any, role: str) -> Any:
    return next((layer for layer in viewer.layers if layer.metadata.get(ROLE) == role), None)


def _name(layer: Layer, name: str) -> None:
    layer.name = name
    layer.metadata[GIVEN_NAME] = layer.name


def _refill(layer: Layer, fresh: Layer) -> None:
    if isinstance(layer, Tracks):
        layer.color_by = "track_id"  # new data drops the other features, and napari would warn
    if type(fresh) in REFILLED:
        for name in REFILLED[type(fresh)]:
            setattr(layer, name, getattr(fresh, name))
        return
    layer.data = []
    style = "shape_type", "edge_width", "edge_color", "face_color", "z_index"
    if fresh.nshapes:
        layer.add(fresh.data, **{name: getattr(fresh, name) for name in style})
    layer.features = fresh.features
    layer.text.translation = fresh.text.translation


def show_result(viewer: Any, fresh: Layer, role: str, hidden: bool = False) -> Any:
    """Show a result in the layer that has this role, which is added if there is none.

    Removing the last result's layer would stall napari in a garbage collection.
    """
    layer = result_layer(viewer, role)
    if layer is not None and layer.ndim != fresh.ndim:
        remove_layer(viewer, layer)
        layer = None
    if layer is None:
        layer = fresh
        layer.metadata[ROLE] = role
        insert_layer(viewer, layer)
    else:
        with changing_shapes(viewer, layer):
            _refill(layer, fresh)
        move_if_needed(layer, placement(fresh))
    _name(layer, fresh.name)
    layer.visible = not hidden
    if role.startswith(RIVALS) and not hidden:
        others = tuple(each for each in RIVALS if not role.startswith(each))
        for rival in viewer.layers:
            if rival.metadata.get(ROLE, "").startswith(others):
                rival.visible = False
    layer.editable = False
    return layer


def mark_outdated(viewer: Any, roles: Sequence[str], outdated: bool) -> None:
    for layer in (result_layer(viewer, role) for role in roles):
        if layer is not None and layer.name.endswith(OUTDATED) != outdated:
            is_ours = layer.name == layer.metadata.get(GIVEN_NAME)
            layer.name = layer.name + OUTDATED if outdated else layer.name.removesuffix(OUTDATED)
            if is_ours:
                layer.metadata[GIVEN_NAME] = layer.name


def remove_results(viewer: Any, roles: Sequence[str] | None = None) -> None:
    """Remove these pictures, or all. One that the user has renamed is theirs, and stays."""
    for layer in list(viewer.layers):
        role = layer.metadata.get(ROLE)
        if role and (roles is None or role in roles):
            if layer.name == layer.metadata.get(GIVEN_NAME):
                remove_layer(viewer, layer)
            else:
                layer.metadata[ROLE] = ""


class ResultSquare:
    """An empty square beside the image, in which results are drawn large."""

    def __init__(self, layer: Layer, rows: int, columns: int) -> None:
        """The square lies `rows` below and `columns` to the right of `layer`."""
        low, high = np.nan_to_num(layer.extent.world[:, -2:])
        self.size = float(max((high - low).min(), (high - low).max() / 2)) or 100.0
        steps = np.array([rows, columns])
        beyond = (high - low) / 2 + (1.12 * steps - 0.56) * self.size
        self.centre = (low + high) / 2 + np.where(steps > 0, beyond, 0)
        self.axes = {"units": layer.units[-2:], "axis_labels": layer.axis_labels[-2:]}

    def overlay(self, outlines: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
        """The scale and shift that fit outlines, all in one frame, into the square."""
        points = np.concatenate(outlines)
        scale = 0.9 * self.size / np.ptp(points, axis=0).max()
        return scale, self.centre - scale * (points.min(axis=0) + points.max(axis=0)) / 2

    def gallery(
        self, outlines: Sequence[np.ndarray], columns: int = 0, fill: float = 0.88
    ) -> list[np.ndarray]:
        """The outlines side by side, in reading order, at one scale."""
        columns = columns or int(np.ceil(np.sqrt(len(outlines))))
        rows = -(-len(outlines) // columns)
        pitch = self.size / max(rows, columns)
        scale = fill * pitch / max(np.ptp(outline, axis=0).max() for outline in outlines)
        corner = self.centre - pitch * (np.array([rows, columns]) - 1) / 2
        return [
            scale * (outline - (outline.min(axis=0) + outline.max(axis=0)) / 2)
            + corner
            + pitch * np.array(divmod(position, columns))
            for position, outline in enumerate(outlines)
        ]
