"""One stroke of the mouse in the canvas, whichever layer and tool are active."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from psygnal import Signal

from ...errors import InputError
from ...outlines.label_image import Place
from ...study.model.cell import Drawing
from ...study.model.source import Source
from ..jobs import Connections, Soon
from ..layers import camera_of
from ..links.source_view import SourceView
from ..links.views import Views
from ..session import Session
from .repair_preview import RepairPreview

COLOUR = "#ffffff"
Taker = Callable[[Source, Place, np.ndarray], None]  # gets the stroke as rows and columns


class StrokeTool:
    changed = Signal()

    def __init__(self, session: Session, views: Views, preview: RepairPreview) -> None:
        self._session, self._views, self._preview = session, views, preview
        self.purpose = ""  # empty unless a stroke is awaited
        self._taker: Taker | None = None
        self._tool: tuple[Any, str] = None, ""  # the layer and mode to go back to
        self._connections = Connections()
        self._check_soon = Soon(0, self._check_tool)
        session.viewer.mouse_drag_callbacks.append(self._on_press)

    def begin(self, purpose: str, taker: Taker) -> None:
        """The next drag with the left button draws, and neither pans nor paints."""
        self.end()
        viewer = self._session.viewer
        if viewer.dims.ndisplay != 2:
            raise InputError("A stroke needs the 2D view. Switch to it first.")
        self.purpose, self._taker = purpose, taker
        if view := self._view():  # a layer that is added in mid-stroke would turn panning on
            self._preview.make_layer(view.source)
        active = viewer.layers.selection.active
        self._tool = active, "pan_zoom" if active is None else active.mode
        if active is not None:
            active.mode = "pan_zoom"
            self._connections.connect(active.events.mode, self._on_tool)
        camera_of(viewer).mouse_pan = False
        self._connections.connect(viewer.layers.selection.events.active, self._on_tool)
        self._connections.connect(camera_of(viewer).events.mouse_pan, self._on_tool)
        self.changed.emit()

    def _on_tool(self, *_: Any) -> None:
        self._check_soon.start()  # later, as adding a layer changes the active one for a moment

    def _check_tool(self) -> None:
        """Choosing another layer or tool ends the wait."""
        viewer = self._session.viewer
        if not self.purpose or viewer is None:
            return
        active = viewer.layers.selection.active
        if active is self._tool[0] and (active is None or active.mode == "pan_zoom"):
            camera_of(viewer).mouse_pan = False
        else:
            self.end()

    def end(self) -> None:
        viewer = self._session.viewer
        if not self.purpose or viewer is None:
            return
        self._connections.close()
        layer, mode = self._tool
        self.purpose, self._taker, self._tool = "", None, (None, "")
        if layer is not None and layer.mode == "pan_zoom":
            layer.mode = mode
        active = viewer.layers.selection.active
        camera_of(viewer).mouse_pan = active is None or active.mouse_pan
        self.changed.emit()

    def _view(self) -> SourceView | None:
        """That of the selected cell, or else the topmost that is visible."""
        session, study = self._session, self._session.study
        if study.under_review and study.source_of(study.under_review[0]) in self._views:
            return self._views[study.source_of(study.under_review[0])]
        layers = session.viewer.layers
        views = [view for view in self._views.compared if view.layer in layers]
        return max(
            views, key=lambda view: (view.layer.visible, layers.index(view.layer)), default=None
        )

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        taker, view = self._taker, self._view() if self.purpose else None
        if taker is None or view is None or event.button != 1:
            return
        *indices, row, column = view.layer.world_to_data(event.position)
        place, points = tuple(round(float(index)) for index in indices), [(row, column)]
        yield
        while event.type == "mouse_move":
            point = tuple(view.layer.world_to_data(event.position)[-2:])
            if point != points[-1]:
                points.append(point)
                path = Drawing("path", Drawing.in_plane(place, np.array(points)).vertices)
                self._preview.draw_shapes(view.source, [path], COLOUR)
            yield
        self._preview.draw()
        if self._taker is taker and len(points) > 1:  # a click only selects
            self.end()
            taker(view.source, place, np.array(points))
