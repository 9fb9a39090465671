"""Outlines as shapes that napari can draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Shapes

from ..curves.kernels.drawing import load_kernels, meets_itself, needed_vertices
from ..curves.polygon import edges, to_complex
from ..outlines.outline import Outline
from ..study.model.cell import Cell, Drawing
from .layers import WIDTH

MOST_UNTHINNED = 128
THINNING_PIXELS = 0.08
OUTLINE_COLOUR, FIRST_COLOUR, SECOND_COLOUR = "#ffb000", "#2ee66b", "#1fb6ff"
OUTLINE_ON_SCREEN = 2.0  # pixels across the line
OUTLINE_STYLE: dict[str, Any] = {
    "face_color": "transparent",
    "edge_color": OUTLINE_COLOUR,
    "edge_width": 0.8,
    "opacity": 1.0,
}
OUTLINE_METADATA = {WIDTH: (OUTLINE_ON_SCREEN, OUTLINE_STYLE["edge_width"])}


def drawable(points: np.ndarray, place: Sequence[int] = ()) -> Drawing:
    """A shape that napari can draw.

    Its triangulation fills wrongly at near-duplicate vertices and may raise, losing all the
    other shapes, where a polygon crosses itself. Such a polygon becomes a closed path.
    """
    points = points.astype(np.float32)
    distinct = np.abs(edges(to_complex(points))) > 1e-5 * np.ptp(points, axis=0).max()
    if distinct.sum() > 2:
        points = points[distinct]
    kind = "polygon"
    if meets_itself(to_complex(points.astype(float))):
        kind = "path"
        points = np.vstack([points, points[:1]])
    return Drawing(kind, Drawing.in_plane(tuple(place), points).vertices.astype(np.float32))


def shape_of(cell: Cell, outline: Outline | None) -> Drawing:
    """A cell as a shape. A long trace is thinned: that draws faster, and is easier to edit."""
    if cell.drawing is not None:
        if cell.drawing.kind == "polygon" and outline is not None:
            return drawable(cell.drawing.vertices[:, -2:], cell.place)
        return cell.drawing
    assert outline is not None
    pixels = outline.pixels
    if len(pixels) > MOST_UNTHINNED:
        pixels = pixels[needed_vertices(to_complex(pixels), THINNING_PIXELS)]
    return drawable(pixels, cell.place)


def load_drawing_kernels() -> None:
    """Call in the background, so that the GUI thread never waits for their compilation."""
    load_kernels()
    Shapes()  # napari compiles kernels of its own for its first such layer, which takes seconds


def as_keywords(shapes: Sequence[Drawing]) -> dict[str, Any]:
    """For `Shapes` and its `add`."""
    kinds = [shape.kind for shape in shapes]
    return {"data": [shape.vertices for shape in shapes], "shape_type": kinds or "polygon"}
