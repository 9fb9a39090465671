"""Which shape of a layer stands for which cell."""

from collections.abc import Iterable
from itertools import count

import numpy as np
from napari.layers import Shapes

from ...outlines.outline import Outline
from ...study.model.cell import Cell, Drawing
from ...study.model.source import Source
from ...study.study import Study
from .outline_features import ID, whole_numbers

MOST_SHAPES = 20_000  # napari takes a millisecond to add each, and draws them all for each frame


def version_of(cell: Cell, outline: Outline | None) -> object:
    """What changes when, and only when, a cell must be drawn again; None if it has no shape."""
    if cell.deleted:
        return None
    if cell.drawing is not None:
        return cell.drawing
    return None if outline is None else outline.pixels


def is_crowded(source: Source) -> bool:
    """Whether its layer holds only the outlines in view. A layer of the user's own holds all."""
    return len(source.cells) > MOST_SHAPES and (source.has_labels or source.placement is None)


def shown_cells(study: Study, source: Source, among: Iterable[int] | None) -> dict[int, Cell]:
    """The cells that have a shape. One that was drawn has it even if it is no outline."""
    outlines = study.listing.by_source[source]
    cells = source.ordered_cells() if among is None else filter(None, map(source.cells.get, among))
    return {
        cell.key: cell for cell in cells if version_of(cell, outlines.get(cell.key)) is not None
    }


def cells_of_layer(layer: Shapes) -> list[Cell]:
    """A cell for each shape, with the layer's own labels as far as they tell shapes apart."""
    labels = whole_numbers(layer.features, "label")
    free_labels = count(1)
    taken = set()
    cells = []
    for kind, vertices, label in zip(layer.shape_type, layer.data, labels, strict=False):
        drawing = Drawing(kind, vertices.copy())
        while label is None or (drawing.place, label) in taken:
            label = next(number for number in free_labels if number not in labels)
        taken.add((drawing.place, label))
        cells.append(Cell(drawing.place, label).redrawn(drawing))
    return cells


def recognise_rows(layer: Shapes, source: Source) -> list[int | None]:
    """The key of each shape that is one of the source's cells, by its id or by its vertices."""
    by_vertices = {
        cell.drawing.vertices.astype(np.float32).tobytes(): key
        for key, cell in source.cells.items()
        if cell.drawing is not None
    }
    keys: list[int | None] = []
    seen = set()
    for key, vertices in zip(whole_numbers(layer.features, ID), layer.data, strict=False):
        if key not in source.cells:
            key = by_vertices.get(vertices.astype(np.float32).tobytes())
        keys.append(None if key in seen else key)
        seen.add(key)
    return keys
