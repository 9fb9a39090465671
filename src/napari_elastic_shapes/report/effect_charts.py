"""Charts of how groups differ. Each draws into a figure that it is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..analysis.differences import MOST_SIDE_BY_SIDE, Differences
from ..analysis.effects import THIN, doses_of, name_of
from ..analysis.overlays import Overlay
from .colours import MISSING, colour_of, ink
from .findings import number
from .shapes import literal

MOST_DOTS = 600  # of a group's cells
MOST_NAMED_BLOCKS = 8
MOST_COUNTED = 5  # groups, whose numbers of cells fit under them
BLOCK_MARKERS = "os^DvP<X"
OUTWARDS, INWARDS = "#b2182b", "#2166ac"


def group_colour(differences: Differences, group: Any) -> Any:
    """The colour that it has in all other figures."""
    shown = sorted(differences.shown_groups, key=str)
    return colour_of(shown.index(group)) if group in shown else MISSING


def _draw_cells(axes: Axes, values: np.ndarray, at: int, colour: Any, on_log: bool) -> None:
    """As a swarm that is widest where most of them lie."""
    rng = np.random.default_rng(0)
    values = rng.permutation(values[np.isfinite(values)])[:MOST_DOTS]
    if not len(values):
        return
    heights = np.log(values) if on_log else values
    span = max(np.ptp(heights), 1e-12)
    crowd = np.exp(-(((heights[:, None] - heights) / (0.06 * span)) ** 2)).sum(axis=1)
    across = at + 0.36 * crowd / crowd.max() * rng.uniform(-1, 1, len(values))
    size = np.clip(1500 / len(values), 6, 16)
    alpha = float(np.clip(50 / len(values), 0.45, 0.8))
    axes.scatter(across, values, s=size, color=colour, alpha=alpha, linewidths=0, rasterized=True)


def _draw_replicates(axes: Axes, units: pd.DataFrame, blocked: bool) -> None:
    """`units` has each one's `place`, `mean`, `colour`, `block` and `cells`."""
    style: dict[str, Any] = {"edgecolors": ink(), "linewidths": 0.8, "zorder": 3}
    sizes = (THIN * units["cells"] < units["cells"].max()).map({True: 16, False: 42})
    if not blocked:
        shares = units.groupby("place")["place"].transform(
            lambda own: np.linspace(-1, 1, len(own) + 2)[1:-1]
        )
        axes.scatter(
            units["place"] + 0.2 * shares, units["mean"], sizes, c=list(units["colour"]), **style
        )
        return
    blocks = units.groupby("block", sort=False)
    shifts = np.linspace(-0.16, 0.16, blocks.ngroups + 2)[1:-1]
    is_named = blocks.ngroups <= MOST_NAMED_BLOCKS
    handles = []
    for position, (block, own) in enumerate(blocks):
        marker = BLOCK_MARKERS[position] if is_named else "o"
        means = own.groupby("place")["mean"].mean()
        axes.plot(means.index + shifts[position], means, color=ink(0.75), linewidth=0.9, zorder=2)
        across = own["place"] + shifts[position]
        axes.scatter(
            across, own["mean"], sizes[own.index], c=list(own["colour"]), marker=marker, **style
        )
        label = f" {literal(name_of(block))}"
        handles.append(Line2D([], [], marker=marker, color=ink(), fillstyle="none", label=label))
    if is_named and axes.figure is not None:
        axes.figure.legend(
            handles=handles, loc="outside upper center", ncols=4, frameon=False, fontsize="small"
        )


def _group_means(differences: Differences, measure: str, groups: Sequence[Any]) -> list[float]:
    """As they were tested: weighted, and geometric for a size."""
    rows = differences.effects[differences.effects["measure"] == measure].dropna(subset="effect")
    rows = rows[rows["group"].isin(groups) & rows["reference"].isin(groups)][::-1]
    means = dict(zip(rows["group"], rows["reference_mean"] + rows["effect"], strict=True))
    means |= dict(zip(rows["reference"], rows["reference_mean"], strict=True))
    return [means.get(group, np.nan) for group in groups]


def _name_places(axes: Axes, names: Sequence[Any], counts: Sequence[str] = ()) -> None:
    names = [literal(name_of(name)) for name in names]
    tilt: dict[str, Any] = {"rotation": 35, "ha": "right"} if len("".join(names)) > 28 else {}
    if counts and not tilt and len(names) <= MOST_COUNTED:
        names = [f"{name}\n{count}" for name, count in zip(names, counts, strict=True)]
    axes.set_xticks(range(len(names)), names, **tilt)
    axes.set_xlim(-0.55, len(names) - 0.45)
    axes.spines[["top", "right"]].set_visible(False)


