"""The outlines of the nuclei of the field that is on show."""

import numpy as np
from napari.layers import Vectors

from ...curves.polygon import evenly_spaced, to_points
from ...study.model.document import Document
from ...study.model.source import Source
from ..jobs import Soon
from ..layers import placement_of
from ..line_widths import keep_width
from ..pictures.contents import ring_layer
from ..pictures.result_layers import (
    remove_results,
    result_layer,
    show_result,
)
from ..polygons import OUTLINE_ON_SCREEN
from ..session import Session
from .fields import Fields

ROLE = "nuclei"
FEWEST_POINTS, MOST_POINTS = 16, 96  # on a nucleus
POINTS_IN_ALL = 50_000
ALONE, ONE_OF_SEVERAL, IN_NO_CELL = (
    (1.0, 1.0, 1.0, 0.8),
    (0.2, 1.0, 0.2, 1.0),
    (1.0, 0.15, 0.15, 1.0),
)


def _layer(document: Document, source: Source) -> Vectors | None:
    pairing = document.pairing(source)
    if pairing is None:
        return None
    colours = dict.fromkeys(pairing.without_cell, IN_NO_CELL)
    for own in pairing.held.values():
        colours |= dict.fromkeys(own, ONE_OF_SEVERAL if len(own) > 1 else ALONE)
    if not colours:
        return None
    outlines = ((each.place, source.outline_of(each, document.extraction)) for each in colours)
    count = int(np.clip(POINTS_IN_ALL // len(colours), FEWEST_POINTS, MOST_POINTS))
    rings = [(place, to_points(evenly_spaced(each.pixels, count))) for place, each in outlines]
    of_points = np.repeat(list(colours.values()), count, axis=0)
    return ring_layer(placement_of(source), rings, of_points, name="nuclei")


class NucleiLayer:
    """White for a cell's one nucleus, green for one of several, and red for one in no cell."""

    def __init__(self, session: Session, fields: Fields) -> None:
        self._session, self._fields = session, fields
        self._draw_soon = Soon(0, self._draw)
        for signal in fields.changed, session.study.events.cells:
            signal.connect(self._on_changed)

    @property
    def settled(self) -> bool:
        return not self._draw_soon.pending

    def _on_changed(self) -> None:
        self._draw_soon.start()

    def _draw(self) -> None:
        viewer, source = self._session.viewer, self._fields.shown
        if viewer is None:
            return
        fresh = None if source is None else _layer(self._session.study.document, source)
        if fresh is None:
            remove_results(viewer, [ROLE])
        else:
            shown = result_layer(viewer, ROLE)
            layer = show_result(viewer, fresh, ROLE, hidden=shown is not None and not shown.visible)
            keep_width(viewer, layer, OUTLINE_ON_SCREEN)
