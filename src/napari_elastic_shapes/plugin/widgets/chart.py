"""A matplotlib figure in a dock, and the shape map that selects cells."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.widgets import LassoSelector
from napari.utils.notifications import show_warning
from qtpy.QtWidgets import QSizePolicy

from ...analysis.survey_result import Survey
from ...report.charts import draw_map
from ...report.fonts import fit_fonts, font_advice, without_glyph_warnings

PATH = "path of a track"
CLICK_PIXELS, REACH_PIXELS = 5, 15


class Chart(FigureCanvasQTAgg):
    def __init__(self, tooltip: str) -> None:
        self._undrawable: set[str] = set()  # characters that the user has been told of
        super().__init__(Figure(figsize=(4, 4), dpi=80, layout="constrained"))
        self.setToolTip(tooltip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(220, 190)

    def show_drawing(self, draw: Callable[..., Any], *arguments: Any) -> Any:
        self.figure.clear()
        drawing = draw(self.figure, *arguments)
        missing = fit_fonts(self.figure)
        if missing - self._undrawable:
            self._undrawable |= missing
            show_warning(font_advice(missing))
        self.draw_idle()
        return drawing

    def draw(self) -> None:
        with without_glyph_warnings() if self._undrawable else nullcontext():
            super().draw()

    def clear(self) -> None:
        self.show_drawing(lambda _: None)


class MapChart(Chart):
    """Calls `picked` with the rows that the user clicks or draws round."""

    def __init__(self, picked: Callable[[np.ndarray], None]) -> None:
        super().__init__("Click a cell, or drag round several, to select them in the image.")
        self._picked = picked
        self._points = np.empty((0, 2))
        self.axes: Any = None
        self.rings: Any = None
        self._lasso: LassoSelector | None = None

    def show_map(self, survey: Survey, values: pd.Series) -> None:
        if self._lasso is not None:
            self._lasso.disconnect_events()
        self._points = survey.map.coordinates
        self.axes = self.show_drawing(draw_map, survey, values)
        self.rings = self.axes.scatter([], [], s=260, facecolors="none", edgecolors="black")
        self._lasso = LassoSelector(self.axes, self._on_lasso, useblit=False)

    def clear(self) -> None:
        if self._lasso is not None:
            self._lasso.disconnect_events()
        self.axes = self.rings = self._lasso = None
        super().clear()

    def mark(self, rows: list[int], paths: Sequence[np.ndarray] = ()) -> None:
        """`paths` are the rows of tracks, each of which is drawn from a dot at its start."""
        if self.rings is not None:
            for line in list(self.axes.lines):
                if line.get_gid() == PATH:
                    line.remove()
            for path in paths:
                style = {"color": "black", "linewidth": 1.2, "marker": "o", "markevery": [0]}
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
