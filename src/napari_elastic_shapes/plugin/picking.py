"""The selection in the canvas: clicking a cell, highlighting it, and going to it."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from napari.layers import Shapes
from skimage.measure import points_in_poly

from .binding import Binding
from .layers import FIRST_COLOUR, ROLE, SECOND_COLOUR, move_onto, placement, shape_of, show_result
from .outline_layer import single_shot
from .state.cells import Cell, Key
from .state.study import Study

MOST_HIGHLIGHTED = 400  # beyond this, the outlines' own layer shows the selection
DRAG_PIXELS = 4


class Picker:
    def __init__(
        self, study: Study, bindings: Mapping[int, Binding], viewer: Callable[[], Any]
    ) -> None:
        self._study, self._bindings, self._viewer = study, bindings, viewer
        self._shown: tuple[Cell, ...] = ()
        # Later, because cells also change while napari is in the middle of removing a layer.
        self._highlight_soon = single_shot(0, self._highlight)
        study.selection_changed.connect(self._on_changed)
        study.cells_changed.connect(self._on_changed)
        viewer().mouse_drag_callbacks.append(self._on_press)

    def _on_changed(self) -> None:
        if self._shown or self._study.selection:
            self._highlight_soon.start()

    def cell_at(self, position: Any) -> Key | None:
        """The cell under a point of the world; the smallest, if there are several."""
        hits = []
        for number in self._study.active:
            layer = self._bindings[number].layer
            *place, row, column = layer.world_to_data(position)
            plane = number, tuple(round(float(value)) for value in place)
            for key, cell in self._study.cells.items():
                if key[:2] != plane or not cell.box[0, 0] <= row <= cell.box[1, 0]:
                    continue
                if points_in_poly([[row, column]], cell.pixels)[0]:
                    hits.append((not layer.visible, cell.measures["area"], key))
        return min(hits)[-1] if hits else None

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        active = viewer.layers.selection.active
        if event.button != 1 or (active is not None and active.mode not in ("pan_zoom", "pick")):
            return
        pressed, position = np.array(event.pos), event.position
        adding = "Shift" in event.modifiers
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - pressed).max() > DRAG_PIXELS:
                return
            yield
        key = self.cell_at(position) if viewer.dims.ndisplay == 2 else None
        if key is not None:
            self._study.select([*self._study.selection, key] if adding else [key])

    def _highlight(self) -> None:
        viewer, study = self._viewer(), self._study
        if viewer is None:
            return
        self._shown = tuple(study.cells[key] for key in study.selection[:MOST_HIGHLIGHTED])
        layers = {layer.metadata.get(ROLE): layer for layer in viewer.layers}
        for role, layer in layers.items():
            if str(role).startswith("selection") and layer.nshapes:
                layer.data = []
        for number, binding in self._bindings.items():
            cells = [cell for cell in self._shown if cell.key.source == number]
            if not cells:
                continue
            layer, corner = layers.get(f"selection {number}"), np.ones(binding.layer.ndim)
            if layer is None:
                layer = Shapes(
                    ndim=binding.layer.ndim, name="Selected cells", **placement(binding.layer)
                )
                show_result(viewer, layer, f"selection {number}")
            elif layer.data_to_world(corner) != binding.layer.data_to_world(corner):
                move_onto(layer, binding.layer)
            if viewer.layers.index(layer) < len(viewer.layers) - 1:
                viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
            shapes = [shape_of(cell) for cell in cells]
            # Wide enough to find with the whole image in view, yet never hiding the cell.
            on_screen = 3 / (viewer.scene.camera.zoom * np.abs(binding.source.linear).max())
            layer.add(
                [shape[1] for shape in shapes],
                shape_type=[shape[0] for shape in shapes],
                edge_width=min(on_screen, np.ptp(cells[0].box, axis=0).max() / 4),
                edge_color=[
                    FIRST_COLOUR if cell is self._shown[0] else SECOND_COLOUR for cell in cells
                ],
                face_color="transparent",
            )
            layer.opacity = 1

    def go_to(self, key: Key, centre: bool = True) -> None:
        """Show a cell's plane and, with `centre`, bring the cell to the middle of the view."""
        viewer, cell = self._viewer(), self._study.cells[key]
        world = self._bindings[key.source].layer.data_to_world((*key.place, *cell.box.mean(axis=0)))
        for axis, value in enumerate(world[:-2], start=viewer.dims.ndim - len(world)):
            viewer.dims.set_point(axis, value)
        if centre:
            camera = viewer.scene.camera
            camera.center = (0, *world[-2:])
            size = np.ptp(cell.points, axis=0).max()
            camera.zoom = float(np.clip(camera.zoom, 110 / size, 280 / size))
