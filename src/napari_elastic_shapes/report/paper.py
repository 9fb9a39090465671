"""Figures that can go into a paper as they are: a column wide, and with text that can be edited."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ..disk.writing import check_writable, replacing
from ..errors import InputError
from .fonts import MultilingualFigure

ONE_COLUMN, TWO_COLUMNS = 89 / 25.4, 183 / 25.4  # inches
SUFFIXES = ".svg", ".pdf", ".png"
DOTS_PER_INCH = 300  # of a PNG, and of the many dots in a vector file
STYLE: Any = {
    "font.size": 8,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "svg.fonttype": "none",
    "svg.hashsalt": "elastic shapes",  # the same ids at each run
    "pdf.fonttype": 42,
}
UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_styling = threading.RLock()  # matplotlib's settings are global


@contextmanager
def styled(style: Any) -> Iterator[None]:
    with _styling, matplotlib.rc_context(style):
        yield


class PaperFigure(MultilingualFigure):
    def savefig(self, fname: Any, **options: Any) -> None:
        kind = (options.get("format") or Path(str(fname)).suffix.removeprefix(".")).lower()
        usual = {"dpi": DOTS_PER_INCH} | ({"metadata": UNDATED[kind]} if kind in UNDATED else {})
        with styled(STYLE):
            super().savefig(fname, **usual | options)


def drawn(size: tuple[float, float], draw: Callable[..., Any], *arguments: Any) -> Figure:
    """A new figure with a chart in it. `size` is in inches, and goes to the nearer column width."""
    width = ONE_COLUMN if size[0] < (ONE_COLUMN + TWO_COLUMNS) / 2 else TWO_COLUMNS
    with styled(STYLE):
        figure = PaperFigure(figsize=(width, size[1] * width / size[0]), layout="constrained")
        draw(figure, *arguments)
    return figure


def check_figure_file(path: Path, force: bool) -> None:
    """Refuse now what could not be written later."""
    check_writable(path, force)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot draw {path}. End it in .svg, .png or .pdf.")


def write_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix.removeprefix(".").lower() or "png")
