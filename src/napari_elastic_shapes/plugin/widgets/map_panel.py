"""The shape map, which selects cells, and shows the shape at the place that is pointed at."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path
from matplotlib.widgets import LassoSelector
from qtpy.QtCore import QRect, Qt
from qtpy.QtGui import QColor, QPainter
from qtpy.QtWidgets import QWidget

from ...analysis.map_places import nearest_on_map, shape_at
from ...analysis.survey_result import Survey
from ...report.charts import draw_map
from ...report.colours import ink
from ...study.study import Study
from ..colouring import Colouring
from .base import StudyWidget
from .chart import Chart
from .thumbnails import Thumbnails, silhouette

PATH = "path of a track"
CLICK_PIXELS, REACH_PIXELS = 5, 15
NEAREST = 4
GREY = 0.5, 0.5, 0.5
SIDE, GAP = 56, 4  # pixels of a picture in the strip, and between two


class PlaceStrip(QWidget):
    """The shape at a place of the map, beside the nearest real cells."""

    def __init__(self, study: Study, colouring: Colouring) -> None:
        super().__init__()
        self._study, self._colouring = study, colouring
        self.thumbnails = Thumbnails(study, self)
        self.shape: np.ndarray | None = None
        self.keys: list[int] = []
        self.setFixedHeight(SIDE + self.fontMetrics().height())
        self.setToolTip("The first shape is computed from the cells nearby. The others are real.")

    def show_place(self, shape: np.ndarray | None, keys: Sequence[int] = ()) -> None:
        self.shape, self.keys = shape, list(keys)
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        if self.shape is None:
            hint = "Point at the map to see the shapes there."
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, hint)
        else:
            painter.drawPixmap(QRect(0, 0, SIDE, SIDE), silhouette(self.shape, QColor("gray")))
            for at, key in enumerate(filter(self._study.document.is_listed, self.keys)):
                place = QRect((SIDE + GAP) * (at + 1) + 4 * GAP, 0, SIDE, SIDE)
                colour = QColor.fromRgbF(*self._colouring.colours.get(key, GREY))
                painter.drawPixmap(place, self.thumbnails.of(key, colour))
            baseline = SIDE + self.fontMetrics().ascent()
            painter.drawText(0, baseline, "Here")
            painter.drawText(SIDE + 5 * GAP, baseline, "The nearest real cells")
        painter.end()


class MapChart(Chart):
    """Calls `picked` with the rows that the user clicks or draws round."""

    def __init__(self, widget: StudyWidget, picked: Callable[[np.ndarray], None]) -> None:
        tooltip = "Click a cell, or drag round several, to select them in the image."
        super().__init__(widget, tooltip, wide=True)
        self._picked = picked
        self._survey: Survey | None = None
        self._keys = self._points = np.empty((0, 2))
        self._marked: tuple[list[int], Sequence[np.ndarray]] = [], ()
        self.axes: Any = None
        self.rings: Any = None
        self._lasso: LassoSelector | None = None
        self.strip = PlaceStrip(widget.study, widget.workspace.colouring)
        self.mpl_connect("motion_notify_event", self._on_pointer)

    def show_map(self, survey: Survey, values: pd.Series, keys: np.ndarray) -> None:
        """`keys` are the cells of its rows."""
        self._survey, self._keys, self._points = survey, keys, survey.map.coordinates
        self._marked = [], ()
        self.show_drawing(draw_map, survey, values, then=self._add_tools)

    def _add_tools(self, axes: Any) -> None:
        if self._lasso is not None:
            self._lasso.disconnect_events()
        self.axes = axes
        self.rings = axes.scatter([], [], s=260, facecolors="none", edgecolors=ink())
        self._lasso = LassoSelector(axes, self._on_lasso, useblit=False)
        self.mark(*self._marked)

    def clear(self) -> None:
        if self._lasso is not None:
            self._lasso.disconnect_events()
        self.axes = self.rings = self._lasso = self._survey = None
        self.strip.show_place(None)
        super().clear()

    def _on_pointer(self, event: Any) -> None:
        if self._survey is not None and event.inaxes is self.axes and not event.button:
            place, survey = np.array([event.xdata, event.ydata]), self._survey
            shape = shape_at(place, self._points, survey.scores, survey.model.modes)
            rows = nearest_on_map(place, self._points, NEAREST)
            self.strip.show_place(shape, self._keys[rows].tolist())

    def mark(self, rows: list[int], paths: Sequence[np.ndarray] = ()) -> None:
        """`paths` are the rows of tracks, each of which is drawn from a dot at its start."""
        self._marked = rows, paths
        if self.rings is not None:
            colour = self.axes.xaxis.label.get_color()
            for line in list(self.axes.lines):
                if line.get_gid() == PATH:
                    line.remove()
            for path in paths:
                style = {"color": colour, "linewidth": 1.2, "marker": "o", "markevery": [0]}
                self.axes.plot(*self._points[path].T, **style, gid=PATH, scalex=False, scaley=False)
            self.rings.set_offsets(self._points[rows])
            self.draw_idle()

    def _on_lasso(self, vertices: Any) -> None:
        lasso, points = (self.axes.transData.transform(each) for each in (vertices, self._points))
        if np.ptp(lasso, axis=0).max() > CLICK_PIXELS:
            self._picked(np.flatnonzero(Path(lasso).contains_points(points)))
        else:
            gaps = np.hypot(*(points - lasso[0]).T)
            self._picked(np.argsort(gaps)[: int(gaps.min() < REACH_PIXELS)])
