"""The "Extract outlines" widget."""

from typing import Any

from napari.layers import Shapes

from ...settings import Extraction, options
from .cells_widget import CellsWidget


class ExtractOutlines(CellsWidget):
    action = "Extract", "Trace each label, and show the outlines as a Shapes layer."
    shown_settings = tuple(options(Extraction))
    upfront_settings = ("keep_border",)
    labels_only = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.lay_out([])
        self.listen(self.study.events.cells, self.show_summary)

    def proceed(self) -> None:
        self.workspace.draw_outlines(self.show_summary)

    def outcome(self) -> Shapes:
        """The layer of outlines."""
        return self.workspace.views.compared[0].layers[-1]
