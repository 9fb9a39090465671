"""Placing napari layers, and adding and removing them safely."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Labels, Layer, Shapes
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget

from ..outlines.outline import is_plain_scaling, spacing_of
from ..study.model.source import Source

PLUGIN = "napari-elastic-shapes"
ROLE = "elastic_shapes_result"  # metadata that marks a layer as a picture of a result
FIELD = "elastic_shapes_field"  # metadata that marks a layer as showing an experiment's field
FILE = "elastic_shapes_file"  # metadata: the file of the layer that this one was made of
WIDTH = "elastic_shapes_width"  # metadata: pixels across its lines, and the width that we last gave
TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
UNIT_NAMES = {"micrometer": "µm", "micron": "µm", "nanometer": "nm", "millimeter": "mm"}
_reslicing = ContextVar("reslicing", default=False)


def is_input(layer: Layer) -> bool:
    """Whether it is one of the user's own layers of cells."""
    return isinstance(layer, Labels | Shapes) and {ROLE, FIELD}.isdisjoint(layer.metadata)


def file_of(layer: Layer) -> Path | None:
    """The file that a layer was opened from."""
    name = layer.metadata.get(FILE) or layer.source.path
    return Path(name).absolute() if name and "://" not in str(name) else None


def placement(layer: Layer) -> dict[str, Any]:
    """Keywords that put a new layer exactly over this one."""
    keywords = {name: getattr(layer, name) for name in TRANSFORMS}
    return keywords | {"affine": layer.affine.affine_matrix}


def stored_placement(layer: Layer) -> dict[str, Any]:
    """A layer's position, as JSON can hold it."""
    stored = {name: np.asarray(value).tolist() for name, value in placement(layer).items()}
    return stored | {"units": [str(unit) for unit in layer.units]}


def placement_of(source: Source) -> dict[str, Any]:
    """Keywords that put a layer where a source belongs."""
    if source.placement is not None:
        stored = source.placement
        return {
            **stored,
            **{name: np.array(stored[name]) for name in ("rotate", "shear", "affine")},
        }
    leading = len(source.stack())
    spacing = spacing_of(source.linear)
    affine = np.eye(leading + 3)
    if not is_plain_scaling(source.linear):
        affine[-3:-1, -3:-1] = source.linear / spacing
    return {
        "scale": (1.0,) * leading + spacing,
        "affine": affine,
        "units": ("pixel",) * leading + (source.unit or "pixel",) * 2,
    }


def placement_in_time(source: Source, stride: int = 1) -> dict[str, Any]:
    """As `placement_of`, with an axis of time even if the source is one frame.

    A step along that axis is `stride` frames.
    """
    where = placement_of(source)
    if source.stack():
        return where | {"scale": (where["scale"][0] * stride, *where["scale"][1:])}
    affine = np.eye(4)
    affine[1:, 1:] = where["affine"]
    return {
        "scale": (stride, *where["scale"]),
        "affine": affine,
        "units": ("pixel", *where["units"]),
    }


def move(layer: Layer, keywords: dict[str, Any]) -> None:
    for name, value in keywords.items():
        setattr(layer, name, value)


def move_if_needed(layer: Layer, keywords: dict[str, Any]) -> None:
    """Set only those that differ, as each one makes napari draw the layer again."""
    now = placement(layer)
    move(layer, {name: v for name, v in keywords.items() if not np.array_equal(v, now[name])})


def lay_under(image: Layer, source: Source) -> None:
    """Put an Image layer where a source is, whatever axes each has before row and column."""
    where, leading = placement_of(source), image.ndim - 2
    affine = np.eye(image.ndim + 1)
    affine[-3:, -3:] = where["affine"][-3:, -3:]
    wanted = {
        "scale": (1,) * leading + tuple(where["scale"][-2:]),
        "translate": (0,) * leading + tuple(where.get("translate", (0, 0))[-2:]),
        "affine": affine,
    }
    if source.placement is not None and image.ndim == len(where["scale"]):
        wanted = {name: where[name] for name in TRANSFORMS[:5]}
    move_if_needed(image, wanted)
    image.units = ("pixel",) * leading + tuple(where.get("units", ("pixel",) * 2)[-2:])


