"""Charts of where a channel's signal lies. Each draws into a figure that it is given."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.average_cell import AverageCell
from ..measures.intensity import RAW
from ..measures.signal import RINGS
from .colours import colour_of, ink
from .sentences import counted
from .shapes import literal

SIGNAL_COLOURS, DIFFERENCE_COLOURS = "magma", "RdBu_r"
MOST_ACROSS = 4


def signal_limits(images: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """One range of colours for all the groups."""
    values = np.concatenate([image[np.isfinite(image)] for image in images.values()])
    low, high = np.percentile(values, [0.5, 99.9]).tolist() if len(values) else (0.0, 1.0)
    return low, max(high, low + 1e-6 * max(abs(low), 1))


def difference_limits(images: Mapping[str, np.ndarray]) -> tuple[float, float]:
    reach = signal_limits({name: np.abs(image) for name, image in images.items()})[1]
    return -reach, reach


def _label(average: AverageCell) -> str:
    return literal(average.channel) + (" ÷ the cell's mean" if average.is_relative else f", {RAW}")


def _draw_profile(axes: Axes, average: AverageCell) -> None:
    for position, name in enumerate(average.images):
        own, colour = average.profile[average.profile["group"] == name], colour_of(position)
        axes.fill_between(
            own["ring"], own["low"], own["high"], color=colour, alpha=0.2, linewidth=0
        )
        axes.plot(
            own["ring"], own["mean"], "o-", color=colour, markersize=4, label=f" {literal(name)}"
        )
    axes.set_xticks(range(1, RINGS + 1), ["edge", *[""] * (RINGS - 2), "centre"])
    axes.set_ylabel(_label(average))
    axes.spines[["top", "right"]].set_visible(False)
    if len(average.images) > 1:
        axes.legend(frameon=False, fontsize="small")


def draw_profile(figure: Figure, average: AverageCell) -> None:
    _draw_profile(figure.subplots(), average)


def _draw_images(
    figure: Any, average: AverageCell, images: Mapping[str, np.ndarray], label: str, **colours: Any
) -> None:
    """By their titles."""
    columns = min(len(images), MOST_ACROSS)
    closed = np.vstack([average.outline, average.outline[:1]])
    for position, (title, image) in enumerate(images.items(), start=1):
        axes = figure.add_subplot(-(-len(images) // columns), columns, position)
        shown = axes.imshow(image, interpolation="nearest", **colours)
        axes.plot(closed[:, 1], closed[:, 0], color=ink(0.7), linewidth=1.2)
        axes.set_title(literal(title), size="medium")
        axes.set_axis_off()
    figure.colorbar(
        shown,
        ax=figure.axes,
        label=label,
        orientation="horizontal",
        shrink=0.7,
        aspect=12 * columns,
    )


def size_for(average: AverageCell) -> tuple[float, float]:
    rows = -(-len(average.images) // MOST_ACROSS)
    return 9.5, 3.0 if len(average.images) <= 2 else 2 * (1 + 1.6 * rows)


def draw_average(figure: Figure, average: AverageCell) -> None:
    """Each group's average cell, their differences, and the profile from edge to centre."""
    count = len(average.images)
    if count <= 2:
        widths = [2, 1, 1.4] if count == 2 else [1, 1.4]
        *pictures, last = figure.subfigures(1, count + 1, squeeze=False, width_ratios=widths)[0]
    else:
        left, last = figure.subfigures(1, 2, squeeze=False, width_ratios=[2.3, 1])[0]
        pictures = list(left.subfigures(2, 1))
    titled = {
        f"{name}\n{counted(average.cells.get(name, 0), 'cell')}": image
        for name, image in average.images.items()
    }
    low, high = signal_limits(average.images)
    _draw_images(
        pictures[0], average, titled, _label(average), cmap=SIGNAL_COLOURS, vmin=low, vmax=high
    )
    if differences := average.differences:
        titled = {f"{name}\nminus {average.reference}": each for name, each in differences.items()}
        low, high = difference_limits(differences)
        label = "difference" if average.is_relative else f"difference, {RAW}"
        _draw_images(
            pictures[1], average, titled, label, cmap=DIFFERENCE_COLOURS, vmin=low, vmax=high
        )
    _draw_profile(last.subplots(), average)


def draw_edge_signal(
    figure: Figure, signal: pd.DataFrame, columns: Sequence[str], unit: str
) -> None:
    """Some channels of one cell, as from `Study.edge_signal`. The first stands out."""
    axes = figure.subplots()
    for position, name in reversed(list(enumerate(columns))):
        style: dict[str, Any] = {"linewidth": 1, "alpha": 0.5} if position else {"linewidth": 2}
        axes.plot(
            signal["position"],
            signal[name],
            color=colour_of(position),
            label=f" {literal(name)}",
            **style,
        )
    axes.set_xlabel(f"counter-clockwise from the top, {literal(unit or 'pixels')}")
    axes.set(ylabel=f"mean in the edge band, {RAW}", xlim=(0, signal["position"].max()))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(
        loc="outside upper center", ncols=4, frameon=False, fontsize="small", reverse=True
    )
