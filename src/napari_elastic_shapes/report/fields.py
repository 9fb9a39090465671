"""Fields with their outlines, so that a person can see whether the files were read rightly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..outlines.label_image import Box, looks_like_intensities
from .colours import OF_GROUPS, colour_of
from .sentences import counted

COUNTED, LEFT_OUT = OF_GROUPS[1], OF_GROUPS[4]
MOST_OUTLINES = 600  # in a view. Of more, those round the middle one are shown
LONGEST_SIDE = 4096  # pixels that are read
SHOWN_SIDE = 768  # pixels that are kept of those
CLOSE_UP = 5, 7.5  # cells, down and across
TITLES_WIDTH = 100  # letters, for all the titles of a row
GOLDEN = 0.618  # steps of this share keep the greys of neighbouring labels apart


@dataclass(frozen=True, eq=False)
class FieldView:
    """One plane, or a part of it. Outlines are rows and columns, in pixels."""

    title: str
    box: Box
    backdrop: np.ndarray | None  # from 0 to 1, grey or RGB
    counted: Sequence[np.ndarray]
    left_out: Sequence[np.ndarray]
    count: int  # of the cells in the whole plane
    is_whole: bool


def _window(outlines: Sequence[np.ndarray], shape: Sequence[int]) -> tuple[Box, bool]:
    """What to show, and whether that is all. `shape` is empty if there is no image."""
    is_whole = len(outlines) <= MOST_OUTLINES and max(shape, default=0) <= LONGEST_SIDE
    if not outlines or (is_whole and shape):
        height, width = np.minimum(shape or (1, 1), LONGEST_SIDE).tolist()
        return (slice(0, height), slice(0, width)), is_whole
    firsts = np.array([each[0] for each in outlines])
    middle = firsts[np.abs(firsts - np.median(firsts, axis=0)).max(axis=1).argmin()]
    nearest = np.argsort(np.abs(firsts - middle).max(axis=1))[:MOST_OUTLINES]
    points = np.concatenate([outlines[at] for at in nearest])
    margin = 0.03 * np.ptp(points, axis=0).max() + 1
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin + 1
    if shape:
        low = np.clip(np.maximum(low, middle - LONGEST_SIDE / 2), 0, np.subtract(shape, 1))
        high = np.clip(np.minimum(high, middle + LONGEST_SIDE / 2), low + 1, shape)
    (top, left), (bottom, right) = np.floor([low, high]).astype(int).tolist()
    return (slice(top, bottom), slice(left, right)), is_whole


def close_up(outlines: Sequence[np.ndarray], shape: Sequence[int]) -> Box:
    """A part of the image that is small enough for a thumbnail to show these outlines clearly."""
    whole = np.array([[side.start, side.stop] for side in _window(outlines, shape)[0]])
    if outlines:
        centres = np.array([each.mean(axis=0) for each in outlines])
        middle = centres[np.abs(centres - np.median(centres, axis=0)).max(axis=1).argmin()]
        usual = np.median([np.ptp(each, axis=0).max() for each in outlines])
        size = np.minimum(np.multiply(CLOSE_UP, max(usual, 10)), np.ptp(whole, axis=1))
        start = np.clip(middle - size / 2, whole[:, 0], whole[:, 1] - size)
        whole = np.stack([start, start + size], axis=1).astype(int)
    rows, columns = whole.tolist()
    return slice(*rows), slice(*columns)


def _shaded(pixels: np.ndarray) -> np.ndarray:
    """A photograph is stretched, and each value of a mask gets a grey that the outlines show on."""
    step = -(-max(pixels.shape[:2]) // SHOWN_SIDE)
    small = np.nan_to_num(pixels[::step, ::step].astype(float), posinf=0, neginf=0)
    if small.ndim == 3:
        small = small[..., :3] if small.shape[-1] > 2 else small[..., 0]
    if small.ndim == 3 or looks_like_intensities(small):
        low, high = np.percentile(small, [0.5, 99.8])
        return np.clip((small - low) / (high - low or 1), 0, 1) ** 0.8
    values, ranks = np.unique(small, return_inverse=True)
    greys = 0.25 + 0.4 * (np.arange(len(values)) * GOLDEN % 1)
    greys[0] = 0
    return greys[ranks].reshape(small.shape)


def view_of(
    title: str,
    counted: Sequence[np.ndarray],
    left_out: Sequence[np.ndarray],
    shape: Sequence[int] = (),
    pixels: Callable[[Box], np.ndarray] | None = None,
    box: Box | None = None,
) -> FieldView:
    """`pixels` gives a part of the image, which has this `shape`. `box` is the part to show."""
    box, is_whole = (box, False) if box else _window([*counted, *left_out], shape)
    low, high = np.array([[side.start, side.stop] for side in box]).T

    def within(outlines: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [each for each in outlines if ((each >= low - 1) & (each < high)).all(axis=1).any()]

    backdrop = None if pixels is None else _shaded(pixels(box))
    return FieldView(
        title, box, backdrop, within(counted), within(left_out), len(counted), is_whole
    )


def _draw_field(axes: Axes, view: FieldView, line_width: float) -> None:
    rows, columns = view.box
    extent = columns.start - 0.5, columns.stop - 0.5, rows.stop - 0.5, rows.start - 0.5
    backdrop = np.zeros((1, 1)) if view.backdrop is None else view.backdrop
    axes.imshow(
        backdrop, cmap=colormaps["gray"], vmin=0, vmax=1, extent=extent, interpolation="none"
    )
    for outlines, colour in (view.left_out, LEFT_OUT), (view.counted, COUNTED):
        # A vertex for each pixel would make the file large, and could not be seen.
        corners = [each[:: 1 + len(each) // 120, ::-1] for each in outlines]
        lines = PolyCollection(corners, facecolors="none", edgecolors=colour, linewidths=line_width)
        axes.add_collection(lines, autolim=False)
    axes.set_axis_off()


def _tallness(views: Sequence[FieldView]) -> float:
    sides = np.array([[side.stop - side.start for side in view.box] for view in views])
    return float(np.median(sides[:, 0] / sides[:, 1]))


def _grid(views: Sequence[FieldView]) -> tuple[int, int]:
    columns = min(len(views), 4 if _tallness(views) > 2 else 2 if len(views) <= 4 else 3)
    return -(-len(views) // columns), columns


def size_of_fields(views: Sequence[FieldView]) -> tuple[float, float]:
    rows, columns = _grid(views)
    return 7.2, rows * (min(7.2 / columns * max(_tallness(views), 0.3), 6) + 0.35) + 0.3


def draw_fields(figure: Figure, views: Sequence[FieldView]) -> None:
    for number, view in enumerate(views, start=1):
        axes = figure.add_subplot(*_grid(views), number)
        _draw_field(axes, view, 0.8 if len(view.counted) < 150 else 0.45)
        title, longest = view.title, TITLES_WIDTH // _grid(views)[1]
        title = title if len(title) <= longest else f"…{title[-longest:]}"
        cells = counted(view.count, "cell") + ("" if view.is_whole else ", shown in part")
        axes.set_title(f"{title}\n{cells}", fontsize="medium", parse_math=False)
    keys = [Line2D([], [], color=colour) for colour in (COUNTED, LEFT_OUT)]
    labels = "counted", "skipped or excluded"
    figure.legend(keys, labels, loc="outside lower center", ncols=2, frameon=False)


def thumbnail(view: FieldView, width: int, height: int) -> np.ndarray:
    """(height, width, 4) bytes."""
    figure = Figure(figsize=(width / 100, height / 100), dpi=100, facecolor="none")
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    _draw_field(axes, view, 0.7)
    # Filled, so that cells which have merged show as one.
    fills = [colour_of(number) for number in range(len(OF_GROUPS))]
    corners = [each[:, ::-1] for each in view.counted]
    axes.add_collection(PolyCollection(corners, facecolors=fills, alpha=0.6), autolim=False)
    canvas.draw()
    return np.array(canvas.buffer_rgba())
