"""One stroke of the mouse in the canvas, whichever layer and tool are active."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from psygnal import Signal

from ...errors import InputError
from ...outlines.label_image import Place
from ...study.cell import Drawing
from ...study.source import Source
from .source_view import SourceView

if TYPE_CHECKING:
    from .workspace import Workspace

COLOUR = "#ffffff"
Taker = Callable[[Source, Place, np.ndarray], None]  # gets the stroke as rows and columns


class Stroking:
    changed = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace
        self.purpose = ""  # empty unless a stroke is awaited
        self._taker: Taker | None = None
        self._tool: tuple[Any, str] | None = None  # the layer and mode to go back to
        workspace.viewer.mouse_drag_callbacks.append(self._on_press)

    def begin(self, purpose: str, taker: Taker) -> None:
        """The next drag with the left button draws, and neither pans nor paints."""
        self.end()
        viewer = self._workspace.viewer
        if viewer.dims.ndisplay != 2:
            raise InputError("A stroke needs the 2D view. Switch to it first.")
        self.purpose, self._taker = purpose, taker
        active = viewer.layers.selection.active
        if active is not None:
            self._tool = active, active.mode
            active.mode = "pan_zoom"
        viewer.scene.camera.mouse_pan = False
        viewer.layers.selection.events.active.connect(self.end)
        viewer.scene.camera.events.mouse_pan.connect(self.end)
        if active is not None:
            active.events.mode.connect(self.end)
        self.changed.emit()

    def end(self, *_: Any) -> None:
        """Choosing another layer or tool ends it too."""
        viewer = self._workspace.viewer
        if not self.purpose or viewer is None:
            return
        tool, self.purpose, self._taker, self._tool = self._tool, "", None, None
        viewer.layers.selection.events.active.disconnect(self.end)
        viewer.scene.camera.events.mouse_pan.disconnect(self.end)
        if tool is not None:
            layer, mode = tool
            layer.events.mode.disconnect(self.end)
            if layer.mode == "pan_zoom":
                layer.mode = mode
        active = viewer.layers.selection.active
        viewer.scene.camera.mouse_pan = active is None or active.mouse_pan
        self.changed.emit()

    def _view(self) -> SourceView | None:
        """That of the selected cell, or else the topmost that is visible."""
        workspace, study = self._workspace, self._workspace.study
        if study.selection and study.source_of(study.selection[0]) in workspace.views:
            return workspace.views[study.source_of(study.selection[0])]
        layers = workspace.viewer.layers
        views = [view for view in workspace.compared_views if view.layer in layers]
        return max(
            views, key=lambda view: (view.layer.visible, layers.index(view.layer)), default=None
        )

    def _on_press(self, viewer: Any, event: Any) -> Iterator[None]:
        taker, view = self._taker, self._view() if self.purpose else None
        if taker is None or view is None or event.button != 1:
            return
        *indices, row, column = view.layer.world_to_data(event.position)
        place, points = tuple(round(float(index)) for index in indices), [(row, column)]
        previewing = self._workspace.previewing
        yield
        while event.type == "mouse_move":
            point = tuple(view.layer.world_to_data(event.position)[-2:])
            if point != points[-1]:
                points.append(point)
                path = Drawing("path", Drawing.in_plane(place, np.array(points)).vertices)
                previewing.draw_shapes(view.source, [path], COLOUR)
            yield
        previewing.draw()
        if self._taker is taker and len(points) > 1:  # a click only selects
            self.end()
            taker(view.source, place, np.array(points))
