"""`edge_motion`: one cell's outlines and images, as a user gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves.polygon import clean, to_complex, to_points
from ..errors import InputError
from ..measures.probing import EDGE_POINTS, across_the_band
from ..notes import warn_of
from ..outlines.collection import Outlines, records_of, settings_of
from ..outlines.outline import Outline, checked_spacing, with_pixel_size
from ..outlines.pixels import Pixels
from ..outlines.tracks import frame_range, moments_in
from ..public import public
from ..settings import Following, Measuring, Option
from .edge import ON_BORDER, EdgeMotion, channel_names, motion_of

INTERVAL = Option("Interval", "The time from one frame to the next.", float, 1e-12, 1e12)
NODES = Option("Nodes", "The number of points on the edge.", int, 8, 65536)


def _of_collection(outlines: Outlines) -> tuple[list[Outline | None], range]:
    moments = moments_in(outlines.table)
    by_frame = dict(zip((each.frame for each in moments), records_of(outlines), strict=True))
    if set(by_frame) == {0} and not settings_of(outlines):  # they were made from a list
        by_frame = dict(enumerate(records_of(outlines)))
    if len(by_frame) < len(outlines):
        raise InputError(
            "These are the outlines of several cells. Give those of one, such as "
            'outlines[outlines.table["label"] == 1].'
        )
    frames = frame_range(by_frame)
    return [by_frame.get(frame) for frame in frames], frames


def _of_arrays(outlines: Iterable[ArrayLike | None], spacing: Any) -> list[Outline | None]:
    if isinstance(outlines, np.ndarray) and outlines.ndim == 2:
        raise InputError("This is one outline. Give a list with the cell's outline in each frame.")
    linear = np.diag(checked_spacing(spacing))
    return [
        None
        if points is None
        else with_pixel_size(Outline(to_points(clean(points, f"Outline {row}"))), linear)
        for row, points in enumerate(outlines)
    ]


def _planes(images: Any, frames: range, are_numbered: bool) -> list[np.ndarray]:
    """(channels, rows, columns) for each frame."""
    is_whole_movie = are_numbered and len(images) > frames[-1]
    if not is_whole_movie and len(images) != len(frames):
        raise InputError(
            f"There are {len(images)} images for {len(frames)} frames. Give one for each frame, "
            "as (t, y, x) or (t, c, y, x)."
        )
    planes = [images[at] for at in (frames if is_whole_movie else range(len(frames)))]
    planes = [each if hasattr(each, "shape") else np.asarray(each) for each in planes]
    if len({each.shape for each in planes}) > 1 or planes[0].ndim not in (2, 3):
        raise InputError(
            f"The first frame's image has shape {planes[0].shape}. Give all frames one shape, "
            "(y, x) or (c, y, x)."
        )
    if planes[0].ndim == 2:
        return [each[None] for each in planes]
    is_colour = planes[0].shape[-1] <= 4 < planes[0].shape[0]
    return [np.moveaxis(each, -1, 0) for each in planes] if is_colour else planes


def _touches_border(outline: Outline, planes: Sequence[np.ndarray]) -> bool:
    if outline.flags.get("on_border"):
        return True
    low, high = outline.box
    return bool(planes) and bool(
        low.min() < 0 or (high > np.subtract(planes[0].shape[1:], 1)).any()
    )


def signal_at(
    points: np.ndarray, outline: Outline, window: np.ndarray, pixels: Pixels, band: Sequence[float]
) -> np.ndarray:
    """(channels, nodes) at points in physical units. `band` is its depth and its width."""
    nodes = to_complex(np.linalg.solve(outline.linear, points.T).T)
    return across_the_band(window, pixels, nodes, *band)


@public
def edge_motion(
    outlines: Iterable[ArrayLike | None],
    images: Any = None,
    interval: float = 1.0,
    *,
    nodes: int = EDGE_POINTS,
    matching: str = Following.matching,
    depth: float = Following.depth,
    edge_width: float = Measuring.edge_width,
    spacing: Any = None,
    channels: Sequence[str] | None = None,
) -> EdgeMotion:
    """Follow the edge of one cell through time: its velocity, its curvature and its signal.

    Parameters
    ----------
    outlines : Outlines or list of (n, 2) array_like
        The cell's outline in each frame, in order. None stands for a frame that lacks it.
        `Outlines` know their frames, and so their gaps.
    images : (t, y, x) or (t, c, y, x) array_like, optional
        An image for each outline or, with `Outlines`, the whole movie.
    interval : float, optional
        The time from one frame to the next. Velocities are in the outlines' unit over this one.
    nodes : int, optional
        The number of points on the edge.
    {Following}
    {edge_width}
    spacing : float or (float, float), optional
        The height and width of a pixel, if plain arrays are in physical units and not in pixels.
    channels : list of str, optional
        A name for each channel of the images.

    Returns
    -------
    motion : EdgeMotion
        With `.points`, `.velocity`, `.curvature` and `.signal`.

    Warns
    -----
    UserWarning
        For steps without a velocity: at a gap, a division or the image's border.

    See Also
    --------
    lag_correlation : Whether the signal or the motion comes first.

    Examples
    --------
    A disc's radius grows by 1 in every 2 seconds.

    >>> angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    >>> circle = np.column_stack([np.cos(angles), np.sin(angles)])
    >>> motion = edge_motion([radius * circle for radius in (20, 21, 22)], interval=2)
    >>> motion.velocity.shape, float(motion.velocity.mean().round(2))
    ((2, 100), 0.5)
    """
    settings = Following(matching=matching, depth=depth)
    band = settings.depth, Measuring(edge_width=edge_width).edge_width
    interval, nodes = INTERVAL.checked("interval", interval), NODES.checked("nodes", nodes)
    if isinstance(outlines, Outlines):
        if spacing is not None:
            raise InputError("These Outlines know their pixel size. Leave spacing out.")
        records, frames = _of_collection(outlines)
    else:
        records = _of_arrays(outlines, spacing)
        frames = range(len(records))
    found = {row: outline for row, outline in enumerate(records) if outline is not None}
    if len(found) < 2:
        raise InputError(f"Motion needs outlines in two frames or more, and has {len(found)}.")
    planes = [] if images is None else _planes(images, frames, isinstance(outlines, Outlines))
    unfit = {row: ON_BORDER for row, each in found.items() if _touches_border(each, planes)}
    points = [None if outline is None else outline.points for outline in records]
    motion = motion_of(
        points, np.array(frames), interval * frames.step, nodes, settings.matching, unfit
    )
    if planes:
        count = len(planes[0])
        names = [f"channel_{number + 1}" for number in range(count)]
        names = names if channels is None else list(map(str, channels))
        if len(set(names)) != count or len(names) != count:
            raise InputError(f"The images have {count} channels. Give each a name of its own.")
        signal = np.full((len(records), count, nodes), np.nan)
        for row in found.keys() - unfit.keys():
            pixels = Pixels.inside(found[row].pixels, planes[row].shape)
            window = np.asarray(planes[row][(slice(None), *pixels.box)], float)
            signal[row] = signal_at(motion.points[row], found[row], window, pixels, band)
        motion = replace(motion, signal=signal, channels=channel_names(names))
    warn_of(motion.notes, stacklevel=3)
    return motion
