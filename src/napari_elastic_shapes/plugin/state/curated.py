"""Hand edits and decisions, as pixels."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...errors import InputError
from ...io.atomic import replacing
from ...outlines.label_image import LabelImage
from ...outlines.paint import repaint
from ...progress import Progress
from .cells import Cell, Key


def _with_edits(plane: np.ndarray, cells: Iterable[Cell]) -> np.ndarray:
    plane, cells = plane.copy(), list(cells)
    plane[np.isin(plane, [cell.key.label for cell in cells])] = (
        0  # so that one may yield to another
    )
    for cell in cells:
        if cell.key.label > np.iinfo(plane.dtype).max:
            raise InputError(
                f"Label {cell.key.label} does not fit a layer of {plane.dtype}. Right-click the "
                "layer and convert its data type."
            )
        repaint(plane, cell.key.label, cell.pixels)
        if not (plane == cell.key.label).any():
            raise InputError(
                f"The outline of {cell.key.label} covers no free pixel. Erase the cell under it, "
                "or move it."
            )
    return plane


def pixel_changes(labels: Any, cells: list[Cell]) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The indices and new values that make the labels follow these outlines."""
    image, indices, values = LabelImage(labels), [], []
    for place in {cell.key.place for cell in cells}:
        before = image.plane(place)
        after = _with_edits(before, (cell for cell in cells if cell.key.place == place))
        pixels = np.argwhere(after != before)
        indices.append(np.hstack([np.tile(np.array(place, int), (len(pixels), 1)), pixels]))
        values.append(after[tuple(pixels.T)])
    return tuple(np.concatenate(indices).T), np.concatenate(values)


def export_labels(
    path: Path, labels: Any, changes: Mapping[Key, Cell | None], progress: Progress
) -> None:
    """Write a TIFF with each changed label redrawn or, for None, removed."""
    image = LabelImage(labels)
    places = image.places()
    top = max((key.label for key in changes), default=0)
    dtype = np.promote_types(image.plane(places[0]).dtype, np.min_scalar_type(top))

    def planes() -> Iterator[np.ndarray]:
        for done, place in enumerate(places):
            progress("Writing labels", done, len(places))
            here = {key.label: cell for key, cell in changes.items() if key.place == place}
            plane = image.plane(place).astype(dtype)
            plane[np.isin(plane, list(here))] = 0
            yield _with_edits(plane, filter(None, here.values()))

    with replacing(path) as scratch:
        tifffile.imwrite(
            scratch,
            planes(),
            shape=image.shape,
            dtype=dtype,
            photometric="minisblack",
            compression="zlib",
        )
