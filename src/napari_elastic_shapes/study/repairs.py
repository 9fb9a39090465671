"""Splitting, joining and redrawing cells, as steps of the history.

A cell of a label image is repaired in its pixels. One that is a polygon gets new polygons.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..curation.pixel_edits import Canvas, shared_out
from ..errors import InputError
from ..io import time_lapse
from ..outlines.outline import UNSCALED, Outline
from ..outlines.region import Pixels, Region, smoothed
from .actions import without_outline
from .cell import UNDECIDED, Cell, Drawing
from .history import Change, Step
from .source import Source
from .state import StudyState

SPLIT, JOINED, REDRAWN = "split", "joined", "redrawn"
CRUMB = 0.02  # of a cell's area


def is_pixels(cell: Cell) -> bool:
    return cell.region is not None and cell.polygon is None


def least_part(study: StudyState, key: int) -> float:
    """The smallest area, in pixels, that a repair of this cell may leave."""
    outline = study.listing.by_source[study.source_of(key)][key]
    area = outline.sizes["area"] / abs(np.linalg.det(outline.linear))
    return max(CRUMB * area, 1.5 * study.extraction.min_area if is_pixels(study.cell(key)) else 0)


class Repairs:
    """Gathers repairs of different cells, and makes one step of them."""

    def __init__(self, study: StudyState) -> None:
        self._study = study
        self._cells: dict[Source, dict[int, Cell | None]] = defaultdict(dict)
        self._features: dict[Source, dict[int, dict[str, Any]]] = defaultdict(dict)

    def _outline(self, key: int) -> Outline:
        return self._study.listing.by_source[self._study.source_of(key)][key]

    def _current(self, source: Source) -> list[Cell]:
        return [cell for cell in (source.cells | self._cells[source]).values() if cell]

    def _free_label(self, source: Source) -> int:
        """In a time-lapse of several files, a number of another frame would continue its track."""
        movie = source.conditions.get(time_lapse.COLUMN)
        frames = [
            other
            for other in self._study.sources
            if other is source or (movie and other.conditions.get(time_lapse.COLUMN) == movie)
        ]
        given = [cell.label for each in frames for cell in self._cells[each].values() if cell]
        return max(*(each.free_label() for each in frames), max(given, default=0) + 1)

    def _put(
        self, keys: Sequence[int], shapes: Sequence[Pixels | np.ndarray], repair: str
    ) -> list[Cell]:
        """The first shape takes over the first cell, with its number and features."""
        source, old = self._study.source_of(keys[0]), [self._study.cell(key) for key in keys]
        changes = self._cells[source]
        wrong = [each for cell in old for each in cell.replaced]
        wrong += [replace(self._outline(key), linear=UNSCALED) for key in keys]
        for cell in old[1:]:
            emptied = replace(cell, replaced=())
            changes[cell.key] = None if isinstance(shapes[0], Pixels) else without_outline(emptied)

        made: list[Cell] = []
        for shape in shapes:
            if made:
                cell = Cell(old[0].place, self._free_label(source), repair=repair)
                if keys[0] in source.features:
                    self._features[source][cell.key] = dict(source.features[keys[0]])
            else:
                cell = replace(old[0], decision=UNDECIDED, repair=repair, replaced=tuple(wrong))
            if isinstance(shape, Pixels):
                cell = replace(cell, region=Region.traced(shape, source.shape[-2:]), painted=True)
            else:
                cell = cell.redrawn(Drawing.checked(cell.place, shape))
            changes[cell.key] = cell
            made.append(cell)
        return made

    def split(self, key: int, parts: Sequence[np.ndarray]) -> list[Cell]:
        cell, source = self._study.cell(key), self._study.source_of(key)
        if cell.region is None or not is_pixels(cell):
            largest_first = sorted(parts, key=lambda part: -Outline(part).sizes["area"])
            return self._put([key], largest_first, SPLIT)
        pieces = shared_out(cell.region.pixels, parts, source.shape[-2:])
        if len(pieces) < 2:
            raise InputError(
                f"That cut leaves no pixels of {cell_name(self._study, key)} on one side."
            )
        return self._put([key], sorted(pieces, key=lambda piece: -piece.area()), SPLIT)

    def _others(self, source: Source, keys: Sequence[int], canvas: Canvas) -> dict[Cell, Pixels]:
        place = source.cells[keys[0]].place
        return {
            cell: cell.region.pixels
            for cell in self._current(source)
            if cell.region and cell.place == place and cell.key not in keys
            if canvas.meets(cell.region.pixels)
        }

    def join(self, keys: Sequence[int], boundary: np.ndarray) -> list[Cell]:
        """The largest keeps its number. Gaps between the cells are filled, and their holes stay."""
        keys = sorted(keys, key=lambda key: -self._outline(key).sizes["area"])
        source, cells = self._study.source_of(keys[0]), [self._study.cell(key) for key in keys]
        if not all(map(is_pixels, cells)):
            smoothing = self._outline(keys[0]).pixel_smoothing  # if it was traced from pixels
            return self._put(keys, [smoothed(boundary, smoothing)], JOINED)
        regions = [cell.region for cell in cells if cell.region]
        own = [region.pixels for region in regions]
        canvas = Canvas.around(own, [boundary], source.shape[-2:])
        taken = canvas.mask(*(region.enclosed for region in regions))
        taken |= canvas.mask(*self._others(source, keys, canvas).values())
        for gaps in False, canvas.inside(boundary) & ~taken:
            pixels = canvas.pixels(canvas.mask(*own) | gaps)
            assert pixels is not None
            enclosed = Region.traced(pixels, source.shape[-2:]).enclosed
            if all(enclosed.shared_with(region.enclosed) for region in regions):
                return self._put(keys, [pixels], JOINED)
        raise InputError("Another object lies between these cells. Select it too, or erase it.")

    def redraw(self, key: int, boundary: np.ndarray) -> list[Cell]:
        """Pixels that the new outline takes in are taken from any neighbour."""
        cell, source = self._study.cell(key), self._study.source_of(key)
        if cell.region is None or not is_pixels(cell):
            return self._put([key], [boundary], REDRAWN)
        canvas = Canvas.around([cell.region.pixels], [boundary], source.shape[-2:])
        inside, before = canvas.inside(boundary), canvas.mask(cell.region.enclosed)
        gained = inside & ~before
        pixels = canvas.pixels(canvas.mask(cell.region.pixels) & (inside | ~before) | gained)
        if pixels is None or pixels == cell.region.pixels:
            raise InputError("That stroke changes no pixel. Draw it further from the outline.")
        for other, theirs in self._others(source, [key], canvas).items():
            if (canvas.mask(theirs) & gained).any():
                self._take_from(source, other, theirs, pixels)
        return self._put([key], [pixels], REDRAWN)

    def _take_from(self, source: Source, cell: Cell, pixels: Pixels, taken: Pixels) -> None:
        canvas = Canvas.around([pixels], [], source.shape[-2:])
        left = canvas.pixels(canvas.mask(pixels) & ~canvas.mask(taken))
        if self._study.counts(cell.key) and (left is None or left.area() < pixels.area() / 2):
            raise InputError(
                f"The stroke would take most of {cell_name(self._study, cell.key)}. Join the two "
                "instead, or exclude that one first."
            )
        region = None if left is None else Region.traced(left, source.shape[-2:])
        remains = region is not None or cell.polygon is not None
        self._cells[source][cell.key] = (
            replace(cell, region=region, painted=True) if remains else None
        )

    def perform(self, description: str, by_hand: bool = True) -> None:
        changes = {}
        for source, cells in self._cells.items():
            attributes: dict[str, Any] = {}
            if source.has_labels and any(cell and is_pixels(cell) for cell in cells.values()):
                attributes["painted"] = True
                highest = max(cell.label for cell in cells.values() if cell)
                if highest > np.iinfo(source.dtype).max:
                    wider = np.promote_types(source.dtype, np.min_scalar_type(highest))
                    attributes["dtype"] = wider.name
            if cells:
                changes[source] = Change(cells, attributes)
                source.features.update(self._features[source])
        if changes:
            self._study.perform(Step(description, "cells", changes, by_hand or None))


def cell_name(study: StudyState, key: int) -> str:
    return f"cell {study.listing.names[key]}"
