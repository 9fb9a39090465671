"""What "Curate outlines" compares the cells with: one of them, or a sketch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Shapes

from ...curves.polygon import from_shape
from ...curves.prepare import prepare
from ...errors import InputError
from ...pairwise.live_distances import Distances
from ...study.derived.distances import measured_keys
from ..pictures.result_layers import show_result
from ..polygons import SECOND_COLOUR
from .base import StudyWidget

SKETCH, SKETCH_ROLE = "The sketch", "sketch"

Query = int | np.ndarray  # a cell's key, or an outline


class Similarity:
    def __init__(self, widget: StudyWidget, changed: Callable[[], None]) -> None:
        self._widget, self._changed = widget, changed
        self._query: Query | None = None
        self._answer: tuple[Distances, np.ndarray] | None = None
        self.button = widget.button(
            "Sketch", "Draw a shape, to find the cells like it.", self.sketch
        )

    def ask_for(self, query: Query) -> None:
        self._query, self._answer = query, None
        self._changed()

    def sketch(self) -> None:
        workspace = self._widget.workspace
        if not self._widget.study.compared:
            raise InputError("The cells have not been read yet. Press Rank cells first.")
        model = workspace.lead_layer()
        layer = Shapes(
            ndim=2,
            name="Sketch",
            face_color="transparent",
            edge_color=SECOND_COLOUR,
            scale=model.scale[-2:],
            units=model.units[-2:],
        )
        layer = show_result(workspace.viewer, layer, SKETCH_ROLE)
        layer.editable = True
        workspace.viewer.layers.selection.active = layer
        layer.mode = "add_polygon_lasso"
        self._widget.listen(layer.events.data, self._on_sketched)
        self._widget.status.say("Draw a shape in the canvas: click, move round, and click again.")

    def _on_sketched(self, event: Any) -> None:
        layer = event.source
        if str(event.action).endswith("ed") and layer.nshapes:
            kind, vertices = layer.shape_type[-1], layer.data[-1] * layer.scale
            self._widget.guarded(lambda: self.ask_for(from_shape(kind, vertices, SKETCH)))

    def distances(self) -> tuple[str, dict[int, float]]:
        """A title and the distance of each cell that counts; none, while they are computed."""
        study, query, known = self._widget.study, self._query, self._widget.study.distances
        if known is None or query is None or (isinstance(query, int) and query not in known.rows):
            return "", {}
        if isinstance(query, int) and known.matrix is not None:
            row = known.matrix[known.rows[query]]
        elif self._answer is not None and self._answer[0] is known:
            row = self._answer[1]
        else:
            points = known.outlines[query].points if isinstance(query, int) else query
            self._widget.runner.start(
                lambda progress: known.to(prepare(points, known.settings, SKETCH), progress),
                partial(self._on_answer, query, known),
            )
            return "", {}
        name = study.listing.short_names.get(query, "") if isinstance(query, int) else "sketch"
        return f"Distance to {name}", {
            key: row[known.rows[key]] for key in measured_keys(study.document, known)
        }

    def _on_answer(self, query: Query, known: Distances, row: np.ndarray) -> None:
        if query is self._query:
            self._answer = known, row
            self._changed()
