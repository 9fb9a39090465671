"""The workbench's last step."""

from typing import Any

from ..base import StudyWidget
from ..controls import stacked, text_label
from ..save_buttons import REPORT_TOOLTIP, SaveButtons

REPORT = (
    "The report is one page with the findings and a methods text. Beside it are all figures as SVG "
    "and PDF, and all tables as CSV and in one Excel workbook."
)
FIGURES = "To save one plot, point at it and press Save figure…."


class Export(StudyWidget):
    action = "Report…", REPORT_TOOLTIP
    shown_settings = ()

    def __init__(self, napari_viewer: Any, *, host: Any = None) -> None:
        super().__init__(napari_viewer, host=host)
        self.files = SaveButtons(self)
        rows = []
        for control, text in [
            (self.files.table, "One table with a row for each cell, and all its measures."),
            (self.files.labels, "The masks with your repairs, and without the excluded cells."),
        ]:
            control.min_width = control.max_width = 110
            rows.append(stacked(control, text_label(text), across=True))
        self.lay_out([], text_label(REPORT), *rows, text_label(FIGURES))
        self.more.hide()

    def run(self) -> None:
        self.files.ask_report()

    def outcome(self) -> None:
        return None