def draw_measure(
    figure: Figure, differences: Differences, measure: str, groups: Sequence[Any]
) -> Axes:
    """Cells as dots and replicates' means as markers, which lines join within a block."""
    axes, data = figure.subplots(), differences.data
    cells, group_of_cell = data.cells[measure], data.group_of_cell
    shown = cells[group_of_cell.isin(groups)]
    record = data.records[measure]
    on_log = record.as_ratio and shown.min() > 0 and shown.max() > 5 * shown.min()
    colours = {group: group_colour(differences, group) for group in groups}
    units = data.units.assign(mean=data.means[measure])[data.units["group"].isin(groups)]
    units["place"] = [groups.index(group) for group in units["group"]]
    units["colour"] = [colours[group] for group in units["group"]]
    for place, group in enumerate(groups):
        _draw_cells(axes, cells[group_of_cell == group].to_numpy(), place, colours[group], on_log)
    if data.replicated:
        _draw_replicates(axes, units, data.blocked)
    if not data.blocked:
        means, places = _group_means(differences, measure, groups), np.arange(len(groups))
        axes.hlines(means, places - 0.3, places + 0.3, color=ink(), linewidth=1.5)
    if on_log:
        axes.set_yscale("log")
        steps = (1, 2, 5) if shown.max() < 300 * shown.min() else (1,)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    _name_places(axes, groups, [f"{cells[group_of_cell == g].count():,} cells" for g in groups])
    axes.set_ylabel(literal(record.label(data.length_unit)))
    return axes


def draw_doses(figure: Figure, differences: Differences, measure: str, column: str) -> None:
    """The doses stand at even steps, as in the test for a trend."""
    doses = doses_of(differences.data)
    axes = draw_measure(figure, differences, measure, doses)
    if not differences.data.blocked:
        axes.plot(_group_means(differences, measure, doses), color=ink(), linewidth=0.9)
    axes.set_xlabel(literal(column))


def draw_shares(figure: Figure, shares: Differences, differences: Differences) -> None:
    """For each cluster or class, a bar for each group and a dot for each replicate."""
    axes, data = figure.subplots(), shares.data
    groups = [each for each in differences.shown_groups if each in data.group_names]
    groups, kinds = groups[:MOST_SIDE_BY_SIDE], list(data.means)
    heights = np.array([_group_means(shares, kind, groups) for kind in kinds])
    width = 0.8 / len(groups)
    for at, group in enumerate(groups):
        places = np.arange(len(kinds)) + (at - (len(groups) - 1) / 2) * width
        label = f" {literal(name_of(group))}"
        axes.bar(places, heights[:, at], width, color=group_colour(differences, group), label=label)
        if data.replicated:
            means = data.means[data.units["group"] == group].to_numpy()
            across = places + 0.3 * width * np.linspace(-1, 1, len(means) + 2)[1:-1, None]
            axes.scatter(
                across, means, s=9, c="white", edgecolors="black", lw=0.6, clip_on=False, zorder=3
            )
    _name_places(axes, kinds)
    axes.set_ylabel("share of the cells, %")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize="small")


def _draw_overlay(axes: Axes, differences: Differences, overlay: Overlay) -> None:
    points = np.stack([overlay.outlines.imag, overlay.outlines.real], axis=-1)
    own, reference = np.concatenate([points, points[:, :1]], axis=1)
    colour = group_colour(differences, overlay.reference)
    axes.fill(*reference.T, facecolor=(colour, 0.25), edgecolor=colour, linewidth=1)
    axes.plot(*own.T, color=group_colour(differences, overlay.group), linewidth=2)
    for sign, mark in (1, OUTWARDS), (-1, INWARDS):
        marked = np.flatnonzero(overlay.signs == sign)
        gaps = np.stack([reference[marked], own[marked]], axis=1)
        axes.add_collection(LineCollection(list(gaps), colors=mark, linewidths=0.8))
        axes.scatter(own[marked, 0], own[marked, 1], s=12, color=mark, zorder=3)
    names = [literal(name_of(group)) for group in (overlay.group, overlay.reference)]
    axes.set_title("{} (line)\non {} (shaded)".format(*names), size="medium")
    axes.set_aspect("equal")
    axes.yaxis.set_inverted(True)
    axes.set_axis_off()


def draw_overlays(
    figure: Figure, differences: Differences, overlays: Sequence[Overlay], columns: int
) -> None:
    columns = min(columns, len(overlays))
    for position, overlay in enumerate(overlays):
        axes = figure.add_subplot(-(-len(overlays) // columns), columns, position + 1)
        _draw_overlay(axes, differences, overlay)
    handles = [
        Line2D([], [], marker="o", markersize=4, linestyle="", color=colour, label=label)
        for colour, label in ((OUTWARDS, "further out"), (INWARDS, "further in"))
    ]
    if any(overlay.signs.any() for overlay in overlays):
        figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    else:
        figure.supxlabel("No place differs significantly.", size="medium")
