"""Hand edits and decisions, as pixels."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError, some_of
from ...notes import Note, Notes
from ...outlines.findings import Scan
from ...outlines.label_image import Box, Place
from ...outlines.pixels import Pixels
from ...outlines.region import Region
from ...settings import Extraction
from ..model.cell import EXCLUDE, Cell
from ..model.source import Source

LEAST_FREE = 0.5  # the share of a drawn outline that must not belong to other cells


def is_drawn(cell: Cell) -> bool:
    return cell.polygon is not None and not cell.deleted


class Strokes:
    """Sets of pixels with their labels. The later ones lie on top."""

    def __init__(self, strokes: list[tuple[Pixels, int]]) -> None:
        self.strokes = strokes
        self._boxes = np.array([pixels[:4] for pixels, _ in strokes], int).reshape(-1, 4)

    def add(self, pixels: Pixels, label: int) -> None:
        self.strokes.append((pixels, label))
        self._boxes = np.vstack([self._boxes, pixels[:4]])

    def window(self, box: Box, dtype: np.dtype, step: int = 1) -> np.ndarray:
        starts, stops = np.array([[side.start, side.stop] for side in box]).T
        window = np.zeros(-((starts - stops) // step), dtype)
        corners, sizes = self._boxes[:, :2], self._boxes[:, 2:]
        for at in np.flatnonzero(((corners < stops) & (corners + sizes > starts)).all(axis=1)):
            pixels, label = self.strokes[at]
            pixels.mark(window, box, label, step)
        return window


class EditedLabels:
    """A source's label image with its drawn outlines painted in and its deleted cells erased.

    An outline takes no pixel from a cell that counts. Excluded and skipped objects give way.
    This is a snapshot, so that another thread can use it.
    """

    def __init__(self, source: Source, settings: Extraction, keep_excluded: bool) -> None:
        source.require_labels()
        self.name, self.shape = source.name, source.shape
        self.dtype = np.dtype(source.dtype_for(source.cells.highest_label()))
        self._slivers = Notes()
        self._clipped: list[str] = []
        self._settings = settings
        self._strokes: dict[Place, Strokes] = {}
        self._cells: dict[Place, list[Cell]] = defaultdict(list)
        for cell in source.ordered_cells():
            if not cell.deleted and (keep_excluded or cell.decision != EXCLUDE):
                self._cells[cell.place].append(cell)

    @property
    def notes(self) -> list[Note]:
        """About the outlines met so far that did not get all their pixels."""
        if not self._clipped:
            return self._slivers
        text = (
            f"In {self.name}, a label image cannot hold these outlines whole, so they are smaller "
            f"there than in the table: {some_of(self._clipped, 12)}. Move the outlines, or save "
            "them as ROIs, which may overlap."
        )
        return [*self._slivers, Note("clipped", text)]

    def _counts(self, cell: Cell) -> bool:
        return cell.decision != EXCLUDE and not cell.why_skipped(self._settings)

    def _strokes_in(self, place: Place) -> Strokes:
        """What is painted into a plane. Each drawn outline is accounted for once."""
        if place in self._strokes:
            return self._strokes[place]
        cells = self._cells.get(place, [])
        traced = (cell for cell in cells if not is_drawn(cell))
        strokes = Strokes([(cell.region.pixels, cell.label) for cell in traced if cell.region])
        giving_way = [0, *(cell.label for cell in cells if not self._counts(cell))]
        for cell in filter(is_drawn, cells):
            assert cell.polygon is not None
            pixels = Pixels.inside(cell.polygon.pixels, self.shape)
            patch, inside = strokes.window(pixels.box, self.dtype), pixels.mask()
            free = inside & np.isin(patch, giving_way if self._counts(cell) else 0)
            if self._counts(cell):
                under = np.unique(patch[inside & ~free]).tolist()
                self._account_for(cell, int(free.sum()), int(inside.sum()), under)
            strokes.add(Pixels.of(pixels.top, pixels.left, free), cell.label)
        self._strokes[place] = strokes
        return strokes

    def paint_into(self, plane: np.ndarray, place: Place) -> None:
        for pixels, label in self._strokes_in(place).strokes:
            plane[pixels.box][pixels.mask()] = label

    def region_of(self, cell: Cell) -> Region | None:
        """What it has in the edited labels."""
        strokes = self._strokes_in(cell.place)
        if cell.deleted:
            return None
        if cell.polygon is not None:
            own = Pixels.inside(cell.polygon.pixels, self.shape)
        elif cell.region is None or self._counts(cell):
            return cell.region
        else:
            own = cell.region.pixels
        rows, columns = np.nonzero(strokes.window(own.box, self.dtype) == cell.label)
        pixels = Pixels.at(rows + own.top, columns + own.left)
        if cell.region is not None and pixels == cell.region.pixels:
            return cell.region
        return Region.traced(pixels, self.shape[-2:]) if pixels.bits else None

    def scan(self) -> Scan:
        planes: dict[Place, dict[int, Region]] = {}
        for place in np.ndindex(self.shape[:-2]):
            regions = {cell.label: self.region_of(cell) for cell in self._cells.get(place, [])}
            planes[place] = {label: region for label, region in regions.items() if region}
        return Scan(self.shape, self.dtype.name, planes)

    def _account_for(self, cell: Cell, free: int, inside: int, under: Sequence[int]) -> None:
        assert cell.polygon is not None
        start, others = f"In {self.name}, the outline of {cell.label}", ", ".join(map(str, under))
        low, high = cell.polygon.box
        if not inside:
            self._slivers.warn(
                "sliver", f"{start} covers no pixel of the image. Move or delete it."
            )
        elif free <= LEAST_FREE * inside:
            self._slivers.warn(
                "sliver",
                f"{start} lies mostly on cell {others}, and only a sliver would be left of it. "
                "Delete or exclude the cell under it, or move it.",
            )
        elif under:
            self._clipped.append(
                f"{cell.label} (it overlaps cell {others}, and keeps {free:,} of {inside:,} pixels)"
            )
        elif low.min() < -1 or (high > self.shape[-2:]).any():
            self._clipped.append(f"{cell.label} (it reaches beyond the image)")

    def windows(self, boxes: Sequence[Box]) -> Iterator[np.ndarray]:
        """These of each plane in turn. Raises InputError at an outline that would be a sliver."""
        for place in np.ndindex(self.shape[:-2]):
            strokes = self._strokes_in(place)
            self.refuse_slivers()
            for box in boxes:
                yield strokes.window(box, self.dtype)

    def refuse_slivers(self) -> None:
        if self._slivers:
            raise InputError(self._slivers[0])
