"""Charts of an analysis. Each draws into a figure that it is given."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.path import Path

from ..analysis.survey_result import Survey
from ..outlines.tracks import moments_in
from .colours import MISSING, MOST_COLOURS, SELECTED, colour_of, ink, ink_on
from .pointing import CellSpots
from .shapes import literal, unit_sized

MOST_MARKERS = 800  # drawn as outlines; any others are dots
MOST_POINTED_AT = 20_000  # of them, which a page can name. Each adds to its size
MOST_TRACKS = 300
KINDS = "cluster", "class"  # columns whose colours are not those of groups


def categories(values: pd.Series) -> list[object] | None:
    """The values in the order of their colours, or None for a column of measurements."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.categories.tolist()
    names = values.dropna().unique().tolist()
    if values.dtype.kind in "fiu" and len(names) > 10:
        return None
    return sorted(names, key=str)


def colours_of(values: pd.Series) -> np.ndarray:
    """(n, 4) colours for any column."""
    names = categories(values)
    if names is not None:
        known = {name: colour_of(number, values.name in KINDS) for number, name in enumerate(names)}
        return np.array([known.get(value, MISSING) for value in values])
    numbers = values.to_numpy(float, na_value=np.nan)
    shades = colormaps["viridis"](Normalize(values.min(), values.max())(numbers))
    return np.where(np.isnan(numbers)[:, None], MISSING, shades)


def _marker(outline: np.ndarray) -> Path:
    points = unit_sized(outline[:: max(len(outline) // 50, 1)])[:, ::-1] * [1, -1]
    return Path(np.vstack([points, points[:1]]), closed=True)


def draw_map(figure: Figure, survey: Survey, values: pd.Series) -> Axes:
    """The shape map with small outlines as markers, coloured by a named column."""
    axes, points, colours = figure.subplots(), survey.map.coordinates, colours_of(values)
    order = np.random.default_rng(0).permutation(len(points))  # so that no group hides another
    marked, dots = order[:MOST_MARKERS], order[MOST_MARKERS:]
    if len(dots):
        axes.scatter(
            points[dots, 0], points[dots, 1], s=2, c=colours[dots], linewidths=0, rasterized=True
        )
    side = np.clip(45 * min(figure.get_size_inches()) / np.sqrt(len(marked)), 6, 24)
    style: Any = {"edgecolors": "0.15", "linewidths": 0.3, "alpha": 0.85}
    markers = axes.scatter(
        points[marked, 0], points[marked, 1], s=side**2, c=colours[marked], **style
    )
    markers.set_paths([_marker(survey.curves.placed(row)) for row in marked])
    pointed = np.sort(order[:MOST_POINTED_AT])
    CellSpots(axes, points[pointed], pointed)
    axes.set(xlabel="map 1, distance", ylabel="map 2, distance")
    axes.set_aspect("equal", "datalim")
    names, title = categories(values), literal(values.name)
    if names is None:
        figure.colorbar(ScalarMappable(Normalize(values.min(), values.max())), ax=axes, label=title)
    elif 0 < len(names) <= MOST_COLOURS:
        patches = [
            Patch(color=colour_of(number, values.name in KINDS)) for number in range(len(names))
        ]
        labels = [f" {literal(name)}" for name in names]
        figure.legend(
            patches,
            labels,
            title=title,
            loc="outside upper center",
            ncols=3,
            frameon=False,
            fontsize="small",
        )
    return axes


def draw_clusters(figure: Figure, survey: Survey, across: bool = True) -> None:
    """The dendrogram, and each cluster's share of each group."""
    from scipy.cluster.hierarchy import dendrogram

    tree_axes, share_axes = figure.subplots(*((1, 2) if across else (2, 1)))
    labels, tree = survey.clusters.labels.tolist(), survey.clusters.tree
    for left, right in tree[:, :2].astype(int):
        labels.append(labels[left] if labels[left] == labels[right] else 0)
    colours = [to_hex(colour_of(label - 1, True)) if label else "0.5" for label in labels]
    if tree[-1, 2] > 0:
        dendrogram(
            tree, 60, "lastp", no_labels=True, ax=tree_axes, link_color_func=colours.__getitem__
        )
    tree_axes.set(ylabel="Ward distance", xlabel="cells")

    shares, left = survey.shares(), 0.0
    for number, row in shares.iterrows():
        bars = share_axes.barh(
            range(len(row)), 100 * row, left=left, color=colour_of(number - 1, True)
        )
        texts = [f"{number}: {share:.0%}" if share > 0.14 else "" for share in row]
        ink = ink_on(colour_of(number - 1, True))
        share_axes.bar_label(bars, texts, label_type="center", color=ink, size="small")
        left = left + 100 * row
    share_axes.set_yticks(range(shares.shape[1]), [literal(name) for name in shares])
    share_axes.set(xlabel="cells in each cluster, %", xlim=(0, 100))
    share_axes.invert_yaxis()


def draw_changes(figure: Figure, changes: pd.DataFrame, marked: Sequence[int] = ()) -> None:
    """Each cell's change over time and the median; the tracks of the rows `marked` stand out."""
    by_track = defaultdict(list)
    for row, moment in enumerate(moments_in(changes)):
        by_track[moment.track].append(row)
    tracks = [changes.iloc[rows] for rows in by_track.values()]
    shown = tracks[:: -(-len(tracks) // MOST_TRACKS)]
    chosen = [track for track in tracks if track.index.isin(marked).any()] if len(marked) else []
    columns = {"from_previous": "distance from previous", "from_first": "distance from first"}
    for axes, (column, title) in zip(
        figure.subplots(2, 1, sharex=True), columns.items(), strict=True
    ):
        for some, colour, width in (shown, ink(0.2), 0.6), (chosen, SELECTED, 2):
            lines = [track[["frame", column]].dropna().to_numpy() for track in some]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
        axes.plot(
            changes.groupby("frame")[column].median(), ".-", color=colour_of(0), label="median"
        )
        axes.set(ylabel=title, ylim=(0, None))
    axes.set_xlabel("frame")
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, fontsize="small")


def draw_confusion(figure: Figure, confusion: pd.DataFrame) -> None:
    """Counts, shaded by their share of each given class."""
    axes, counts = figure.subplots(), confusion.to_numpy()
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour)
    names = [literal(name) for name in confusion.index]
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="taken for", ylabel="marked as")
