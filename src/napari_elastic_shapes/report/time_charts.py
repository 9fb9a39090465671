"""Charts of cells through time. Each draws into a figure that it is given."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure

from ..measures.intensity import RAW
from ..motion.edge import CURVATURE, VELOCITY, EdgeMotion
from ..motion.lags import LagCorrelation
from .colours import MOST_COLOURS, SELECTED, colour_of, ink
from .shapes import literal

MOST_PATHS = 300  # of a group
MOST_PANELS = 4
UNKNOWN_COLOUR = "0.6"


def time_axis(longest: float, unit: str) -> tuple[float, str]:
    """What to divide times by so that they read well, and the axis's title."""
    if unit != "s":
        return 1, "frame" if unit else "time"
    for size, name in (3600, "h"), (60, "min"):
        if longest >= 5 * size:
            return size, f"time, {name}"
    return 1, "time, s"


def shading_of(motion: EdgeMotion, name: str) -> tuple[Colormap, Normalize]:
    """Velocity and curvature are white at 0. The most extreme values do not set the scale."""
    values = motion.values(name)
    known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    if name in (VELOCITY, CURVATURE):
        reach = float(np.percentile(np.abs(known), 98)) or 1.0
        colours, low, high = "RdBu_r" if name == VELOCITY else "PuOr_r", -reach, reach
    else:
        colours, (low, high) = "viridis", np.percentile(known, [1, 99])
    shades = colormaps[colours].with_extremes(bad=UNKNOWN_COLOUR)
    return shades, Normalize(low, high if high > low else low + 1, clip=False)


def title_of(motion: EdgeMotion, name: str) -> str:
    length = motion.unit or "px"
    if name == VELOCITY:
        return f"velocity, {length}/{motion.time_unit or 'frame'}"
    return f"curvature, 1/{length}" if name == CURVATURE else f"{literal(name)}, {RAW}"


def times_of(motion: EdgeMotion) -> tuple[np.ndarray, str]:
    """Of each row, on the kymographs' axis; and that axis's title."""
    times = motion.frames * motion.interval / (motion.frames[1] - motion.frames[0])
    size, title = time_axis(times[-1], motion.time_unit)
    return times / size, title


def draw_kymographs(figure: Figure, motion: EdgeMotion, names: Sequence[str]) -> list[Axes]:
    """Time runs across, and the edge runs down, counter-clockwise from the cell's top."""
    times, time_title = times_of(motion)
    half = (times[1] - times[0]) / 2
    all_axes = list(figure.subplots(len(names), 1, sharex=True, squeeze=False)[:, 0])
    for axes, name in zip(all_axes, names, strict=True):
        shades, scale = shading_of(motion, name)
        extent = times[0] - half, times[-1] + half, 100, 0
        image = axes.imshow(
            motion.values(name).T, shades, scale, aspect="auto", extent=extent, interpolation="none"
        )
        figure.colorbar(image, ax=axes, pad=0.02, aspect=8).ax.tick_params(labelsize="small")
        axes.set_title(title_of(motion, name), loc="left", size="medium", pad=3)
        axes.set_yticks([0, 50, 100])
        axes.tick_params(labelsize="small")
    figure.supylabel("place along the edge, %", size="medium")
    all_axes[-1].set_xlabel(time_title)
    if motion.time_unit == "frame":
        all_axes[-1].locator_params(axis="x", integer=True)
    return all_axes


def _legend(axes: Axes, count: int) -> None:
    if 1 < count <= MOST_COLOURS:
        axes.legend(frameon=False, fontsize="small")


def draw_lags(figure: Figure, by_group: Mapping[str, LagCorrelation]) -> None:
    """All are of the same two values. Of a single group, its cells are drawn too."""
    axes = figure.subplots()
    for number, (group, found) in enumerate(by_group.items()):
        table, colour = found.table, colour_of(number)
        if len(by_group) == 1 and len(found.by_cell) > 1:
            cells = found.by_cell.to_numpy()[:: -(-len(found.by_cell) // MOST_PATHS)]
            axes.plot(table["lag"], cells.T, color="0.5", alpha=0.3, linewidth=0.6)
        axes.fill_between(table["lag"], table["low"], table["high"], color=colour, alpha=0.25, lw=0)
        axes.plot(
            table["lag"], table["correlation"], ".-", color=colour, label=f" {literal(group)}"
        )
    for line in axes.axhline, axes.axvline:
        line(0, color=ink(0.7), linewidth=0.6)
    first, second = literal(found.first), literal(found.second)
    axes.set(xlabel=f"lag, frames\n← {second} leads    {first} leads →", ylabel="correlation")
    axes.locator_params(axis="x", integer=True)
    _legend(axes, len(by_group))


def draw_time_course(
    figure: Figure, course: pd.DataFrame, title: str, tracks: Sequence[pd.Series] = ()
) -> None:
    """Each group's mean and its interval, with some single `tracks`, which are indexed by time."""
    axes = figure.subplots()
    size, time_title = time_axis(course["time"].max(), course.attrs["time_unit"])
    groups = course.groupby("group")
    for number, (group, rows) in enumerate(groups):
        times, colour = rows["time"] / size, colour_of(number)
        axes.fill_between(times, rows["low"], rows["high"], color=colour, alpha=0.25, linewidth=0)
        axes.plot(times, rows["mean"], color=colour, label=f" {literal(group)}")
    for track in tracks:
        axes.plot(track.index / size, track, ".-", color=SELECTED, linewidth=1, markersize=3)
    axes.set(xlabel=time_title, ylabel=literal(title))
    if course.attrs["time_unit"] == "frame":
        axes.locator_params(axis="x", integer=True)
    _legend(axes, len(groups))


def draw_paths(figure: Figure, cells: pd.DataFrame, groups: pd.Series, unit: str) -> None:
    """Each track's path from a common start. Both tables are indexed by track."""
    names = sorted(groups.dropna().unique())[:MOST_PANELS]
    all_axes = figure.subplots(1, len(names), sharex=True, sharey=True, squeeze=False)[0]
    by_track = cells[["x", "y"]].groupby(level=0)
    paths = {track: rows.to_numpy() - rows.to_numpy()[0] for track, rows in by_track}
    reach = max([np.abs(path).max() for path in paths.values()], default=0) * 1.05 or 1
    for number, (axes, name) in enumerate(zip(all_axes, names, strict=True)):
        own = [paths[track] for track in groups.index[groups == name] if track in paths]
        own = own[:: len(own) // MOST_PATHS + 1]
        axes.add_collection(
            LineCollection(own, colors=[colour_of(number)], linewidths=0.8, alpha=0.6)
        )
        axes.scatter(*np.reshape([path[-1] for path in own], (-1, 2)).T, s=6, color=ink(0.8))
        axes.set(xlim=(-reach, reach), ylim=(reach, -reach), aspect="equal")
        axes.set(title=literal(name), xlabel=f"x, {unit or 'px'}")
    all_axes[0].set_ylabel(f"y, {unit or 'px'}")
