"""What napari is given of a slide: pyramids, whose pixels are made as they come into view."""

from math import prod
from typing import Any

import dask.array
import numpy as np

from ...outlines.label_image import Place
from ...outlines.tiles import TILE
from ...progress import Progress
from ...study.edits.painting import Strokes
from ...study.model.source import Source

MOST_SHOWN_WHOLE = 2**28  # pixels in a plane. Larger labels cannot be painted in napari
SMALLEST_LEVEL = 1024  # pixels across
OVERVIEW = 4096  # pixels across. Levels up to this size are kept in memory


def is_too_large(shape: tuple[int, ...]) -> bool:
    return prod(shape[-2:]) > MOST_SHOWN_WHOLE


def _steps(shape: tuple[int, ...]) -> list[int]:
    steps = [1]
    while max(shape[-2:]) > SMALLEST_LEVEL * steps[-1]:
        steps.append(2 * steps[-1])
    return steps


class DrawnLabels:
    """Every `step`th pixel of a source's label image, as its cells are at that moment."""

    def __init__(self, source: Source, step: int) -> None:
        self.source, self._step = source, step
        self.shape = (*source.shape[:-2], *(-(-size // step) for size in source.shape[-2:]))
        self.dtype, self.ndim, self.size = np.dtype(source.dtype), len(self.shape), prod(self.shape)

    def _window(self, place: Place, rows: range, columns: range) -> np.ndarray:
        step, cells = self._step, self.source.cells
        box = (
            slice(step * rows.start, step * rows.stop),
            slice(step * columns.start, step * columns.stop),
        )
        near = (
            cells.near(place, box)
            if len(rows) * len(columns) * step**2 < TILE**2
            else cells.values()
        )
        strokes = [
            (each.region.pixels, each.label) for each in near if each.region and each.place == place
        ]
        return Strokes(strokes).window(box, self.dtype, step)

    def __getitem__(self, index: Any) -> np.ndarray:
        index = index if isinstance(index, tuple) else (index,)
        index += (slice(None),) * (self.ndim - len(index))
        chosen = [range(size)[each] for each, size in zip(index, self.shape, strict=True)]
        *stack, rows, columns = spans = [
            each if isinstance(each, range) else range(each, each + 1) for each in chosen
        ]
        pixels = np.zeros(list(map(len, spans)), self.dtype)
        for at in np.ndindex(pixels.shape[:-2]):
            place = tuple(span[position] for span, position in zip(stack, at, strict=True))
            whole = self._window(
                place, range(rows.start, rows.stop), range(columns.start, columns.stop)
            )
            pixels[at] = whole[:: rows.step, :: columns.step]
        return pixels[tuple(slice(None) if isinstance(each, range) else 0 for each in chosen)]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[()], dtype)


def labels_data(source: Source) -> np.ndarray | list[DrawnLabels]:
    """For a Labels layer."""
    if is_too_large(source.shape):
        return [DrawnLabels(source, step) for step in _steps(source.shape)]
    return source.pixels()


def image_pyramid(image: dask.array.Array, is_colour: bool, progress: Progress) -> list[Any]:
    """The coarse levels take one pass through the image. The fine ones are read when shown."""
    plane = image.shape[-3:-1] if is_colour else image.shape[-2:]

    def thinned(level: Any, step: int) -> Any:
        return level[..., ::step, ::step, :] if is_colour else level[..., ::step, ::step]

    levels: list[Any] = []
    for step in _steps(plane):
        if levels and isinstance(levels[-1], np.ndarray):
            levels.append(thinned(levels[-1], 2))
        elif max(plane) > OVERVIEW * step:
            levels.append(thinned(image, step))
        else:
            axis, bands = image.ndim - (3 if is_colour else 2), []
            for top in range(0, plane[0], TILE):
                progress("Making an overview of the slide", top, plane[0])
                band = image[(*[slice(None)] * axis, slice(top, top + TILE))]
                bands.append(thinned(band, step).map_blocks(np.copy).compute())
            levels.append(np.concatenate(bands, axis))
    return levels
