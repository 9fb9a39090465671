"""The selection in the canvas: clicking a cell, highlighting it, and going to it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from napari.layers import Layer
from psygnal import SignalInstance
from skimage.measure import points_in_poly

from ...study.model.cell import Drawing
from ...study.model.source import Source
from ..jobs import Soon
from ..layers import camera_of, reslicing
from ..links.source_view import SourceView
from ..links.views import Views
from ..pictures.overlays import clear_overlay, draw_overlay
from ..polygons import FIRST_COLOUR, SECOND_COLOUR, shape_of
from ..session import Session

ROLE = "selection"
MOST_HIGHLIGHTED = 400  # beyond this, the outlines' own layer shows the selection
DRAG_PIXELS = 4
LINE_ON_SCREEN = 3.5  # pixels
SMALLEST_ON_SCREEN, LARGEST_ON_SCREEN = 110, 280  # pixels across a cell that one goes to


def _carried(shape: Drawing, own: Layer, other: Layer) -> Drawing:
    """A shape of one layer in the coordinates of another."""
    if own is other:
        return shape
    vertices = [other.world_to_data(own.data_to_world(vertex)) for vertex in shape.vertices]
    return Drawing(shape.kind, np.array(vertices))


class Picker:
    def __init__(
        self,
        session: Session,
        views: Views,
        field_changed: SignalInstance,
        show: Callable[[Source], SourceView],
    ) -> None:
        self._session, self._study, self._views = session, session.study, views
        self._show = show
        self._is_highlighting = False
        # Later, because cells also change while napari is in the middle of removing a layer.
        self._highlight_soon = Soon(0, self._highlight)
        for signal in self._study.events.selection, self._study.events.cells:
            signal.connect(self._on_changed)
        field_changed.connect(self._on_changed)
        session.viewer.mouse_drag_callbacks.append(self._on_press)

    @property
    def settled(self) -> bool:
        return not self._highlight_soon.pending

    def _on_changed(self) -> None:
        if self._is_highlighting or self._study.under_review:
            self._highlight_soon.start()

    def cell_at(self, position: Any) -> int | None:
        """The cell under a point of the world; the smallest, if there are several."""
        hits = []
        for view in self._views.compared:
            *indices, row, column = view.layer.world_to_data(position)
            place = tuple(round(float(index)) for index in indices)
            listing = self._study.listing
            for key in listing.located(view.source).within(place, np.array([[row, column]] * 2)):
                outline = listing.by_source[view.source][key]
                if points_in_poly([[row, column]], outline.pixels)[0]:
                    hits.append((not view.layer.visible, outline.sizes["area"], key))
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
        """In one layer for all sources, which lies as that of the first selected cell does."""
        viewer, views, study = self._session.viewer, self._views, self._study
        if viewer is None:
            return
        selection = list(filter(study.document.can_be_reviewed, study.under_review))
        keys = [key for key in selection if study.source_of(key) in views]
        keys = keys[:MOST_HIGHLIGHTED]
        self._is_highlighting = bool(keys)
        clear_overlay(viewer, ROLE)
        if not keys:
            return
        model = views[study.source_of(keys[0])].layer
        shapes, colours = [], []
        for key in keys:
            own = views[study.source_of(key)].layer
            if own.ndim == model.ndim:
                shape = shape_of(study.cell(key), study.document.outline(key))
                shapes.append(_carried(shape, own, model))
                colours.append(FIRST_COLOUR if key == selection[0] else SECOND_COLOUR)
        draw_overlay(viewer, ROLE, "Selected cells", model, shapes, colours, LINE_ON_SCREEN)

    def is_on_show(self, key: int) -> bool:
        """Whether the viewer is at a cell's field and plane."""
        view, dims = (
            self._views.get(self._study.source_of(key)),
            self._session.viewer.dims,
        )
        if view is None:
            return False
        place, point = self._study.cell(key).place, view.layer.world_to_data(dims.point)
        first_axis = dims.ndim - view.layer.ndim
        return all(
            first_axis + axis in dims.displayed or round(float(point[axis])) == index
            for axis, index in enumerate(place)
        )

    def frame_on_show(self, key: int) -> int | None:
        """Of a cell's time-lapse; None if that is not on show."""
        document = self._study.document
        if not document.is_listed(key):
            return None
        for source in document.frames_with(document.source_of(key)):
            if (view := self._views.get(source)) is not None and view.layers:
                point = view.layer.world_to_data(self._session.viewer.dims.point)
                return source.first_frame + (round(float(point[0])) if len(point) > 2 else 0)
        return None

    def go_to(self, key: int, centre: bool = True) -> None:
        """Show a cell's field and plane and, with `centre`, bring it to the middle of the view."""
        source, outline = self._study.source_of(key), self._study.document.outline(key)
        view = self._views.get(source) or self._show(source)
        position = (*source.cells[key].place, *outline.box.mean(axis=0))
        self.look_at(view.layer, position, np.ptp(outline.points, axis=0).max() if centre else None)

    def look_at(self, layer: Layer, position: Sequence[float], size: float | None) -> None:
        """Go to the plane of a point of a layer, and centre it if its object's `size` is given."""
        viewer, own = self._session.viewer, layer.data_to_world(position)
        world = (*viewer.dims.point[: viewer.dims.ndim - len(own)], *own)
        with reslicing():
            for axis in viewer.dims.not_displayed:
                viewer.dims.set_point(axis, world[axis])
        if size is not None:
            camera = camera_of(viewer)
            middle = [world[axis] for axis in viewer.dims.displayed]
            camera.center = (0, *middle)[-3:]
            zoom = np.clip(camera.zoom, SMALLEST_ON_SCREEN / size, LARGEST_ON_SCREEN / size)
            camera.zoom = float(zoom)
