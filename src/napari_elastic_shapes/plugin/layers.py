"""Making and placing napari layers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes

from ..curves.kernels.crossing import meets_itself
from ..curves.polygon import edges, to_complex

ROLE = "elastic_shapes_result"  # metadata that marks a layer as a picture of a result
OUTLINE_COLOUR, FIRST_COLOUR, SECOND_COLOUR = "#ffb000", "#ff4f9a", "#1fb6ff"
TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")


def is_input(layer: Layer) -> bool:
    return isinstance(layer, Labels | Shapes) and ROLE not in layer.metadata


def placement(layer: Layer) -> dict[str, Any]:
    """Keywords that put a new layer exactly over this one."""
    return {name: getattr(layer, name) for name in TRANSFORMS} | {
        "affine": layer.affine.affine_matrix
    }


def move_onto(layer: Layer, model: Layer) -> None:
    for name, value in placement(model).items():
        setattr(layer, name, value)


def linear_part(layer: Layer) -> np.ndarray:
    """The (2, 2) map from a layer's rows and columns to physical units."""
    origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
    axes = [layer.data_to_world(axis) - origin for axis in np.eye(layer.ndim)[-2:]]
    return np.array(axes)[:, -2:].T


def drawable(points: np.ndarray, place: Sequence[int] = ()) -> tuple[str, np.ndarray]:
    """Shape type and vertices that napari can draw.

    Its triangulation fills wrongly at near-duplicate vertices and may raise, losing all the
    other shapes, where a polygon crosses itself. Such a polygon becomes a closed path.
    """
    points = points.astype(np.float32)
    distinct = np.abs(edges(to_complex(points))) > 1e-5 * np.ptp(points, axis=0).max()
    points = points[distinct] if distinct.sum() > 2 else points
    kind = "polygon"
    if meets_itself(to_complex(points.astype(float))):
        kind, points = "path", np.vstack([points, points[:1]])
    return kind, np.hstack([np.tile(np.array(place, np.float32), (len(points), 1)), points])


def polygons(outlines: Sequence[np.ndarray]) -> dict[str, Any]:
    """Keywords of a Shapes layer that shows these outlines."""
    shapes = [drawable(outline) for outline in outlines]
    return {"data": [shape[1] for shape in shapes], "shape_type": [shape[0] for shape in shapes]}


@contextmanager
def keeping_selection(viewer: Any) -> Iterator[None]:
    """Leave the user on the layer that they are working in."""
    selected = list(viewer.layers.selection)
    yield
    selected = [layer for layer in selected if layer in viewer.layers]
    if selected:
        viewer.layers.selection.clear()
        viewer.layers.selection.update(selected)


def remove_results(viewer: Any, *roles: str) -> None:
    for layer in list(viewer.layers):
        if layer.metadata.get(ROLE) in roles:
            viewer.layers.remove(layer)


def show_result(viewer: Any, layer: Layer, role: str) -> None:
    """Add a result's layer, in place of the last one in that role."""
    layer.metadata[ROLE] = role
    layer.editable = False
    with keeping_selection(viewer):
        remove_results(viewer, role)
        viewer.add_layer(layer)


class Easel:
    """An empty square beside the image, on which results are drawn large."""

    def __init__(self, layer: Layer, rows: int, columns: int) -> None:
        """The square lies `rows` below and `columns` to the right of `layer`."""
        low, high = np.nan_to_num(layer.extent.world[:, -2:])
        self.size = float(max((high - low).min(), (high - low).max() / 2)) or 100.0
        steps = np.array([rows, columns])
        self.centre = (low + high) / 2 + steps * ((high - low) / 2 + 0.56 * self.size)
        self.axes = {"units": layer.units[-2:], "axis_labels": layer.axis_labels[-2:]}

    def overlay(self, outlines: Sequence[np.ndarray]) -> tuple[float, np.ndarray]:
        """The scale and shift that fit outlines, all in one frame, into the square."""
        points = np.concatenate(outlines)
        scale = 0.9 * self.size / np.ptp(points, axis=0).max()
        return scale, self.centre - scale * (points.min(axis=0) + points.max(axis=0)) / 2

    def gallery(self, outlines: Sequence[np.ndarray], columns: int = 0) -> list[np.ndarray]:
        """The outlines side by side, in reading order, at one scale."""
        columns = columns or int(np.ceil(np.sqrt(len(outlines))))
        rows = -(-len(outlines) // columns)
        pitch = self.size / max(rows, columns)
        scale = 0.88 * pitch / max(np.ptp(outline, axis=0).max() for outline in outlines)
        corner = self.centre - pitch * (np.array([rows, columns]) - 1) / 2
        return [
            scale * (outline - (outline.min(axis=0) + outline.max(axis=0)) / 2)
            + corner
            + pitch * np.array(divmod(position, columns))
            for position, outline in enumerate(outlines)
        ]
