"""Lines that keep their width on the screen.

napari gives a line a width in the image. Zoomed out, the line would break into dots, and zoomed
in, it would hide the cell's edge.
"""

from typing import Any

import numpy as np
from napari.layers import Shapes, Vectors

from .jobs import Soon, mouse_is_down
from .layers import WIDTH, camera_of, linear_part
from .session import Session

QUIET_MILLISECONDS = 120
SLACK = 1.3  # the factor by which a width may be off, as each change redraws every shape


def width_in(viewer: Any, layer: Any, on_screen: float) -> float:
    return float(on_screen / (camera_of(viewer).zoom * np.abs(linear_part(layer)).max()))


def _present_width(layer: Shapes | Vectors) -> float:
    return float(layer.current_edge_width if isinstance(layer, Shapes) else layer.edge_width)


def keep_width(viewer: Any, layer: Shapes | Vectors, on_screen: float) -> None:
    """Give all its lines this width from now on, until the user chooses another."""
    width = width_in(viewer, layer, on_screen)
    layer.metadata[WIDTH] = on_screen, width
    if isinstance(layer, Vectors):
        layer.edge_width = width
        return
    with layer.block_update_properties(), layer.block_thumbnail_update():
        layer.current_edge_width = width
        if layer.nshapes:
            layer.edge_width = width
            layer.refresh(thumbnail=False, extent=False)


class LineWidths:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._fit_soon = Soon(QUIET_MILLISECONDS, self._fit)
        camera_of(session.viewer).events.zoom.connect(self._on_view)
        session.viewer.layers.events.inserted.connect(self._on_view)

    @property
    def settled(self) -> bool:
        return not self._fit_soon.pending

    def _unfit(self) -> list[Shapes | Vectors]:
        viewer, layers = self._session.viewer, []
        for layer in getattr(viewer, "layers", ()):
            if WIDTH in layer.metadata:
                on_screen, given = layer.metadata[WIDTH]
                is_off = not 1 / SLACK < given / width_in(viewer, layer, on_screen) < SLACK
                if is_off and np.isclose(_present_width(layer), given):
                    layers.append(layer)
        return layers

    def _on_view(self, *_: Any) -> None:
        if self._unfit():
            self._fit_soon.start()

    def _fit(self) -> None:
        if mouse_is_down():
            self._fit_soon.start()
            return
        for layer in self._unfit():
            keep_width(self._session.viewer, layer, layer.metadata[WIDTH][0])