def linear_part(layer: Layer) -> np.ndarray:
    """The (2, 2) map from a layer's rows and columns to physical units."""
    origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
    axes = [layer.data_to_world(axis) - origin for axis in np.eye(layer.ndim)[-2:]]
    return np.array(axes)[:, -2:].T


def lie_alike(layer: Layer, other: Layer) -> bool:
    """Whether the same row and column of both is the same place."""
    origins = [each.data_to_world(np.zeros(each.ndim))[-2:] for each in (layer, other)]
    linear = linear_part(layer)
    slack = 1e-3 * np.abs(linear).max()
    same_place = np.allclose(origins[0], origins[1], atol=slack)
    return same_place and np.allclose(linear, linear_part(other), atol=slack / 1000)


def unit_of(layer: Layer) -> str:
    """The unit of its rows and columns; empty if it has none that a TIFF can hold."""
    names = {UNIT_NAMES.get(str(unit), "") for unit in layer.units[-2:]}
    return names.pop() if len(names) == 1 else ""


def main_window(viewer: Any) -> QMainWindow | None:
    """None for a viewer without a window, or with a closed one."""
    try:
        return viewer.window.main_menu.window()
    except (AttributeError, RuntimeError):
        return None


def camera_of(viewer: Any) -> Any:
    """napari 0.9 moved the camera into a scene."""
    return viewer.scene.camera if hasattr(viewer, "scene") else viewer.camera


def canvas_of(viewer: Any) -> QOpenGLWidget | None:
    window = main_window(viewer)
    return None if window is None else window.findChild(QOpenGLWidget)


def make_canvas_current(viewer: Any) -> None:
    """Call before a layer is removed.

    napari 0.9 then frees the layer's OpenGL objects in whichever context is current. If that
    is Qt's own, the next drawing crashes under Mesa.
    """
    if (canvas := canvas_of(viewer)) is not None:
        canvas.makeCurrent()


@contextmanager
def keeping_selection(viewer: Any) -> Iterator[None]:
    """Leave the user on the layer that they are working in."""
    selected = list(viewer.layers.selection)
    yield
    selected = [layer for layer in selected if layer in viewer.layers]
    if selected and set(selected) != set(viewer.layers.selection):
        viewer.layers.selection.clear()
        viewer.layers.selection.update(selected)


@contextmanager
def reslicing() -> Iterator[None]:
    """Round our own changes of plane or display, at which napari 0.6 deselects all shapes."""
    before = _reslicing.set(True)
    try:
        yield
    finally:
        _reslicing.reset(before)


def is_reslicing() -> bool:
    return _reslicing.get()


@contextmanager
def changing_shapes(viewer: Any, layer: Layer) -> Iterator[None]:
    """Round any adding or clearing of a layer's shapes.

    napari 0.9 raises an error at that in a 2D layer while the display is 3D. So for that moment
    the display is 2D.
    """
    if layer.ndim > 2 or viewer.dims.ndisplay == 2 or layer not in viewer.layers:
        yield
        return
    camera = camera_of(viewer)
    view = {"angles": camera.angles, "center": camera.center, "zoom": camera.zoom}
    with reslicing():
        viewer.dims.ndisplay = 2
    try:
        yield
    finally:
        with reslicing():
            viewer.dims.ndisplay = 3
        camera.update(view)


def insert_layer(
    viewer: Any, layer: Layer, above: Layer | None = None, below: Layer | None = None
) -> None:
    """Add a layer next to another, or else on top. No other layer moves or is deselected."""
    layers = viewer.layers
    position = len(layers)
    if above is not None and above in layers:
        position = layers.index(above) + 1
    elif below is not None and below in layers:
        position = layers.index(below)
    with keeping_selection(viewer):
        layers.insert(position, layer)


def remove_layer(viewer: Any, layer: Layer | None) -> None:
    if layer is not None and layer in viewer.layers:
        with keeping_selection(viewer):
            viewer.layers.remove(layer)
