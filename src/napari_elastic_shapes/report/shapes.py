"""Figures of outlines."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ..analysis.modes import SHOWN_DEVIATIONS, Modes
from ..analysis.survey_result import Survey
from ..analysis.typical import Typical
from .fonts import MultilingualFigure
from .pointing import CellSpots

PALETTE = [*colormaps["tab10"]([0, 1, 2, 4, 9, 6, 8, 5, 3]), *colormaps["tab20b"](range(20))]
MISSING = (0.8, 0.8, 0.8, 1.0)
GALLERY_COLUMNS = 12


def colour_of(number: int, of_cluster: bool = False) -> tuple[float, float, float, float]:
    """Clusters start further along the palette, so that they are not taken for groups."""
    first = 3 if of_cluster else 0
    return tuple(PALETTE[(first + number) % len(PALETTE)].tolist())


def literal(text: object) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return str(text).replace("$", r"\$")


def _shortened(name: str, length: int) -> str:
    """The end of a cell's name, which tells it from its neighbours."""
    return f"…{name[-length:]}" if len(name) > length else name


def unit_sized(outline: np.ndarray) -> np.ndarray:
    """Centred, and scaled to fit a square of side 1."""
    return (outline - (outline.min(axis=0) + outline.max(axis=0)) / 2) / np.ptp(
        outline, axis=0
    ).max()


def draw_outlines(axes: Axes, outlines: Sequence[np.ndarray], **style: Any) -> None:
    """Draw (row, column) outlines as an image would show them."""
    axes.add_collection(PolyCollection([outline[:, ::-1] for outline in outlines], **style))
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.yaxis.set_inverted(True)
    axes.set_axis_off()


class Row(NamedTuple):
    heading: str
    outlines: Sequence[np.ndarray]  # each within a unit square
    captions: Sequence[str]
    colour: Any
    cells: Sequence[int] = ()  # which they are, if they are real ones


def grid_figure(rows: Sequence[Row], inches: float = 0.75) -> Figure:
    columns = max(len(row.outlines) for row in rows)
    figure = MultilingualFigure(
        figsize=(1.8 + inches * columns, 1.4 * inches * len(rows) + 0.2), layout="constrained"
    )
    axes = figure.subplots()
    for line, row in enumerate(rows):
        placed = [0.9 * outline + (1.4 * line, at) for at, outline in enumerate(row.outlines)]
        style = {"facecolors": row.colour, "edgecolors": "0.2", "linewidths": 0.6, "alpha": 0.75}
        draw_outlines(axes, placed, **style)
        axes.text(-0.65, 1.4 * line, literal(row.heading), ha="right", va="center")
        for at, caption in enumerate(row.captions):
            axes.text(at, 1.4 * line + 0.52, literal(caption), ha="center", va="top", size=7)
        if len(row.cells):
            CellSpots(axes, [(at, 1.4 * line) for at in range(len(row.cells))], row.cells, 0.7)
    axes.set(xlim=(-0.6, columns - 0.4), ylim=(1.4 * len(rows) - 0.5, -0.55))
    return figure


def _at_one_scale(outlines: Sequence[np.ndarray]) -> list[np.ndarray]:
    sizes = [np.ptp(outline, axis=0).max() for outline in outlines]
    return [
        unit_sized(each) * size / max(sizes) for each, size in zip(outlines, sizes, strict=True)
    ]


def gallery_figure(survey: Survey, scores: np.ndarray, names: Sequence[str]) -> Figure:
    """Each group's cells, evenly from the most usual to the most unusual, and the strangest."""

    def row(heading: str, cells: np.ndarray, colour: Any) -> Row:
        outlines = [unit_sized(survey.curves.prepared[cell][0].placed()) for cell in cells]
        captions = [_shortened(names[cell], 13) for cell in cells]
        return Row(heading, outlines, captions, colour, cells.tolist())

    groups = [each for each in survey.typical if each.kind == "group"] or survey.typical[:1]
    rows = []
    for number, group in enumerate(groups):
        ranked = group.rows[np.argsort(scores[group.rows])]
        steps = np.unique(np.linspace(0, len(ranked) - 1, GALLERY_COLUMNS).astype(int))
        rows.append(row(group.name, ranked[steps], colour_of(number)))
    return grid_figure([*rows, row("most unusual", np.argsort(-scores)[:GALLERY_COLUMNS], MISSING)])


def means_figure(survey: Survey, typical: Sequence[Typical], names: Sequence[str]) -> Figure:
    means = _at_one_scale([each.outline for each in typical])
    medoids = [unit_sized(survey.curves.prepared[each.medoid][0].placed()) for each in typical]
    if typical[0].kind == "all":
        colours = [MISSING, *(colour_of(number) for number in range(len(typical) - 1))]
    else:
        colours = [colour_of(number, of_cluster=True) for number in range(len(typical))]
    captions = [f"{each.name}\n{len(each.rows):,} cells" for each in typical]
    cells = [each.medoid for each in typical]
    rows = [
        Row("mean shape", means, captions, colours),
        Row("medoid", medoids, [_shortened(names[cell], 24) for cell in cells], colours, cells),
    ]
    return grid_figure(rows, min(1.4, 9 / len(typical)))


def modes_figure(modes: Modes) -> Figure:
    captions = [f"{step:+d} s.d." if step else "mean" for step in SHOWN_DEVIATIONS]
    colours = colormaps["coolwarm"](np.linspace(0.1, 0.9, len(captions)))
    rows = []
    for mode, share in enumerate(modes.explained):
        shapes = _at_one_scale([modes.shape(mode, step) for step in SHOWN_DEVIATIONS])
        rows.append(Row(f"mode {mode + 1}\n{share:.0%} of variance", shapes, captions, colours))
    return grid_figure(rows, 1.1)
