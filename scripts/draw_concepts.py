"""Draw the pictures of docs/reference/concepts.md, from synthetic outlines."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import napari_elastic_shapes as es

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#b0b0b0"
ANGLES = np.linspace(0, 2 * np.pi, 600, endpoint=False)


def cell(*arm_angles):
    """A round body with an arm at each of these angles, in degrees."""
    radii = np.ones_like(ANGLES)
    for angle in np.radians(arm_angles):
        away = np.angle(np.exp(1j * (ANGLES - angle)))
        radii += 1.1 * np.exp(-((away / 0.17) ** 2))
    return np.column_stack([radii * np.sin(ANGLES), radii * np.cos(ANGLES)])


def evenly(outline, count, start=0.0):
    """Points at equal steps along an outline, from a share of its perimeter on."""
    closed = np.vstack([outline, outline[:1]])
    along = np.append(0, np.linalg.norm(np.diff(closed, axis=0), axis=1).cumsum())
    wanted = (start + np.arange(count) / count) % 1 * along[-1]
    return np.column_stack([np.interp(wanted, along, column) for column in closed.T])


def at_vertices(polygon, positions):
    numbers = np.arange(len(polygon))
    columns = [np.interp(positions, numbers, column, period=len(polygon)) for column in polygon.T]
    return np.column_stack(columns)


def rigid_pairs(a, b, count):
    """Points of a, and the points of b that rigid alignment puts beside them."""
    fit = es.align(a, b)
    return evenly(a, count), fit.apply(evenly(b, count, fit.start))


def panels(titles, height):
    figure = Figure(figsize=(9, height), layout="constrained")
    row = figure.subplots(1, len(titles))
    for axes, title in zip(row, titles, strict=True):
        axes.set_title(title, fontsize=11)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
    return figure, row


def draw(axes, outline, colour, width=2.0):
    axes.fill(outline[:, 1], outline[:, 0], fill=False, edgecolor=colour, linewidth=width)


def rigid_and_elastic():
    arms = np.array([0, 80, 160])
    a, b = cell(*arms), cell(0, 118, 236)
    count = 400
    on_a, by_rigid = rigid_pairs(a, b, count)

    found = es.match(a, b)
    positions = np.linspace(found.matching[0, 0], found.matching[-1, 0], count, endpoint=False)
    matched_a = at_vertices(found.a, positions)
    by_elastic = found.apply(at_vertices(found.b, np.interp(positions, *found.matching.T)))

    def colours(points):
        """One for each arm of a, and grey for its body."""
        angles = np.degrees(np.arctan2(*points.T))
        nearest_arm = np.abs(angles[:, None] - arms).argmin(axis=1)
        is_on_arm = np.linalg.norm(points, axis=1) > 1.08
        return np.where(is_on_arm, np.array([BLUE, ORANGE, GREEN])[nearest_arm], GREY)

    titles = "Cell A", "Where its arms land on B: rigid", "Where its arms land on B: elastic"
    figure, row = panels(titles, 3.2)
    pairs = (on_a, on_a), (on_a, by_rigid), (matched_a, by_elastic)
    for axes, (points, partners) in zip(row, pairs, strict=True):
        draw(axes, partners, GREY, 1)
        axes.scatter(partners[:, 1], partners[:, 0], c=colours(points), s=9, zorder=2)
    figure.savefig(FOLDER / "rigid_and_elastic.png", dpi=100)


def arrows_and_morph():
    a, b = cell(0, 90, 210), cell(0, 135)
    steps = es.geodesic(a, b, 5)
    figure, (first, *others) = panels(["A as arrows", "A", "", "halfway", "", "B"], 2)
    points = evenly(a, 28)
    arrows = np.roll(points, -1, axis=0) - points
    first.quiver(
        *points.T[::-1], *arrows.T[::-1], color=BLUE, angles="xy", scale_units="xy", scale=1,
        width=0.014,
    )  # fmt: skip
    for axes, step, colour in zip(others, steps, [BLUE, GREY, GREY, GREY, ORANGE], strict=True):
        draw(axes, step, colour)
    figure.savefig(FOLDER / "arrows_and_morph.png", dpi=100)


def means():
    rng = np.random.default_rng(1)
    cells = [cell(*(np.array([0, 120, 240]) + rng.uniform(-55, 55, 3))) for _ in range(12)]
    titles = "12 cells, aligned rigidly", "Their average, point by point", "Their Karcher mean"
    figure, (left, middle, right) = panels(titles, 3.2)
    aligned = [rigid_pairs(cells[0], each, 300)[1] for each in cells]
    for each in aligned:
        draw(left, each, GREY, 1)
    draw(middle, np.mean(aligned, axis=0), ORANGE)
    draw(right, es.mean_shape(cells).outline, BLUE)
    figure.savefig(FOLDER / "means.png", dpi=100)


if __name__ == "__main__":
    rigid_and_elastic()
    arrows_and_morph()
    means()
