"""Making and placing napari layers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Points, Shapes
from qtpy.QtWidgets import QOpenGLWidget

from ..curves.kernels.drawing import meets_itself, needed_vertices
from ..curves.polygon import edges, to_complex
from .state.cells import Cell

MOST_UNTHINNED, THINNING_PIXELS = 128, 0.08
PLUGIN = "napari-elastic-shapes"
ROLE = "elastic_shapes_result"  # metadata that marks a layer as a picture of a result
OUTLINE_COLOUR, FIRST_COLOUR, SECOND_COLOUR = "#ffb000", "#2ee66b", "#1fb6ff"
OUTLINE_STYLE: dict[str, Any] = {
    "face_color": "transparent",
    "edge_color": OUTLINE_COLOUR,
    "edge_width": 0.8,
    "opacity": 0.9,
}
# These results share the square to the right of the image, so each hides the other.
RIVALS = {
    "pair": ["typical shapes"],
    "typical shapes": ["pair", "matched points", "mismatch", "morph"],
}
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


def shape_of(cell: Cell) -> tuple[str, np.ndarray]:
    """A cell as a shape. A long trace is thinned: that draws faster, and is easier to edit."""
    if cell.drawn:
        return cell.drawn
    pixels = cell.pixels
    if len(pixels) > MOST_UNTHINNED:
        pixels = pixels[needed_vertices(to_complex(pixels), THINNING_PIXELS)]
    return drawable(pixels, cell.key.place)


def load_drawing_kernels() -> None:
    """Call in the background, so that the GUI thread never waits for their compilation."""
    ring = np.exp(1j * np.arange(4.0))
    meets_itself(ring[needed_vertices(ring, THINNING_PIXELS)])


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


def make_canvas_current(viewer: Any) -> None:
    """Call before a layer is removed.

    napari 0.9 then frees the layer's OpenGL objects in whichever context is current. If that
    is Qt's own, the next drawing crashes under Mesa, and unsaved curation goes with it.
    """
    if hasattr(viewer, "window"):
        for canvas in viewer.window.main_menu.window().findChildren(QOpenGLWidget)[:1]:
            canvas.makeCurrent()


def result_layer(viewer: Any, role: str) -> Any:
    return next((layer for layer in viewer.layers if layer.metadata.get(ROLE) == role), None)


def _refill(layer: Shapes | Points, fresh: Shapes | Points) -> None:
    if isinstance(fresh, Points):
        layer.data, layer.size, layer.face_color = fresh.data, fresh.size, fresh.face_color
        layer.border_width = fresh.border_width
        return
    layer.data = []
    style = "shape_type", "edge_width", "edge_color", "face_color"
    layer.add(fresh.data, **{name: getattr(fresh, name) for name in style})
    layer.features = fresh.features
    layer.text.translation = fresh.text.translation


def show_result(viewer: Any, fresh: Shapes | Points, role: str) -> Any:
    """Show a result in the layer that has this role, which is added if there is none.

    Removing the last result's layer would stall napari in a garbage collection.
    """
    layer = result_layer(viewer, role)
    if layer is None:
        layer = fresh
        layer.metadata[ROLE] = role
        with keeping_selection(viewer):
            viewer.add_layer(layer)
    else:
        _refill(layer, fresh)
        layer.name, layer.visible = fresh.name, True
        if (layer.units, tuple(layer.scale)) != (fresh.units, tuple(fresh.scale)):
            move_onto(layer, fresh)
    for rival in RIVALS.get(role, ()):
        if (other := result_layer(viewer, rival)) is not None:
            other.visible = False
    layer.editable = False
    return layer


class Easel:
    """An empty square beside the image, on which results are drawn large."""

    def __init__(self, layer: Layer, rows: int, columns: int) -> None:
        """The square lies `rows` below and `columns` to the right of `layer`."""
        low, high = np.nan_to_num(layer.extent.world[:, -2:])
        self.size = float(max((high - low).min(), (high - low).max() / 2)) or 100.0
        steps = np.array([rows, columns])
        beyond = (high - low) / 2 + (1.12 * steps - 0.56) * self.size
        self.centre = (low + high) / 2 + (steps > 0) * beyond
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
