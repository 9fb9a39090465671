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
from ..curves.polygon import signed_area, to_complex
from .colours import MISSING, colour_of, ink
from .paper import ONE_COLUMN, TWO_COLUMNS, drawn
from .pointing import CellSpots

GALLERY_COLUMNS = 12
HEADING_POINTS, CAPTION_POINTS = 8, 5.5
LETTER_WIDTH = 0.6  # of the font's size
FILL = 0.9  # of its square, that the largest shape takes


def literal(text: object) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return str(text).replace("$", r"\$")


def _shortened(name: str, length: int) -> str:
    """The end of a cell's name, which tells it from its neighbours."""
    return f"…{name[1 - length :]}" if len(name) > length else name


def _fitted(caption: str, letters: int) -> str:
    """In lines of so many letters. A cell's label goes below the name of its file."""
    if len(caption) > letters and "\n" not in caption:
        caption = "\n/".join(caption.rsplit("/", 1))
    return "\n".join(_shortened(line, letters) for line in caption.split("\n"))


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


def _draw_scale_bar(axes: Axes, corner: tuple[float, float], side: float, unit: str) -> None:
    """It ends at the `corner`. One step of the axes is `side` long in that unit."""
    power = 10 ** np.floor(np.log10(side / 2))
    length = max(step * power for step in (1, 2, 5) if step * power <= side / 2 * (1 + 1e-9))
    right, height = corner
    axes.plot([right - length / side, right], [height] * 2, color=ink(), solid_capstyle="butt")
    axes.text(
        right - length / side - 0.05, height, f"{length:g} {literal(unit)}", ha="right", va="center"
    )


def _draw_grid(figure: Figure, rows: Sequence[Row], scale: tuple[float, str] | None) -> None:
    # matplotlib's own layout would cut off the headings of axes that have a fixed aspect.
    figure.set_layout_engine("none")
    columns, width = max(len(row.outlines) for row in rows), 72 * figure.get_figwidth()
    longest = max(len(line) for row in rows for line in row.heading.split("\n"))
    margin = min((longest + 1) * LETTER_WIDTH * HEADING_POINTS / width, 0.4)
    axes = figure.add_axes((margin, 0.01, 0.99 - margin, 0.98))
    letters = int((1 - margin) * width / columns / (LETTER_WIDTH * CAPTION_POINTS)) - 1
    for line, row in enumerate(rows):
        placed = [FILL * outline + (1.4 * line, at) for at, outline in enumerate(row.outlines)]
        style = {"facecolors": row.colour, "edgecolors": "0.2", "linewidths": 0.6, "alpha": 0.75}
        draw_outlines(axes, placed, **style)
        heading = literal(row.heading)
        axes.text(-0.65, 1.4 * line, heading, ha="right", va="center", size=HEADING_POINTS)
        for at, caption in enumerate(row.captions):
            text = literal(_fitted(caption, letters))
            axes.text(at, 1.4 * line + 0.52, text, ha="center", va="top", size=CAPTION_POINTS)
        if len(row.cells):
            CellSpots(axes, [(at, 1.4 * line) for at in range(len(row.cells))], row.cells, 0.7)
    bottom = 1.4 * len(rows) - 0.5
    if scale is not None:
        _draw_scale_bar(axes, (columns - 0.55, bottom), scale[0] / FILL, scale[1])
    axes.set(xlim=(-0.6, columns - 0.4), ylim=(bottom + 0.1 * bool(scale), -0.55))


def grid_figure(
    rows: Sequence[Row], inches: float = 0.75, scale: tuple[float, str] | None = None
) -> Figure:
    """`scale` is the true side of each unit square and its unit, if shapes are drawn to scale."""
    columns = max(len(row.outlines) for row in rows)
    size = 1.4 + inches * columns, 1.4 * inches * len(rows) + 0.2
    if size[0] > ONE_COLUMN * 1.5:
        size = max(size[0], TWO_COLUMNS), size[1]  # so that the shapes are not enlarged
    return drawn(size, _draw_grid, rows, scale)


def _at_one_scale(outlines: Sequence[np.ndarray]) -> list[np.ndarray]:
    sizes = [np.ptp(outline, axis=0).max() for outline in outlines]
    return [
        unit_sized(each) * size / max(sizes) for each, size in zip(outlines, sizes, strict=True)
    ]


def gallery_figure(survey: Survey, scores: np.ndarray, names: Sequence[str]) -> Figure:
    """Each group's cells, evenly from the most usual to the most unusual, and the strangest."""

    def row(heading: str, cells: np.ndarray, colour: Any) -> Row:
        outlines = [unit_sized(survey.curves.placed(cell)) for cell in cells]
        captions = [names[cell] for cell in cells]
        return Row(heading, outlines, captions, colour, cells.tolist())

    groups = [each for each in survey.typical if each.kind == "group"] or survey.typical[:1]
    rows = []
    for number, group in enumerate(groups):
        ranked = group.rows[np.argsort(scores[group.rows])]
        steps = np.unique(np.linspace(0, len(ranked) - 1, GALLERY_COLUMNS).astype(int))
        rows.append(row(group.name, ranked[steps], colour_of(number)))
    return grid_figure([*rows, row("most unusual", np.argsort(-scores)[:GALLERY_COLUMNS], MISSING)])


def _at_true_size(survey: Survey, typical: Typical) -> np.ndarray:
    """The mean shape, with the geometric mean of its cells' areas."""
    areas = survey.measures.filter(regex="area$").iloc[typical.rows, 0]
    own = abs(signed_area(to_complex(typical.outline)))
    return typical.outline * np.sqrt(np.exp(np.log(areas[areas > 0]).mean()) / own)


def means_figure(
    survey: Survey, typical: Sequence[Typical], names: Sequence[str], unit: str = ""
) -> Figure:
    """They are drawn to scale if the cells share a `unit` of length."""
    medoids = [survey.curves.placed(each.medoid) for each in typical]
    if unit:
        shapes = [*(_at_true_size(survey, each) for each in typical), *medoids]
        scale = max(np.ptp(shape, axis=0).max() for shape in shapes), unit
        shapes = _at_one_scale(shapes)
        means, medoids = shapes[: len(typical)], shapes[len(typical) :]
    else:
        means, scale = _at_one_scale([each.outline for each in typical]), None
        medoids = list(map(unit_sized, medoids))
    if typical[0].kind == "all":
        colours = [MISSING, *(colour_of(number) for number in range(len(typical) - 1))]
    else:
        colours = [colour_of(number, of_kind=True) for number in range(len(typical))]
    captions = [f"{each.name}\n{len(each.rows):,} cells" for each in typical]
    cells = [each.medoid for each in typical]
    rows = [
        Row("mean shape", means, captions, colours),
        Row("medoid", medoids, [names[cell] for cell in cells], colours, cells),
    ]
    return grid_figure(rows, min(1.1, 9 / len(typical)), scale)


def modes_figure(modes: Modes) -> Figure:
    captions = [f"{step:+d} s.d." if step else "mean" for step in SHOWN_DEVIATIONS]
    colours = colormaps["coolwarm"](np.linspace(0.1, 0.9, len(captions)))
    rows = []
    for mode, share in enumerate(modes.explained):
        shapes = _at_one_scale([modes.shape(mode, step) for step in SHOWN_DEVIATIONS])
        rows.append(Row(f"mode {mode + 1}\n{share:.0%} of variance", shapes, captions, colours))
    return grid_figure(rows, 1.1)
