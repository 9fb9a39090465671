"""A colour scale, and the bar that explains it."""

import numpy as np
from matplotlib import colormaps
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QHBoxLayout, QLabel, QWidget

from .controls import text_label


def picture(rgba: np.ndarray) -> QImage:
    """An image of (rows, columns, 4) bytes, which owns its memory."""
    rows, columns = rgba.shape[:2]
    return QImage(rgba.tobytes(), columns, rows, 4 * columns, QImage.Format.Format_RGBA8888).copy()


class ColourBar(QWidget):
    def __init__(self, tooltip: str) -> None:
        super().__init__()
        self._colours = colormaps["plasma"]
        self.title, self.low, self.high, ramp = text_label(), QLabel(), QLabel(), QLabel()
        self.title.setWordWrap(False)
        ramp.setPixmap(QPixmap.fromImage(picture(self._shade(np.linspace(0, 1, 64)[None], True))))
        ramp.setScaledContents(True)
        ramp.setFixedHeight(12)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in self.title, self.low, ramp, self.high:
            layout.addWidget(part, stretch=int(part is ramp))
        self.setToolTip(tooltip)
        self.hide()

    def _shade(self, shares: np.ndarray, as_bytes: bool = False) -> np.ndarray:
        return self._colours(0.12 + 0.88 * shares, bytes=as_bytes)  # the darkest is lost on black

    @property
    def lowest_colour(self) -> np.ndarray:
        return self._shade(np.zeros(1))[0]

    def colours(self, title: str, values: np.ndarray) -> np.ndarray:
        """Show the range of `values`, and return their (n, 4) colours."""
        self.setVisible(bool(len(values)))
        low, high = (values.min(), values.max()) if len(values) else (0, 0)
        self.title.setText(title)
        self.low.setText(f"{low:.2f}")
        self.high.setText(f"{high:.2f}")
        return self._shade((values - low) / ((high - low) or 1))
