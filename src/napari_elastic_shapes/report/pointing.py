"""Where cells lie in a figure, so that the page can name the one that is pointed at."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

REACH_IN_A_MAP = 0.02  # of the figure's width


class CellSpots(Artist):
    """It draws nothing, but notes where it would have. `reach` is in the axes' units."""

    def __init__(self, axes: Axes, points: Any, rows: Any, reach: float | None = None) -> None:
        super().__init__()
        self._axes_of_cells, self._points, self._reach = axes, np.asarray(points, float), reach
        self.rows = np.asarray(rows)
        # From the picture's top left, as shares of its width.
        self.places, self.reach = np.empty((0, 2)), REACH_IN_A_MAP
        self.set_in_layout(False)
        axes.add_artist(self)

    def draw(self, renderer: Any) -> None:
        """Only now is the picture's size known, as a figure is cropped while it is saved."""
        to_picture = self._axes_of_cells.transData
        width, height = self._axes_of_cells.figure.bbox.size
        self.places = (to_picture.transform(self._points) * [1, -1] + [0, height]) / width
        if self._reach is not None:
            ends = to_picture.transform(np.array([[0, 0], [self._reach, 0]]))
            self.reach = float(np.ptp(ends[:, 0]) / width)


def spots_in(figure: Figure) -> dict[str, Any] | None:
    """Of a figure that has just been saved."""
    found = figure.findobj(CellSpots)
    if not found:
        return None
    x, y = np.vstack([each.places for each in found]).round(4).T
    rows = np.concatenate([each.rows for each in found])
    return {"x": x.tolist(), "y": y.tolist(), "rows": rows.tolist(), "reach": found[0].reach}
