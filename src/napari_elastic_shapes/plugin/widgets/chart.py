"""A matplotlib figure in a dock, in the colours of napari's theme."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NamedTuple

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.notifications import show_warning
from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QPalette
from qtpy.QtWidgets import QSizePolicy

from ...errors import InputError
from ...report import paper
from ...report.fonts import fit_fonts, font_advice, without_glyph_warnings
from ..dialogs import ask_where_to_save
from .base import StudyWidget
from .controls import stacked

INKED = "text.color", "axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"
LARGE = 0.8  # of the screen
SAVE_TOOLTIP = "Save this plot for a paper: as PDF or SVG with editable text, or as PNG."


class Drawing(NamedTuple):
    draw: Callable[..., Any]
    arguments: tuple[Any, ...]
    then: Callable[[Any], None] | None


class Chart(FigureCanvasQTAgg):
    """Its two buttons show while the pointer is on it."""

    def __init__(self, widget: StudyWidget, tooltip: str, wide: bool = False) -> None:
        """A `wide` chart is saved two columns wide."""
        self._undrawable: set[str] = set()  # characters that the user has been told of
        self._drawing: Drawing | None = None
        self._style: dict[str, str] = {}
        super().__init__(Figure(figsize=(4, 4), dpi=80, layout="constrained"))
        self._widget, self._size = widget, (7.2, 5.4) if wide else (3.5, 3.3)
        self.setToolTip(tooltip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(220, 190)
        self.enlarge_button = widget.button("Enlarge", "Open it in a large window.", self.enlarge)
        self.save_button = widget.button("Save figure…", SAVE_TOOLTIP, self.save)
        self._corner = stacked(self.enlarge_button, self.save_button, across=True)
        self._corner.setParent(self)
        self._corner.hide()

    def show_drawing(
        self, draw: Callable[..., Any], *arguments: Any, then: Callable[[Any], None] | None = None
    ) -> None:
        """`then` gets what `draw` returns, each time it is drawn, to add what is not for paper."""
        self._drawing = Drawing(draw, arguments, then)
        self._redraw()

    def clear(self) -> None:
        self._drawing = None
        self._redraw()

    @property
    def is_empty(self) -> bool:
        return self._drawing is None

    def _theme(self) -> dict[str, str]:
        palette = self._corner.palette()  # which napari's style sheet has set
        ground = palette.color(QPalette.ColorRole.Window).name()
        ink = palette.color(QPalette.ColorRole.WindowText).name()
        return dict.fromkeys(INKED, ink) | {"axes.facecolor": ground, "figure.facecolor": ground}

    def _redraw(self) -> None:
        self._style = self._theme()
        self.figure.clear()
        self.figure.set_facecolor(self._style["figure.facecolor"])
        if self._drawing is not None:
            draw, arguments, then = self._drawing
            with paper.styled(self._style):
                drawn = draw(self.figure, *arguments)
                if then is not None:
                    then(drawn)
        missing = fit_fonts(self.figure)
        if missing - self._undrawable:
            self._undrawable |= missing
            show_warning(font_advice(missing))
        self.draw_idle()

    def draw(self) -> None:
        with without_glyph_warnings() if self._undrawable else nullcontext():
            super().draw()

    def paintEvent(self, event: Any) -> None:
        self._corner.ensurePolished()
        if self._style != self._theme():
            self._redraw()
        super().paintEvent(event)

    def event(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.Enter, QEvent.Type.Leave):
            self.enlarge_button.visible = not self.isWindow()
            self._corner.adjustSize()
            self._corner.move(self.width() - self._corner.width(), 0)
            self._corner.setVisible(event.type() == QEvent.Type.Enter and not self.is_empty)
        return bool(super().event(event))

    def enlarge(self) -> None:
        """The chart itself leaves the dock, so it goes on answering clicks and changes."""
        self._corner.hide()
        self.setWindowFlag(Qt.WindowType.Window, True)
        self.setWindowTitle("Close this window to put the plot back")
        self.resize(self.screen().availableSize() * LARGE)
        self.show()
        self._redraw()

    def closeEvent(self, event: Any) -> None:
        event.ignore()
        self.setWindowFlag(Qt.WindowType.Window, False)
        self.resize(self.minimumSize())
        self.show()
        self._redraw()

    def save(self) -> None:
        if self._drawing is None:
            raise InputError(f"There is no plot yet. Press {self._widget.action[0]} first.")
        draw, arguments, _ = self._drawing
        if path := ask_where_to_save(self._widget.native, "figure.pdf", *paper.SUFFIXES):
            self._widget.write(
                path, lambda _: paper.write_figure(paper.drawn(self._size, draw, *arguments), path)
            )
