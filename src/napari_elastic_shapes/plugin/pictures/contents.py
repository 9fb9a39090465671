"""Layers that show what is inside the cells: nuclei, the signal along an edge, the average cell."""

from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib
import numpy as np
from napari.layers import Image, Layer, Shapes, Vectors

from ...analysis.average_cell import AverageCell
from ...outlines.label_image import Place
from ...report.image_charts import (
    DIFFERENCE_COLOURS,
    MOST_ACROSS,
    SIGNAL_COLOURS,
    difference_limits,
    signal_limits,
)
from ...study.model.source import Source
from ..layers import placement_of
from .result_layers import ResultSquare

EDGE_SIGNAL, AVERAGE = "edge signal", "average cell"
MOST_LAYERS = 12
AVERAGE_ROLES = [f"{AVERAGE} {number}" for number in range(1 + MOST_LAYERS)]
EDGE_COLOURS = "viridis"


def ring_layer(
    where: dict[str, Any],
    rings: Sequence[tuple[Place, np.ndarray]],
    colours: np.ndarray,
    **style: Any,
) -> Vectors:
    """Closed lines through points in pixels. `colours` has a row for each point."""
    starts = [np.hstack([np.tile(place, (len(ring), 1)), ring]) for place, ring in rings]
    steps = [np.roll(each, -1, axis=0) - each for each in starts]
    data = np.stack([np.vstack(starts), np.vstack(steps)], axis=1)
    return Vectors(data, edge_color=colours, vector_style="line", opacity=1, **style, **where)


def edge_layer(
    source: Source, place: Place, points: np.ndarray, values: np.ndarray, name: str
) -> Vectors:
    """From dark blue for the cell's lowest value to yellow for its highest."""
    low, high = signal_limits({"": values})
    colours = matplotlib.colormaps[EDGE_COLOURS]((values - low) / (high - low))
    width = max(np.ptp(points, axis=0).max() / 25, 1.5)
    return ring_layer(
        placement_of(source), [(place, points)], colours, name=name, edge_width=width, length=1.25
    )


def _colormap(name: str) -> dict[str, Any]:
    return {
        "name": name,
        "colors": matplotlib.colormaps[name](np.linspace(0, 1, 64)),
        "nan_color": (0, 0, 0, 0),
    }


def average_layers(average: AverageCell, square: ResultSquare) -> Iterator[Layer]:
    """The captions, each group's average, and then their differences, all at one scale."""
    differences = {
        f"{name} minus {average.reference}": each for name, each in average.differences.items()
    }
    signal = SIGNAL_COLOURS, signal_limits(average.images)
    shown = [(name, image, *signal) for name, image in average.images.items()]
    if differences:
        change = DIFFERENCE_COLOURS, difference_limits(differences)
        shown += [(name, image, *change) for name, image in differences.items()]
    shown = shown[:MOST_LAYERS]

    corners = np.array([[0, 0], shown[0][1].shape], float)
    columns = len(average.images) if 1 < len(average.images) <= MOST_ACROSS else 0
    places = square.gallery([corners] * len(shown), columns, fill=0.8)
    yield Shapes(
        places,
        shape_type="rectangle",
        name=f"average {average.channel}: captions",
        features={"caption": [name for name, *_ in shown]},
        text={"string": "{caption}", "color": "gray", "size": 7, "anchor": "upper_left"},
        face_color="transparent",
        edge_color="transparent",
        opacity=1,
        **square.axes,
    )
    for (name, image, colours, limits), (low, high) in zip(shown, places, strict=True):
        yield Image(
            image,
            name=f"average {average.channel}: {name}",
            colormap=_colormap(colours),
            contrast_limits=limits,
            scale=(high - low) / image.shape,
            translate=low,
            **square.axes,
        )
