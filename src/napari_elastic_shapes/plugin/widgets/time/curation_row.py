"""The part of "Curate outlines" that is about other frames and slices."""

from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap, QPolygonF
from qtpy.QtWidgets import QLabel, QSizePolicy

from ....study.edits import filling
from ....study.edits.tracks import in_scope
from ...tools.repair_preview import LIKELY_COLOUR
from ..cells_widget import CellsWidget
from ..controls import choice, stacked
from ..keys import Keys
from ..repair_panel import RepairPanel

SCOPES = [
    ("K, J: this frame", "cell"),
    ("K, J: whole track", "track"),
    ("K, J: from here on", "onwards"),
]
SIDE, MOST_FRAMES = 44, 4  # of the film strip


def film_strip(frames: Sequence[Sequence[np.ndarray]]) -> QPixmap:
    """Each frame's outlines in a square of its own, all at one scale."""
    strip = QPixmap(2 * SIDE * len(frames), 2 * SIDE)
    strip.fill(Qt.GlobalColor.black)
    boxes = [(np.vstack(each).min(axis=0), np.vstack(each).max(axis=0)) for each in frames]
    scale = (2 * SIDE - 10) / max((high - low).max() for low, high in boxes)
    painter = QPainter(strip)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(QColor(LIKELY_COLOUR), 2))
    for at, (outlines, (low, high)) in enumerate(zip(frames, boxes, strict=True)):
        for points in outlines:
            placed = (points - (low + high) / 2) * scale + [SIDE, SIDE * (2 * at + 1)]
            painter.drawPolygon(
                QPolygonF([QPointF(column, row) for row, column in placed.tolist()])
            )
    painter.end()
    strip.setDevicePixelRatio(2)
    return strip


class CurationInTime:
    """Its rows show only for a stack or a time-lapse."""

    def __init__(self, widget: CellsWidget, keys: Keys, repairs: RepairPanel) -> None:
        self._widget, self._study, self._workspace = widget, widget.study, widget.workspace
        self._repairs = repairs
        self.scope = choice("", "Which frames of the cell Keep and Exclude apply to.", SCOPES)
        self.buttons = {
            "Carry on": keys.button(
                "Shift+Y",
                "Carry on",
                "Make the repair here, and in the following frames that have the same fault.",
                lambda: repairs.accept(through_time=True),
            ),
            "Fill between": keys.button(
                "Shift+G",
                "Fill between",
                "Click a cell, move the slider, Shift+click it there, and press this. The cell's "
                "outlines are then filled in for the frames or slices between.",
                self.fill_between,
            ),
        }
        self.strip = QLabel()
        self.strip.setToolTip("The repair in the following frames. The slider shows it there too.")
        self.strip.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.preview_row = stacked(self.strip, self.buttons["Carry on"], across=True)
        self.preview_row.layout().setStretchFactor(self.strip, 1)
        self.row = stacked(self.scope, self.buttons["Fill between"], across=True)
        widget.listen(self._workspace.preview.changed, self.show)
        for signal in self._study.events.cells, self._study.events.conditions:
            widget.listen(signal, self.show)

    def show(self) -> None:
        document, following = self._study.document, self._workspace.preview.following
        has_planes = any(
            len(document.frames_with(each)) > 1 or each.stack() for each in document.compared[:1]
        )
        self.row.setVisible(has_planes)
        self.preview_row.setVisible(bool(following))
        if following:
            self.strip.setPixmap(film_strip([each.outlines for each in following[:MOST_FRAMES]]))
            self.buttons["Carry on"].text = f"Accept in {len(following) + 1} frames (Shift+Y)"

    def in_scope(self, keys: Sequence[int]) -> list[int]:
        scope = self.scope.value if self.row.isVisibleTo(self._widget.native) else "cell"
        return in_scope(self._study.document, keys, scope)

    def fill_between(self) -> None:
        self._workspace.catch_up()
        self._workspace.messages = []
        step, _ = filling.fill_between(self._study.document, self._study.selection)
        self._repairs.make(step, self._study.selection[-1:])
