"""Splitting, joining and redrawing cells, as steps of the history.

A cell of a label image is repaired in its pixels. One that is a polygon gets new polygons.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...curation.pixel_edits import Canvas, shared_out
from ...errors import InputError
from ...outlines.outline import UNSCALED, Outline
from ...outlines.pixels import Pixels
from ...outlines.region import Region, smoothed
from ...outlines.tracks import MOVIE
from ..model.cell import UNDECIDED, Cell, Drawing
from ..model.document import Document
from ..model.source import Source
from ..model.steps import Change, SourceFields, Step, differing
from .continuing import Continuation

SPLIT, JOINED, REDRAWN = "split", "joined", "redrawn"
CRUMB = 0.02  # of a cell's area


def is_pixels(cell: Cell) -> bool:
    return cell.region is not None and cell.polygon is None


def least_part(document: Document, key: int) -> float:
    """The smallest area, in pixels, that a repair of this cell may leave."""
    outline = document.outline(key)
    area = outline.sizes["area"] / abs(np.linalg.det(outline.linear))
    return max(
        CRUMB * area, 1.5 * document.extraction.min_area if is_pixels(document.cell(key)) else 0
    )


class Repairs:
    """Gathers repairs of different cells, and makes one step of them."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._cells: dict[Source, dict[int, Cell | None]] = defaultdict(dict)
        self._inheritance: dict[Source, dict[int, int]] = defaultdict(dict)
        self._highest_labels: dict[object, int] = {}  # given here, in each time-lapse or source
        self._continuation = Continuation(document)

    def free_label(self, source: Source) -> int:
        movie = source.conditions.get(MOVIE) or source
        label = max(self._document.free_label(source), self._highest_labels.get(movie, 0) + 1)
        self._highest_labels[movie] = label
        return label

    def set_cell(self, source: Source, cell: Cell) -> None:
        self._cells[source][cell.key] = cell

    def _put(
        self, keys: Sequence[int], shapes: Sequence[Pixels | np.ndarray], repair: str
    ) -> list[Cell]:
        """The first shape takes over the first cell, with its features.

        It keeps that cell's number, unless the neighbouring frames show it to be another cell.
        """
        source, old = self._document.source_of(keys[0]), [self._document.cell(key) for key in keys]
        changes = self._cells[source]
        wrong = [each for cell in old for each in cell.replaced]
        wrong += [replace(self._document.outline(key), linear=UNSCALED) for key in keys]
        read_as = tuple(dict.fromkeys(each for cell in old for each in cell.read_as))
        for cell in old[1:]:
            keeps_pixels = cell.region and not isinstance(shapes[0], Pixels)
            changes[cell.key] = replace(cell, replaced=(), deleted=True) if keeps_pixels else None

        made: list[Cell] = []
        for shape in shapes:
            if made:
                cell = Cell(old[0].place, 0, repair=repair)
                self._inheritance[source][cell.key] = keys[0]
            else:
                cell = replace(old[0], decision=UNDECIDED, repair=repair, replaced=tuple(wrong))
            cell = replace(cell, read_as=read_as)
            if isinstance(shape, Pixels):
                cell = replace(cell, region=Region.traced(shape, source.shape[-2:]), painted=True)
            else:
                cell = cell.redrawn(Drawing.checked(cell.place, shape))
            made.append(cell)
        if repair != REDRAWN:
            free_label = partial(self.free_label, source)
            made = self._continuation.continued(old, made, changes, free_label)
        changes.update((cell.key, cell) for cell in made)
        return made

    def split(self, key: int, parts: Sequence[np.ndarray]) -> list[Cell]:
        cell, source = self._document.cell(key), self._document.source_of(key)
        if cell.region is None or not is_pixels(cell):
            largest_first = sorted(parts, key=lambda part: -Outline(part).sizes["area"])
            return self._put([key], largest_first, SPLIT)
        pieces = shared_out(cell.region.pixels, parts, source.shape[-2:])
        if len(pieces) < 2:
            raise InputError(
                f"That cut leaves no pixels of {cell_name(self._document, key)} on one side."
            )
        return self._put([key], sorted(pieces, key=lambda piece: -piece.area()), SPLIT)

    def _others(self, source: Source, keys: Sequence[int], canvas: Canvas) -> dict[Cell, Pixels]:
        place, changed = source.cells[keys[0]].place, self._cells[source]
        cells = {cell.key: cell for cell in source.cells.near(place, canvas.box)}
        return {
            cell: cell.region.pixels
            for cell in {**cells, **changed}.values()
            if cell and cell.region and cell.place == place and cell.key not in keys
            if canvas.meets(cell.region.pixels)
        }

    def join(self, keys: Sequence[int], boundary: np.ndarray) -> list[Cell]:
        """The largest keeps its number. Gaps between the cells are filled, and their holes stay."""
        keys = sorted(keys, key=lambda key: -self._document.outline(key).sizes["area"])
        source, cells = (
            self._document.source_of(keys[0]),
            [self._document.cell(key) for key in keys],
        )
        if not all(map(is_pixels, cells)):
            smoothing = self._document.outline(
                keys[0]
            ).pixel_smoothing  # if it was traced from pixels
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
        cell, source = self._document.cell(key), self._document.source_of(key)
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
        if self._document.counts(cell.key) and (left is None or left.area() < pixels.area() / 2):
            raise InputError(
                f"The stroke would take most of {cell_name(self._document, cell.key)}. Join the "
                "two instead, or exclude that one first."
            )
        region = None if left is None else Region.traced(left, source.shape[-2:])
        remains = region is not None or cell.polygon is not None
        self._cells[source][cell.key] = (
            replace(cell, region=region, painted=True) if remains else None
        )

    def step(self, description: str, by_hand: bool = True) -> Step:
        changes = {}
        for source, cells in self._cells.items():
            fields: SourceFields = {}
            if source.has_labels and any(cell and is_pixels(cell) for cell in cells.values()):
                highest = max(cell.label for cell in cells.values() if cell)
                fields = {"painted": True, "dtype": source.dtype_for(highest)}
            if cells:
                changes[source] = Change(
                    cells, differing(source, fields), self._inheritance[source]
                )
        return Step(description, changes, found_wrong=by_hand or None)


def cells_made_by(step: Step) -> list[int]:
    """The keys of the cells that a split or a join leaves."""
    cells = (cell for change in step.changes.values() for cell in change.cells.values())
    return [cell.key for cell in cells if cell and not cell.deleted]


def cell_name(document: Document, key: int) -> str:
    return f"cell {document.name(key)}"
