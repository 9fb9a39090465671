"""The "Extract outlines" widget."""

from typing import Any

from ...settings import Extraction, options
from .base import StudyWidget


class ExtractOutlines(StudyWidget):
    action = "Extract", "Trace each label, and show the outlines as a Shapes layer."
    shown_settings = tuple(options(Extraction))
    upfront_settings = ("keep_border",)
    labels_only = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.lay_out([])
        self.listen(self.study.cells_changed, self.show_summary)

    def proceed(self) -> None:
        self.workspace.active[0].draw_outlines(self.workspace.viewer, lambda: None)
