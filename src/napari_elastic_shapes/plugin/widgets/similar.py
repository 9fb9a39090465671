"""What "Curate outlines" compares the cells with: one of them, or a sketch."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Shapes

from ...curves.polygon import from_shape
from ...curves.prepare import prepare
from ...errors import InputError
from ..layers import SECOND_COLOUR, show_result
from ..state.cells import Key
from ..state.distances import Distances
from .base import StudyWidget

SKETCH = "The sketch"


class Similarity:
    def __init__(self, widget: StudyWidget, changed: Callable[[], None]) -> None:
        self._widget, self._changed = widget, changed
        self._query: Key | np.ndarray | None = None
        self._answer: tuple[Distances | None, Any] = None, None
        self.button = widget.button(
            "Sketch", "Draw a shape, to find the cells like it.", self.sketch
        )

    def ask_for(self, query: Key | np.ndarray) -> None:
        self._query, self._answer = query, (None, None)
        self._changed()

    def sketch(self) -> None:
        workspace = self._widget.workspace
        if self._widget.study.distances is None:
            raise InputError("The cells have not been compared yet. Press Rank cells first.")
        model = workspace.active[0].layer
        layer = Shapes(
            ndim=2,
            name="Sketch",
            face_color="transparent",
            edge_color=SECOND_COLOUR,
            scale=model.scale[-2:],
            units=model.units[-2:],
        )
        layer = show_result(workspace.viewer, layer, "sketch")
        layer.editable = True
        workspace.viewer.layers.selection.active = layer
        layer.mode = "add_polygon_lasso"
        self._widget.listen(layer.events.data, self._on_sketched)
        self._widget.status.say("Draw a shape in the canvas: click, move round, and click again.")

    def _on_sketched(self, event: Any) -> None:
        layer = event.source
        if str(event.action).endswith("ed") and layer.nshapes:
            drawn = layer.shape_type[-1], layer.data[-1] * layer.scale
            self._widget.guarded(lambda: self.ask_for(from_shape(*drawn, SKETCH)))

    def distances(self) -> tuple[str, dict[Key, float]]:
        """A title and each included cell's distance; none, while they are being computed."""
        study, query = self._widget.study, self._query
        table = study.distances
        if table is None or query is None or (isinstance(query, Key) and query not in table.rows):
            return "", {}
        title = f"Distance to {study.names.get(query, '') if isinstance(query, Key) else 'sketch'}"
        if isinstance(query, Key) and table.matrix is not None:
            row = table.matrix[table.rows[query]]
        elif self._answer[0] is table:
            row = self._answer[1]
        else:
            points = table.cells[table.rows[query]].points if isinstance(query, Key) else query
            self._widget.runner.start(
                lambda progress: table.to(prepare(points, table.settings, SKETCH), progress),
                partial(self._on_answer, query, table),
            )
            return "", {}
        return title, {key: row[at] for key, at in table.rows.items() if study.is_included(key)}

    def _on_answer(self, query: Key | np.ndarray, table: Distances, row: np.ndarray) -> None:
        if query is self._query:
            self._answer = table, row
            self._changed()
